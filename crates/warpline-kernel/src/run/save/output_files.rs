//! Keeping track of the output files, so that a resumed run can cut them back to the save point.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::cuts::{Cut, Ends};
use super::kept;
use super::marks::{Fit, Mark, Span, TAIL_BYTES, cut, is_same_file, length_of};
use super::notes::{Note, Notes};
use super::replacement::beside;
use crate::model::Error;
use crate::model::output::{Action, Frame, Target};
use crate::runtime::output::Sink;

struct Entry {
    /// Where the file ended at the last save point.
    mark: Mark,
    /// Whether the file may have changed since `mark` was taken.
    is_touched: bool,
}

/// A save that a later run may resume from.
struct SavePoint {
    notes: Notes,
    /// The length to which that run would cut each file, if it is not 0.
    lengths: BTreeMap<PathBuf, u64>,
}

pub(super) struct OutputFiles {
    stdout: Option<PathBuf>,
    logs: Vec<PathBuf>,
    files: BTreeMap<String, Entry>,
    /// The save that this run resumed from, and the one that it last wrote.
    resumed: Option<SavePoint>,
    saved: Option<SavePoint>,
    has_rewound: bool,
}

fn failure(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Output { stream: format!("file {path:?}"), source }
}

impl OutputFiles {
    pub(super) fn new(stdout: Option<PathBuf>, logs: Vec<PathBuf>) -> Self {
        let stdout = stdout.map(|path| beside(&path, ""));
        Self {
            stdout,
            logs,
            files: BTreeMap::new(),
            resumed: None,
            saved: None,
            has_rewound: false,
        }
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

    /// Starts empty notes for the save file that has just been written.
    pub(super) fn start_notes(&mut self, save: &Path, checksum: u32) {
        let notes = Notes::of(save, checksum);
        notes.replace(&[]);
        self.resumed.take_if(|resumed| resumed.notes.path == notes.path);
        self.saved = Some(self.save_point(notes));
    }

    /// The save of `notes`, at which all files now are.
    fn save_point(&self, notes: Notes) -> SavePoint {
        let lengths = self.paths().filter_map(|path| Some((path.into(), length_of(path)?)));
        SavePoint { notes, lengths: lengths.collect() }
    }

    /// Truncates every output file to its length at the save point. Fails without truncating any if
    /// one differs from what the saved run wrote. Text of unknown origin is [kept].
    pub(super) fn rewind(
        &mut self,
        (save, checksum): (&Path, u32),
        stdout: Option<Mark>,
        files: Vec<Mark>,
    ) -> io::Result<()> {
        let notes = Notes::of(save, checksum);
        let entry = |mark: Mark| (mark.path.clone(), Entry { mark, is_touched: true });
        self.files = files.into_iter().map(entry).collect();
        let (mut stdout, mut standing, mut ends) = (stdout, Vec::new(), Ends::default());
        for note in notes.read() {
            match note.clone() {
                Note::File(mark) => self.files.extend([entry(mark)]),
                Note::Stdout(mark) => stdout = Some(mark),
                Note::End(mark) => {
                    ends.marks.insert(mark.path.clone(), mark);
                    continue;
                }
                Note::Written(span) => {
                    ends.spans.insert(span.path.clone(), span);
                    continue;
                }
            }
            standing.push(note);
        }

        let mut cuts = Vec::new();
        for path in &self.logs {
            cuts.extend(plan_unknown_log(path, &self.files, &ends)?);
        }
        for (name, Entry { mark, .. }) in &mut self.files {
            let path = Path::new(name);
            let end = ends.marks.get(name);
            let has_grown = end.is_some_and(|end| length_of(path) > Some(end.length));
            match mark.fit(path)? {
                Fit::Matches if !has_grown => cuts.push(Cut::plan(path, Some(mark), &ends)?),
                Fit::Empty if mark.length == 0 => {}
                Fit::Absent => {
                    *mark = Mark::at_start(path);
                    standing.push(Note::File(mark.clone()));
                }
                _ => return Err(changed(path)),
            }
        }
        // Standard output may go to another file than before, which then starts afresh.
        if let Some(path) = self.stdout.as_deref() {
            let is_same = |mark: &Mark| path.to_string_lossy() == mark.path;
            match stdout.as_ref().map(|mark| mark.fit(path).map(|fit| (fit, mark))).transpose()? {
                Some((Fit::Matches, mark)) => cuts.push(Cut::plan(path, Some(mark), &ends)?),
                Some((Fit::Differs, mark)) if is_same(mark) => return Err(changed(path)),
                Some((_, mark)) if is_same(mark) => {
                    standing.push(Note::Stdout(Mark::at_start(path)))
                }
                _ => cuts.push(Cut::plan(path, None, &ends)?),
            }
        }
        let copies = cuts.iter().filter(|cut| cut.is_kept).map(|Cut { path, length, .. }| {
            kept::keep(path, *length).map_err(|error| {
                io::Error::other(format!("the end of {path:?} cannot be kept beside it: {error}"))
            })
        });
        kept::warn(
            &copies.collect::<io::Result<Vec<_>>>()?,
            "until the run has written it again, the text after the save point",
        );
        notes.replace(&standing);
        cuts.into_iter().try_for_each(|Cut { path, length, .. }| {
            cut(path, length).map_err(|error| io::Error::other(failure(path)(error).to_string()))
        })?;
        (self.resumed, self.has_rewound) = (Some(self.save_point(notes)), true);
        // A run that is always killed never comes to do this at its end.
        kept::remove_rewritten(self.paths());
        Ok(())
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(Path::new).chain(self.stdout.as_deref())
    }

    fn touch(&mut self, name: &str, action: Action) {
        let path = Path::new(name);
        let mark = match (self.files.get_mut(name), action) {
            (_, Action::Close) => return,
            (Some(entry), _) if action == Action::Write || entry.mark.length == 0 => {
                return entry.is_touched = true;
            }
            (_, Action::Create) => Mark::at_start(path),
            (_, Action::Write) => Mark::at_end(path).unwrap_or_else(|_| Mark::at_start(path)),
        };
        for point in self.resumed.iter_mut().chain(&mut self.saved) {
            point.notes.add(&[Note::File(mark.clone())]);
            point.lengths.insert(path.into(), mark.length);
        }
        self.files.insert(name.to_owned(), Entry { mark, is_touched: true });
    }

    /// Notes how each file ends, so that a resume can tell what was added later, and removes the
    /// kept text that the run has written again.
    fn finish(&self) {
        for point in self.resumed.iter().chain(&self.saved) {
            let mut notes = Vec::new();
            for path in self.paths() {
                let Ok(end) = Mark::at_end(path) else { continue };
                let start = point.lengths.get(path).copied().unwrap_or(0);
                if end.length > start + TAIL_BYTES {
                    notes.extend(Span::of(path, start).map(Note::Written));
                }
                notes.push(Note::End(end));
            }
            if !notes.is_empty() {
                point.notes.add(&notes);
            }
        }
        if self.has_rewound {
            let remaining = kept::remove_rewritten(self.paths());
            kept::warn(&remaining, "text that a resume has cut and the run has not written again");
        }
    }
}

/// Plans the cut of a log whose file is none of the saved run's `files`. It goes on if it is one of
/// them that was moved or copied, and otherwise starts afresh.
fn plan_unknown_log<'a>(
    path: &'a Path,
    files: &BTreeMap<String, Entry>,
    ends: &Ends,
) -> io::Result<Option<Cut<'a>>> {
    if files.keys().any(|name| is_same_file(path, name.as_ref())) {
        return Ok(None);
    }
    let marks = files.values().map(|entry| &entry.mark);
    let matching = marks.filter(|mark| mark.fit(path).is_ok_and(|fit| fit == Fit::Matches));
    Cut::plan(path, matching.max_by_key(|mark| mark.length), ends).map(Some)
}

fn changed(path: &Path) -> io::Error {
    io::Error::other(format!(
        "the output file {path:?} is not as the saved run left it; move it away, or put it back"
    ))
}

/// A sink that tells [`OutputFiles`] of each file before it changes.
pub(super) struct TrackingSink<S> {
    pub(super) sink: S,
    pub(super) output_files: Rc<RefCell<OutputFiles>>,
}

impl<S: Sink> Sink for TrackingSink<S> {
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error> {
        if let Target::File(path) = frame.target {
            self.output_files.borrow_mut().touch(path, frame.action);
        }
        self.sink.apply(frame)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.sink.flush()
    }

    fn finish(&mut self) -> Result<(), Error> {
        let finished = self.sink.finish();
        self.output_files.borrow().finish();
        finished
    }
}
