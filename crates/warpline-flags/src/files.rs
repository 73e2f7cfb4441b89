//! Refusing a run that would overwrite one of the user's files, before anything is written.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::exit::Failure;
use crate::flags::Flags;

/// The first bytes of every save file.
const SAVE_SIGNATURE: &[u8] = b"\x89WARP\r\n\x1a";
/// What a run adds to a save file's name for the files that it keeps beside it: the next save while
/// it is being written, the notes on output files, and the next version of those.
const PARTIAL: &str = ".partial";
const NOTES: &str = ".notes";
const PARTIAL_NOTES: &str = ".notes.partial";
/// How much of a file is read to tell what kind it is.
const HEAD_BYTES: u64 = 4096;
/// The most symbolic links that Linux follows in one path.
const MOST_LINKS: usize = 40;

/// Refuses outputs that would overwrite an input, each other, or a file that is not a save's.
pub(crate) fn check(flags: &Flags) -> Result<(), Failure> {
    check_distinct(flags)?;
    check_save_files(flags)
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
    for (flag, path) in [("--resume", &flags.resume), ("--save", &flags.save)] {
        add(flag, path.as_deref(), Role::Save(""));
    }
    for (flag, suffix, path) in side_files(flags) {
        add(&format!("the {suffix} file of {flag}"), Some(&path), Role::Save(suffix));
    }
    add("--stats", flags.stats.as_deref(), Role::Output);
    add("--report", flags.report.as_deref(), Role::Output);
    add("--output", flags.output_file(), Role::Output);
    flags.outputs.iter().for_each(|(name, path)| add(name, Some(path), Role::Output));
    if let Some(id) = redirected_stdout().filter(|_| flags.output.is_none()) {
        let (name, path) = ("standard output".into(), "/dev/stdout".into());
        files.push(UsedFile { name, path, role: Role::Stdout, id });
    }
    files
}

/// The flag, the suffix and the path of each file that the run may write beside a save file.
fn side_files(flags: &Flags) -> impl Iterator<Item = (&'static str, &'static str, PathBuf)> {
    let all = [
        ("--resume", &flags.resume, NOTES),
        ("--resume", &flags.resume, PARTIAL_NOTES),
        ("--save", &flags.save, PARTIAL),
        ("--save", &flags.save, NOTES),
        ("--save", &flags.save, PARTIAL_NOTES),
    ];
    all.into_iter().filter_map(|(flag, save, suffix)| {
        let save = save.as_ref()?;
        let mut path = save.canonicalize().unwrap_or_else(|_| save.clone()).into_os_string();
        path.push(suffix);
        Some((flag, suffix, path.into()))
    })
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

/// Refuses to replace a file at `--save`, or beside a save, that no run has written.
fn check_save_files(flags: &Flags) -> Result<(), Failure> {
    if let Some(path) = &flags.save {
        check_kind("--save", path, "a Warpline save file", |head| {
            head.starts_with(SAVE_SIGNATURE)
        })?;
    }
    side_files(flags).try_for_each(|(flag, suffix, path)| match suffix {
        PARTIAL => check_kind(flag, &path, "part of a save", is_partial_save),
        _ => check_kind(flag, &path, "the notes of a save", may_be_notes),
    })
}

/// A kill can cut a save short anywhere, and a power cut can leave zeroes in place of its start.
fn is_partial_save(head: &[u8]) -> bool {
    head.iter().zip(SAVE_SIGNATURE).all(|(byte, expected)| byte == expected)
        || head.iter().all(|&byte| byte == 0)
}

/// Notes have no signature, but each has a small number for its kind, which no text contains.
fn may_be_notes(head: &[u8]) -> bool {
    head.iter().any(|&byte| byte < b'\x07')
}

/// Refuses a regular file at `path` unless it is empty or `is_kind` accepts its first bytes.
fn check_kind(
    flag: &str,
    path: &Path,
    kind: &str,
    is_kind: fn(&[u8]) -> bool,
) -> Result<(), Failure> {
    // Reading a FIFO would wait. The run itself refuses to save to anything but a regular file.
    if !path.is_file() {
        return Ok(());
    }
    let mut head = Vec::new();
    let problem =
        match File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)) {
            Ok(_) if head.is_empty() || is_kind(&head) => return Ok(()),
            Ok(_) => format!("is not {kind}"),
            // Another run that saves to the same file has just renamed it.
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            Err(error) => format!("cannot be read to see whether it is {kind} ({error})"),
        };
    Err(Failure::bad_input(format!(
        "{flag} would replace {path:?}, which {problem}; move that file, or use another name"
    )))
}
