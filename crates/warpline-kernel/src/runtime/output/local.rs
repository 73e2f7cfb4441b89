//! Committed output on this machine: the standard streams, files and the caller's writers.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::{Action, Frame, Sink, Target};
use crate::model::Error;

/// The most files kept open. Others are closed and reopened as needed, so a model may have one for
/// each LP.
const OPEN_FILES: usize = 128;
const BUFFER_BYTES: usize = 64 << 10;

type Writer<'a> = BufWriter<Box<dyn Write + 'a>>;

pub struct LocalStreams<'a> {
    stdout: Writer<'a>,
    stderr: Writer<'a>,
    named: BTreeMap<String, Writer<'a>>,
    files: BTreeMap<String, BufWriter<File>>,
}

fn buffered<'a>(writer: impl Write + 'a) -> Writer<'a> {
    BufWriter::with_capacity(BUFFER_BYTES, Box::new(writer))
}

fn failure(target: Target<'_>) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Output { stream: target.to_string(), source }
}

/// A file that is opened on the first write, so that ranks which write nothing never open it.
struct Appender {
    path: PathBuf,
    file: Option<File>,
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.write(bytes),
            none => none.insert(File::options().append(true).open(&self.path)?).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Default for LocalStreams<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> LocalStreams<'a> {
    pub fn new() -> Self {
        let (stdout, stderr) = (buffered(io::stdout()), buffered(io::stderr()));
        Self { stdout, stderr, named: BTreeMap::new(), files: BTreeMap::new() }
    }

    pub fn set_stdout(&mut self, writer: impl Write + 'a) {
        self.stdout = buffered(writer);
    }

    pub(crate) fn set_stdout_file(&mut self, path: PathBuf) {
        self.set_stdout(Appender { path, file: None });
    }

    pub fn set_stderr(&mut self, writer: impl Write + 'a) {
        self.stderr = buffered(writer);
    }

    pub(crate) fn set_named(&mut self, name: &str, writer: impl Write + 'a) {
        self.named.insert(name.to_owned(), buffered(writer));
    }

    /// Whether there is a writer or an open file for `target`.
    pub fn holds(&self, target: Target<'_>) -> bool {
        match target {
            Target::Stdout | Target::Stderr => true,
            Target::File(path) => self.files.contains_key(path),
            Target::Named(name) => self.named.contains_key(name),
        }
    }

    fn apply_to_file(&mut self, path: &str, frame: Frame<'_>) -> Result<(), Error> {
        if frame.action != Action::Write {
            self.close(path)?;
        }
        if let Some(file) = self.files.get_mut(path) {
            return file.write_all(frame.data).map_err(failure(frame.target));
        }
        if self.files.len() == OPEN_FILES
            && let Some(other) = self.files.keys().next_back().cloned()
        {
            self.close(&other)?;
        }
        let mut open = || {
            if frame.action == Action::Create {
                File::create(path)?;
            }
            // Always appending keeps two paths to one file from overwriting each other.
            let file = File::options().append(true).create(true).open(path)?;
            let file = BufWriter::with_capacity(BUFFER_BYTES / 4, file);
            self.files.entry(path.to_owned()).or_insert(file).write_all(frame.data)
        };
        if frame.action == Action::Close { Ok(()) } else { open().map_err(failure(frame.target)) }
    }

    fn close(&mut self, path: &str) -> Result<(), Error> {
        let Some(mut file) = self.files.remove(path) else { return Ok(()) };
        file.flush().map_err(failure(Target::File(path)))
    }
}

impl Sink for LocalStreams<'_> {
    #[inline]
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error> {
        // Standard output and error often share a terminal or a pipe. To keep their text in order,
        // flush one before writing to the other.
        let (writer, sibling) = match frame.target {
            Target::File(path) => return self.apply_to_file(path, frame),
            Target::Stdout => (Some(&mut self.stdout), Some((&mut self.stderr, Target::Stderr))),
            Target::Stderr => (Some(&mut self.stderr), Some((&mut self.stdout, Target::Stdout))),
            Target::Named(name) => (self.named.get_mut(name), None),
        };
        if let Some((sibling, target)) = sibling.filter(|other| !other.0.buffer().is_empty()) {
            sibling.flush().map_err(failure(target))?;
        }
        let written = match (writer, frame.action) {
            (Some(writer), Action::Close) => writer.flush(),
            (Some(writer), _) => writer.write_all(frame.data),
            (None, _) => {
                Err(io::Error::other("the run has no such stream; add it with `with_stream`"))
            }
        };
        written.map_err(failure(frame.target))
    }

    /// Flushes every stream, also after one has failed, and returns the first failure.
    fn flush(&mut self) -> Result<(), Error> {
        let standard =
            [(Target::Stdout, self.stdout.flush()), (Target::Stderr, self.stderr.flush())];
        let named =
            self.named.iter_mut().map(|(name, writer)| (Target::Named(name), writer.flush()));
        let files = self.files.iter_mut().map(|(path, file)| (Target::File(path), file.flush()));
        let mut first_failure = Ok(());
        for (target, flushed) in standard.into_iter().chain(named).chain(files) {
            first_failure = first_failure.and(flushed.map_err(failure(target)));
        }
        first_failure
    }
}
