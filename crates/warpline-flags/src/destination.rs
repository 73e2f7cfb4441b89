//! The files of `--output`, `--stats` and `--report`: opened before the run, and emptied late.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use warpline_kernel::internal::RunOptions;

use super::exit::Failure;

/// An open file, pipe or device.
pub(super) struct Destination {
    file: File,
    /// Whether this is the process's standard output or error, under whatever name.
    is_standard: bool,
    /// Whether the file still has to be emptied, which the first write or flush does.
    is_stale: bool,
}

impl Destination {
    /// Writes, with no buffer, to where `stream` does.
    pub(super) fn standard(stream: BorrowedFd<'_>) -> io::Result<Self> {
        Ok(Self { file: stream.try_clone_to_owned()?.into(), is_standard: true, is_stale: false })
    }

    pub(super) fn open(path: &Path) -> io::Result<Self> {
        // Opening `/dev/stdout` anew would overwrite what a redirection has already taken.
        if let Ok(named) = path.metadata() {
            for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
                let standard = Self::standard(stream)?;
                if is_same(&named, &standard.file.metadata()?) {
                    return Ok(standard);
                }
            }
        }
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(Self { is_stale: file.metadata()?.is_file(), file, is_standard: false })
    }

    /// A run that saves or resumes knows how much of the file to keep.
    pub(super) fn leave_emptying_to(
        self,
        options: &mut RunOptions,
        path: &Path,
    ) -> io::Result<Self> {
        if !self.is_stale {
            return Ok(self);
        }
        options.stdout_file = Some(path.to_owned());
        Ok(Self { file: File::options().append(true).open(path)?, is_stale: false, ..self })
    }

    pub(super) fn file(&self) -> &File {
        &self.file
    }

    /// Whether `error` says only that a reader such as `head` has seen enough.
    pub(super) fn is_hung_up(&self, error: &io::Error) -> bool {
        self.is_standard && error.kind() == ErrorKind::BrokenPipe
    }
}

impl Write for Destination {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.flush()?;
        self.file.write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.is_stale {
            self.file.set_len(0)?;
            self.is_stale = false;
        }
        Ok(())
    }
}

pub(super) fn is_same(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// Whether two paths lead to one file, or would once it is created.
pub(super) fn is_same_place(one: &Path, other: &Path) -> bool {
    let place = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    match (one.metadata(), other.metadata()) {
        (Ok(one), Ok(other)) => is_same(&one, &other),
        _ => place(one).is_some_and(|one| Some(one) == place(other)),
    }
}

pub(super) fn cannot_write(flag: &str, path: &Path, error: io::Error) -> String {
    format!("cannot write to {flag} {path:?}: {error}")
}

/// A place for a document that is written whole at the run's end, or not at all.
pub(super) enum Document {
    /// A regular file, which need not exist yet. Links have been followed.
    File(PathBuf),
    Stream(Destination),
}

impl Document {
    /// Makes sure that `path` can be written and is no file of the `others` flags. It changes nothing.
    pub(super) fn reserve(
        flag: &str,
        path: &Path,
        others: &[(&str, Option<&Path>)],
    ) -> Result<Self, Failure> {
        let check_apart = || {
            // A terminal or `/dev/null` can take both.
            let own = path.metadata().ok().filter(|own| !own.file_type().is_char_device());
            let clashes = |other: &Path| Some(is_same(own.as_ref()?, &other.metadata().ok()?));
            match others.iter().find(|(_, other)| other.and_then(clashes) == Some(true)) {
                Some((other, _)) => Err(Failure::bad_input(format!(
                    "{flag} and {other} name the same file, {path:?}"
                ))),
                None => Ok(()),
            }
        };
        let unwritable = |error| Failure::bad_input(cannot_write(flag, path, error));

        // Once before opening, which waits on a FIFO, and once when a new file has an identity.
        check_apart()?;
        let existed = path.exists();
        let destination = Destination::open(path).map_err(unwritable)?;
        let apart = check_apart();
        let document = match path.canonicalize() {
            Ok(real) if destination.is_stale => {
                if !existed {
                    fs::remove_file(&real).map_err(unwritable)?;
                }
                Self::File(real)
            }
            _ => Self::Stream(destination),
        };
        apart.map(|()| document)
    }

    pub(super) fn write(self, text: &str) -> io::Result<()> {
        match self {
            Self::File(path) => replace(&path, text),
            Self::Stream(mut stream) => match stream.write_all(text.as_bytes()) {
                Err(error) if stream.is_hung_up(&error) => Ok(()),
                written => written,
            },
        }
    }
}

/// Renames a new file over the old one, so that a full disk leaves the old one whole. Where the
/// directory does not allow that, or the file has other names, it writes in place.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    if let (Ok(old), Some(directory)) = (path.metadata(), path.parent())
        && old.nlink() == 1
    {
        match NamedTempFile::new_in(directory) {
            Ok(mut new) => {
                new.as_file_mut().write_all(text.as_bytes())?;
                let permitted = new.as_file().set_permissions(old.permissions());
                if permitted.is_ok() && new.persist(path).is_ok() {
                    return Ok(());
                }
            }
            Err(error) if error.kind() == ErrorKind::StorageFull => return Err(error),
            Err(_) => {}
        }
    }
    fs::write(path, text)
}
