//! Refusing a run that would overwrite one of the user's files, before anything is written.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use warpline_kernel::internal::SaveUse;

use crate::exit::Failure;
use crate::flags::Flags;

/// The most symbolic links that Linux follows in one path.
const MOST_LINKS: usize = 40;

/// Refuses outputs that would overwrite an input, each other, or a file that is not a save's.
pub(crate) fn check(flags: &Flags) -> Result<(), Failure> {
    check_distinct(flags)?;
    save_files(flags).try_for_each(|(flag, usage, path)| {
        usage.check(path).map_err(|problem| Failure::bad_input(format!("{flag} {problem}")))
    })
}

/// Refuses any output that is the same file as an input or another output.
pub(crate) fn check_distinct(flags: &Flags) -> Result<(), Failure> {
    let files = used_files(flags);
    for (index, one) in files.iter().enumerate() {
        let clashes = |other: &&UsedFile| one.id == other.id && !one.role.may_share(other.role);
        if let Some(other) = files[index + 1..].iter().find(clashes) {
            return Err(Failure::bad_input(format!(
                "{} and {} name the same file, {:?}; write to another one",
                one.name, other.name, one.path
            )));
        }
    }
    Ok(())
}

/// A file that the run reads or writes.
struct UsedFile {
    /// What messages call it.
    name: String,
    path: PathBuf,
    role: Role,
    id: FileId,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    Output,
    /// The file of `--save` or `--resume`, or the one beside it whose name has this suffix.
    Save(&'static str),
    /// The file that the shell has redirected standard output to.
    Stdout,
}

impl Role {
    /// Whether one file can have both roles with no loss.
    fn may_share(self, other: Self) -> bool {
        match (self, other) {
            (Self::Input, Self::Input) => true,
            // A run may replace the save that it resumes from.
            (Self::Save(one), Self::Save(other)) => one == other,
            // As with `--stats /dev/stdout`, the output is then written through standard output.
            (Self::Output, Self::Stdout) | (Self::Stdout, Self::Output) => true,
            _ => false,
        }
    }
}

/// Lists inputs first, so that an error shows the path of the file that would have been lost.
fn used_files(flags: &Flags) -> Vec<UsedFile> {
    let mut files = Vec::new();
    let mut add = |name: &str, path: Option<&Path>, role| {
        if let Some((path, id)) = path.zip(path.and_then(FileId::of)) {
            files.push(UsedFile { name: name.into(), path: path.into(), role, id });
        }
    };
    flags.inputs.iter().for_each(|(name, path)| add(name, Some(path), Role::Input));
    add("--token-file", flags.token.token_file.as_deref(), Role::Input);
    add("this program", std::env::current_exe().ok().as_deref(), Role::Input);
    save_files(flags).for_each(|(flag, _, path)| add(flag, Some(path), Role::Save("")));
    for (flag, usage, save) in save_files(flags) {
        for (suffix, path) in usage.side_files(save) {
            add(&format!("the {suffix} file of {flag}"), Some(&path), Role::Save(suffix));
        }
    }
    add("--stats", flags.stats.as_deref(), Role::Output);
    add("--report", flags.report.as_deref(), Role::Output);
    add("--event-log", flags.event_log.as_deref(), Role::Output);
    add("--series-csv", flags.series_csv.as_deref(), Role::Output);
    add("--output", flags.output_file(), Role::Output);
    flags.outputs.iter().for_each(|(name, path)| add(name, Some(path), Role::Output));
    if let Some(id) = redirected_stdout().filter(|_| flags.output.is_none()) {
        let (name, path) = ("standard output".into(), "/dev/stdout".into());
        files.push(UsedFile { name, path, role: Role::Stdout, id });
    }
    files
}

/// The flag, the use and the path of each save file.
fn save_files(flags: &Flags) -> impl Iterator<Item = (&'static str, SaveUse, &Path)> {
    let all =
        [("--resume", SaveUse::Resume, &flags.resume), ("--save", SaveUse::Save, &flags.save)];
    all.into_iter().filter_map(|(flag, usage, path)| Some((flag, usage, path.as_deref()?)))
}

fn redirected_stdout() -> Option<FileId> {
    let stdout = File::from(io::stdout().as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
    stdout.is_file().then(|| FileId::new(&stdout, None))
}

/// Equal for two paths that lead to the same file, or will once it has been created.
#[derive(PartialEq)]
struct FileId {
    device: u64,
    inode: u64,
    /// For a file that does not exist yet, its name. The numbers are then its directory's.
    new_name: Option<OsString>,
}

impl FileId {
    fn new(metadata: &Metadata, new_name: Option<OsString>) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino(), new_name }
    }

    /// Returns `None` if there is nothing to lose: for a terminal or `/dev/null`, which can take
    /// several outputs, and for a path whose directory is missing, which fails when it is opened.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(file) = path.metadata() {
            return (!file.file_type().is_char_device()).then(|| Self::new(&file, None));
        }
        // Opening a dangling symbolic link creates the file at the end of its chain.
        let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
        let chain = std::iter::successors(std::path::absolute(path).ok(), follow);
        let target = chain.take(MOST_LINKS + 1).last()?;
        Some(Self::new(&target.parent()?.metadata().ok()?, Some(target.file_name()?.into())))
    }
}
