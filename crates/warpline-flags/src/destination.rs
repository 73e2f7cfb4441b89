//! The files of `--output`, `--stats` and `--report`: they are checked before the run, but keep
//! their old contents until there is something to replace them with.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use warpline_kernel::internal::RunOptions;

use crate::exit::Failure;

/// An open file, pipe or device.
pub(crate) struct Destination {
    file: File,
    /// Whether this is the process's standard output or error, under whatever name.
    is_standard: bool,
    /// Whether the file still has to be emptied, which the first write or flush does.
    needs_emptying: bool,
}

impl Destination {
    /// Writes, with no buffer, to where `stream` does.
    pub(crate) fn standard(stream: BorrowedFd<'_>) -> io::Result<Self> {
        Ok(Self {
            file: stream.try_clone_to_owned()?.into(),
            is_standard: true,
            needs_emptying: false,
        })
    }

    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        // If standard output is redirected to a file, opening `/dev/stdout` again would start at
        // offset 0 and overwrite what has been written. So reuse the open descriptor.
        if let Ok(named) = path.metadata() {
            for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
                let standard = Self::standard(stream)?;
                if is_same_file(&named, &standard.file.metadata()?) {
                    return Ok(standard);
                }
            }
        }
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(Self { needs_emptying: file.metadata()?.is_file(), file, is_standard: false })
    }

    /// Lets the kernel empty the file, because a run that resumes must keep the part that was
    /// written before the save point.
    pub(crate) fn leave_emptying_to(
        self,
        options: &mut RunOptions,
        path: &Path,
    ) -> io::Result<Self> {
        if !self.needs_emptying {
            return Ok(self);
        }
        options.stdout_file = Some(path.to_owned());
        Ok(Self { file: File::options().append(true).open(path)?, needs_emptying: false, ..self })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Whether `error` says only that the reader of a standard stream, such as `head`, has closed
    /// its pipe.
    pub(crate) fn is_reader_gone(&self, error: &io::Error) -> bool {
        self.is_standard && error.kind() == ErrorKind::BrokenPipe
    }
}

impl Write for Destination {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.flush()?;
        self.file.write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.needs_emptying {
            self.file.set_len(0)?;
            self.needs_emptying = false;
        }
        Ok(())
    }
}

pub(crate) fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

pub(crate) fn cannot_write(flag: &str, path: &Path, error: io::Error) -> String {
    format!("cannot write to {flag} {path:?}: {error}")
}

/// A place for a document that is written whole at the run's end, or not at all.
pub(crate) enum Document {
    /// A regular file, which need not exist yet. Links have been followed.
    File(PathBuf),
    Stream(Destination),
}

impl Document {
    /// Makes sure that `path` can be written, and leaves it as it was.
    ///
    /// A missing file is created for a moment, and `check_distinct` is called while it exists. Only
    /// then can a file system that ignores case show that two new names are the same file.
    pub(crate) fn reserve(
        flag: &str,
        path: &Path,
        check_distinct: impl FnOnce() -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let unwritable = |error| Failure::bad_input(cannot_write(flag, path, error));
        let existed = path.exists();
        let destination = Destination::open(path).map_err(unwritable)?;
        let distinct = check_distinct();
        let document = match path.canonicalize() {
            Ok(real) if destination.needs_emptying => {
                if !existed {
                    fs::remove_file(&real).map_err(unwritable)?;
                }
                Self::File(real)
            }
            _ => Self::Stream(destination),
        };
        distinct.map(|()| document)
    }

    pub(crate) fn write(self, text: &str) -> io::Result<()> {
        match self {
            Self::File(path) => replace(&path, text),
            Self::Stream(mut stream) => match stream.write_all(text.as_bytes()) {
                Err(error) if stream.is_reader_gone(&error) => Ok(()),
                written => written,
            },
        }
    }
}

/// Renames a new file over the old one, so that a full disk leaves the old one whole. Where the
/// directory does not allow that, or the file has hard links, it writes in place.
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
