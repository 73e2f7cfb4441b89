//! Where a collector keeps output: a new directory for each run, which no path can leave.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use warpline_kernel::internal::protocol::{context, violation};
use warpline_kernel::internal::{Action, Frame, LocalStreams, Sink, Target};

/// This file exists until all of a run's output is written, so it outlives a killed collector.
const MARKER: &str = "incomplete";

/// The collector's directory.
#[derive(Debug)]
pub(super) struct Storage {
    root: PathBuf,
    last_run: u64,
}

impl Storage {
    /// Creates the directory if need be, and makes sure that runs can be put in it.
    pub(super) fn open(root: &Path) -> io::Result<Self> {
        if root.to_str().is_none() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "the path is not UTF-8"));
        }
        fs::create_dir_all(root)?;
        let number = |entry: fs::DirEntry| {
            entry.file_name().to_str()?.strip_prefix("run-")?.parse::<u32>().ok()
        };
        let last_run = fs::read_dir(root)?.flatten().filter_map(number).max().unwrap_or(0).into();
        fs::remove_dir(Self { root: root.into(), last_run }.new_directory()?)?;
        Ok(Self { root: root.into(), last_run })
    }

    /// Creates the next run's directory. It is always a new one, so it holds no file or link.
    pub(super) fn new_directory(&mut self) -> io::Result<PathBuf> {
        loop {
            self.last_run += 1;
            let directory = self.root.join(format!("run-{:04}", self.last_run));
            match fs::create_dir(&directory) {
                Ok(()) => return Ok(directory),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
            }
        }
    }
}

/// The files of one run.
pub(super) struct RunFiles<'a> {
    directory: &'a Path,
    marker: File,
    streams: LocalStreams<'static>,
}

impl<'a> RunFiles<'a> {
    pub(super) fn create(directory: &'a Path) -> io::Result<Self> {
        let create = |name| {
            File::create_new(directory.join(name)).map_err(context(format!("cannot create {name}")))
        };
        let (marker, mut streams) = (create(MARKER)?, LocalStreams::new());
        streams.set_stdout(create("stdout")?);
        streams.set_stderr(create("stderr")?);
        Ok(Self { directory, marker, streams })
    }

    pub(super) fn apply(&mut self, frame: Frame<'_>) -> io::Result<()> {
        let (folder, name) = match frame.target {
            Target::File(path) => ("files", path),
            Target::Named(name) => ("streams", name),
            _ => return self.streams.apply(frame).map_err(io::Error::other),
        };
        let refusal = |error| context(format!("cannot store {}", frame.target))(error);
        let relative = path_within(folder, name).map_err(refusal)?;
        let path = self.directory.join(&relative);
        let target = Target::File(&path.to_string_lossy());
        if frame.action == Action::Create || !self.streams.holds(target) {
            create_parents(self.directory, &relative).map_err(refusal)?;
        }
        self.streams.apply(Frame { target, ..frame }).map_err(io::Error::other)
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.streams.flush().map_err(io::Error::other)
    }

    /// Flushes the files. If the run was received whole, this removes the marker file. Otherwise it
    /// writes the cause into the marker.
    pub(super) fn close<T>(mut self, received: io::Result<T>) -> io::Result<T> {
        let flushed = self.flush();
        let closed = received.and_then(|value| {
            flushed?;
            let removed = fs::remove_file(self.directory.join(MARKER));
            removed.map(|()| value).map_err(context("cannot mark the output as complete"))
        });
        if let Err(cause) = &closed {
            let _ = writeln!(self.marker, "{cause}");
        }
        closed
    }
}

/// Joins `name` to `folder`, and refuses a name that is empty or would lead out of the folder.
fn path_within(folder: &str, name: &str) -> io::Result<PathBuf> {
    let parts = Path::new(name).components().filter(|part| *part != Component::CurDir);
    if parts.clone().any(|part| !matches!(part, Component::Normal(_))) {
        return Err(violation("the path must be relative and have no `..`"));
    }
    if parts.clone().next().is_none() {
        return Err(violation("the path is empty"));
    }
    Ok(Path::new(folder).components().chain(parts).collect())
}

/// Creates the directories on the way to a file, and refuses to go through a symbolic link.
fn create_parents(directory: &Path, relative: &Path) -> io::Result<()> {
    let mut path = directory.to_owned();
    let mut parts = relative.components().peekable();
    while let Some(part) = parts.next() {
        path.push(part);
        match path.symlink_metadata() {
            Ok(found) if found.is_symlink() => {
                return Err(violation(format!("{:?} is a symbolic link", part.as_os_str())));
            }
            Err(_) if parts.peek().is_some() => fs::create_dir(&path)?,
            _ => {}
        }
    }
    Ok(())
}
