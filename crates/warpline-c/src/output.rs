//! What a handler does to a stream, as a value that can be carried out now or recorded for later.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::OnceLock;

use warpline::output::Stream;

/// The name of the stream that carries the records for the files that `main` opened.
pub(crate) const MAIN_FILES: &str = "a FILE that main opened";

/// A file that a handler has opened for writing.
pub(crate) struct HandlerFile {
    path: PathBuf,
    /// Making a [`Stream`] opens its file, so this stays empty while the opening is only recorded.
    stream: OnceLock<Stream>,
}

#[derive(Clone, Copy)]
pub(crate) enum Target {
    Stdout,
    Stderr,
    MainFiles,
    File(&'static HandlerFile),
}

pub(crate) enum Output<'a> {
    Open { file: &'static HandlerFile, appends: bool },
    Write(Target, Cow<'a, [u8]>),
    Close(&'static HandlerFile),
}

impl HandlerFile {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, stream: OnceLock::new() }
    }

    fn open(&self, appends: bool) -> io::Result<&Stream> {
        let stream = if appends { Stream::append(&self.path) } else { Stream::create(&self.path) }?;
        Ok(self.stream.get_or_init(|| stream))
    }

    /// The recorded opening may be another LP's, which another thread has yet to carry out. It
    /// commits first all the same, so opening the file here to append changes nothing.
    fn stream(&self) -> io::Result<&Stream> {
        self.stream.get().map_or_else(|| self.open(true), Ok)
    }
}

impl Output<'_> {
    /// Under a handler, the engine holds the effect until the event commits.
    pub(crate) fn perform(&self) -> io::Result<()> {
        match self {
            Self::Open { file, appends } => file.open(*appends).map(drop),
            Self::Write(Target::Stdout, bytes) => Stream::stdout().write_all(bytes),
            Self::Write(Target::Stderr, bytes) => Stream::stderr().write_all(bytes),
            Self::Write(Target::MainFiles, bytes) => Stream::named(MAIN_FILES).write_all(bytes),
            Self::Write(Target::File(file), bytes) => file.stream()?.write_all(bytes),
            Self::Close(file) => file.stream()?.clone().close(),
        }
    }

    pub(crate) fn into_owned(self) -> Output<'static> {
        match self {
            Self::Open { file, appends } => Output::Open { file, appends },
            Self::Write(target, bytes) => Output::Write(target, bytes.into_owned().into()),
            Self::Close(file) => Output::Close(file),
        }
    }
}
