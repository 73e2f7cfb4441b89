//! [`Stream`], the `io::Write` handle through which a model writes output.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::{Action, Frame, Spool, Target};

/// Standard output, standard error, a file, or a writer that the caller of the run supplies.
///
/// Under a handler, opening, writing and closing take effect when the event commits. They return
/// `Ok`, and a failure at that later point ends the run with [`Error::Output`](crate::Error).
///
/// A handle is only a name. It is cheap to clone, may be kept in the model, a state or an event,
/// and two handles with the same path are the same stream.
///
/// ```no_run
/// use std::io::Write;
/// use warpline::output::Stream;
///
/// let mut trace = Stream::create("trace.csv")?;
/// writeln!(trace, "time,queue")?;
/// # std::io::Result::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Stream(Name);

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
enum Name {
    // A state may hold a stream, so the order of these is part of the save format.
    Stdout,
    Stderr,
    File(Arc<str>),
    Named(Arc<str>),
}

impl Stream {
    /// The run's standard output.
    pub fn stdout() -> Self {
        Self(Name::Stdout)
    }

    /// The run's standard error.
    pub fn stderr() -> Self {
        Self(Name::Stderr)
    }

    /// The writer given to [`Simulation::with_stream`](crate::Simulation::with_stream) as `name`.
    pub fn named(name: &str) -> Self {
        Self(Name::Named(name.into()))
    }

    /// Creates the file at `path`, or empties it. The path must be UTF-8.
    ///
    /// A model that is to be [resumed](crate::Simulation::with_resume) must call this in `init` or
    /// a handler. Before the run it acts at once, and so empties what the saved run wrote.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::open(path.as_ref(), Action::Create)
    }

    /// Opens the file at `path` to add to it, and creates it if it is missing.
    pub fn append(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::open(path.as_ref(), Action::Write)
    }

    /// Flushes the stream and closes its file. The end of a run closes whatever is open.
    pub fn close(self) -> io::Result<()> {
        self.apply(Action::Close, &[])
    }

    fn open(path: &Path, action: Action) -> io::Result<Self> {
        let plain: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
        let Some(plain) = plain.to_str() else {
            let problem = format!("the path {} is not UTF-8", path.display());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        };
        let stream = Self(Name::File(plain.into()));
        stream.apply(action, &[])?;
        Ok(stream)
    }

    /// The file at `path`, which this neither opens nor creates.
    pub(crate) fn file(path: &str) -> Self {
        Self(Name::File(path.into()))
    }

    pub(crate) fn target(&self) -> Target<'_> {
        match &self.0 {
            Name::Stdout => Target::Stdout,
            Name::Stderr => Target::Stderr,
            Name::File(path) => Target::File(path),
            Name::Named(name) => Target::Named(name),
        }
    }

    fn apply(&self, action: Action, data: &[u8]) -> io::Result<()> {
        let target = self.target();
        if Spool::record(Frame { action, target, data }) {
            return Ok(());
        }
        match (target, action) {
            (Target::Stdout, Action::Write) => io::stdout().write_all(data),
            (Target::Stdout, _) => io::stdout().flush(),
            (Target::Stderr, _) => io::stderr().write_all(data),
            (Target::File(path), Action::Create) => File::create(path).map(drop),
            (Target::File(path), Action::Write) => {
                File::options().append(true).create(true).open(path)?.write_all(data)
            }
            (Target::Named(_), Action::Write) => {
                Err(io::Error::other(format!("{target} exists only during a run")))
            }
            _ => Ok(()),
        }
    }
}

impl Write for &Stream {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.apply(Action::Write, data).map(|()| data.len())
    }

    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        if Spool::format(self.target(), text) {
            return Ok(());
        }
        self.write_all(text.to_string().as_bytes())
    }

    /// Under a handler this does nothing: a run flushes its streams as events commit.
    fn flush(&mut self) -> io::Result<()> {
        if !Spool::is_entered() && self.0 == Name::Stdout { io::stdout().flush() } else { Ok(()) }
    }
}

impl Write for Stream {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        (&*self).write(data)
    }

    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        (&*self).write_fmt(text)
    }

    fn flush(&mut self) -> io::Result<()> {
        (&*self).flush()
    }
}
