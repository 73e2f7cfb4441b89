//! Keeping track of the output files, so that a resumed run can cut them back to the save point.
//!
//! A save knows only the files written before it. So one that is first opened or emptied after it is
//! noted, before that happens, in `SAVE.opened`.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::marks::{Fit, Mark, cut};
use super::replacement::beside;
use crate::output::{Action, Frame, Sink, Target};
use crate::{Error, portable};

struct Entry {
    /// As of the last save point.
    mark: Mark,
    is_touched: bool,
}

pub(super) struct Ledger {
    stdout: Option<PathBuf>,
    files: BTreeMap<String, Entry>,
    /// The notes of the last save point, and that save's checksum.
    notes: Option<(PathBuf, u32)>,
}

fn failure(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Output { stream: format!("file {path:?}"), source }
}

impl Ledger {
    pub(super) fn new(stdout: Option<PathBuf>) -> Self {
        let stdout = stdout.map(|path| beside(&path, ""));
        Self { stdout, files: BTreeMap::new(), notes: None }
    }

    pub(super) fn empty_stdout(&self) -> Result<(), Error> {
        self.stdout.as_deref().map_or(Ok(()), |path| cut(path, 0).map_err(failure(path)))
    }

    /// The marks of standard output and of all files, which must have been flushed.
    pub(super) fn marks(&mut self) -> Result<(Option<Mark>, Vec<Mark>), Error> {
        let durable = |path: &Path| Mark::durable(path).map_err(failure(path));
        for (path, entry) in self.files.iter_mut().filter(|(_, entry)| entry.is_touched) {
            *entry = Entry { mark: durable(path.as_ref())?, is_touched: false };
        }
        let files = self.files.values().map(|entry| entry.mark.clone()).collect();
        Ok((self.stdout.as_deref().map(durable).transpose()?, files))
    }

    /// After a save.
    pub(super) fn start_notes(&mut self, save: &Path, checksum: u32) {
        let notes = beside(save, ".opened");
        _ = fs::remove_file(&notes);
        self.notes = Some((notes, checksum));
    }

    /// Cuts all files back, unless one of them is not what the saved run wrote.
    pub(super) fn rewind(
        &mut self,
        (save, checksum): (&Path, u32),
        stdout: Option<Mark>,
        files: Vec<Mark>,
    ) -> io::Result<()> {
        let notes = beside(save, ".opened");
        let bytes = fs::read(&notes).unwrap_or_default();
        // The last note may have been cut short by a kill, before its file was touched.
        let mut rest = &bytes[..];
        let noted = std::iter::from_fn(|| portable::take::<(u32, Mark)>(&mut rest).ok());
        let noted = noted.filter(|note| note.0 == checksum).map(|note| note.1);
        let entry = |mark: Mark| (mark.path.clone(), Entry { mark, is_touched: true });
        self.files = files.into_iter().chain(noted).map(entry).collect();
        self.notes = Some((notes, checksum));

        let changed = |path: &Path| {
            io::Error::other(format!(
                "the output file {path:?} is not as the saved run left it; move it away, or put it back"
            ))
        };
        let mut cuts = Vec::new();
        for (path, Entry { mark, .. }) in &self.files {
            match mark.fit(path.as_ref())? {
                Fit::Differs => return Err(changed(path.as_ref())),
                _ => cuts.push((path.as_ref(), mark.length)),
            }
        }
        // Standard output may go to another file than before, which then starts afresh.
        if let Some(path) = self.stdout.as_deref() {
            let mark = stdout.unwrap_or(Mark::at_start(""));
            match mark.fit(path)? {
                Fit::Matches => cuts.push((path, mark.length)),
                Fit::Differs if path.to_string_lossy() == mark.path => return Err(changed(path)),
                _ => cuts.push((path, 0)),
            }
        }
        cuts.into_iter().try_for_each(|(path, length)| {
            cut(path, length).map_err(|error| io::Error::other(failure(path)(error).to_string()))
        })
    }

    fn touch(&mut self, path: &str, action: Action) {
        let mark = match (self.files.get_mut(path), action) {
            (_, Action::Close) => return,
            (Some(entry), _) if action == Action::Write || entry.mark.length == 0 => {
                return entry.is_touched = true;
            }
            (_, Action::Create) => Mark::at_start(path),
            (_, Action::Write) => Mark::at_end(path.as_ref()).unwrap_or(Mark::at_start("")),
        };
        // Without the note only a resume after a kill suffers, which is no reason to end this run.
        if let Some((notes, checksum)) = &self.notes {
            let mut note = Vec::new();
            _ = portable::put(&(checksum, &mark), &mut note);
            let file = File::options().append(true).create(true).open(notes);
            _ = file.and_then(|mut file| file.write_all(&note));
        }
        self.files.insert(path.to_owned(), Entry { mark, is_touched: true });
    }
}

/// A sink that tells the ledger of each file before it changes.
pub(super) struct Watched<S> {
    pub(super) sink: S,
    pub(super) ledger: Rc<RefCell<Ledger>>,
}

impl<S: Sink> Sink for Watched<S> {
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error> {
        if let Target::File(path) = frame.target {
            self.ledger.borrow_mut().touch(path, frame.action);
        }
        self.sink.apply(frame)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.sink.flush()
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.sink.finish()
    }
}
