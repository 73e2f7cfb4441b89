//! Saving a run at a committed point, and going on from there. `docs/saving.md` has the format.
//!
//! A file holds LPs and pending events by LP id, and nothing of engines, threads or ranks. Only
//! rank 0 touches it.
//!
//! A save must survive a kill or a power cut. So the output files are synchronised first. The save
//! is then written as `FILE.partial`, synchronised and renamed over the old one, and every record
//! is read back before it counts. Each of the [`notes`] is synchronised before the output that it
//! describes. No length in a save is believed before its checksum has been checked, so a bad file
//! takes no more memory to read than a good one.

mod blocks;
mod cuts;
mod header;
mod kept;
mod marks;
mod notes;
mod output_files;
mod ownership;
mod read;
pub(super) mod records;
mod replacement;
mod write;

use std::cell::{Cell, RefCell};
use std::fmt;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, Instant};

pub(super) use header::{Ending, Position};
pub(super) use marks::is_same_file;
use output_files::OutputFiles;
pub use ownership::SaveUse;
use read::ResumeFile;
pub(super) use read::load_records;

use crate::model::{Error, Results};
use crate::runtime::output::Sink;

/// The caller's options for saving and resuming.
#[derive(Clone, Debug, Default)]
pub(crate) struct SaveOptions {
    pub(crate) save: Option<PathBuf>,
    pub(crate) period: Option<Duration>,
    pub(crate) resume: Option<PathBuf>,
    /// The file that standard output is appended to.
    pub(crate) stdout: Option<PathBuf>,
    /// The local files of the event log and the series.
    pub(crate) logs: Vec<PathBuf>,
    pub(crate) failure: Option<SaveFailure>,
}

/// A place for the error of a run's last save. A run that is given one returns its report in spite
/// of that error.
#[derive(Clone, Default)]
pub struct SaveFailure(Rc<Cell<Option<Error>>>);

impl SaveFailure {
    /// The error, if the last save has failed.
    pub fn take(&self) -> Option<Error> {
        self.0.take()
    }
}

impl fmt::Debug for SaveFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SaveFailure").finish_non_exhaustive()
    }
}

impl SaveOptions {
    pub(crate) fn needs_codec(&self) -> bool {
        self.save.is_some() || self.resume.is_some()
    }
}

/// One run's save files.
pub(crate) struct SaveFiles {
    options: SaveOptions,
    resume_file: Option<ResumeFile>,
    output_files: Rc<RefCell<OutputFiles>>,
    /// Whether this is rank 0, or there are no ranks.
    has_files: bool,
}

impl SaveFiles {
    /// Makes sure that the files can be used, and changes none that exists.
    pub(crate) fn open(options: SaveOptions, has_files: bool) -> Result<Self, Error> {
        if options.period.is_some() && options.save.is_none() {
            return Err(Error::invalid("the period of saving", "needs a file to save to"));
        }
        let on_root = |path: &Option<PathBuf>| path.clone().filter(|_| has_files);
        if let Some(path) = on_root(&options.resume) {
            SaveUse::Resume.check(&path).map_err(|problem| Error::invalid("resuming", problem))?;
        }
        if let Some(path) = on_root(&options.save) {
            SaveUse::Save.check(&path).map_err(|problem| Error::invalid("saving", problem))?;
            let unwritable = |error| format!("{path:?} cannot be written: {error}");
            let attempt = replacement::Replacement::start(&path);
            attempt.map_err(|error| Error::invalid("the save file", unwritable(error)))?;
        }
        if let Some(path) = on_root(&options.stdout).filter(|path| !path.exists()) {
            let unwritable = |error| format!("{path:?} cannot be written: {error}");
            let attempt = std::fs::File::create(&path);
            attempt.map_err(|error| Error::invalid("the output file", unwritable(error)))?;
        }
        let resume_file = on_root(&options.resume).map(ResumeFile::open).transpose()?;
        let output_files = OutputFiles::new(on_root(&options.stdout), options.logs.clone());
        let output_files = Rc::new(RefCell::new(output_files));
        Ok(Self { options, resume_file, output_files, has_files })
    }

    pub(crate) fn resumes(&self) -> bool {
        self.options.resume.is_some()
    }

    /// Leaves the error of the last save where the caller has asked for it, or else returns it with
    /// the run's `results`.
    pub(crate) fn report_failure(&self, mut error: Error, results: &Results) -> Result<(), Error> {
        if let Error::Save { results: place, .. } = &mut error {
            *place = Some(Box::new(results.clone()));
        }
        let Some(failure) = &self.options.failure else { return Err(error) };
        failure.0.set(Some(error));
        Ok(())
    }

    /// When to pause for the next save. On a cluster, rank 0 decides.
    pub(crate) fn next_save(&self) -> Option<Instant> {
        Instant::now().checked_add(self.options.period.filter(|_| self.has_files)?)
    }

    /// If the run saves or resumes, wraps `sink` to track which local files it writes.
    pub(crate) fn watch<'a>(&self, sink: impl Sink + 'a) -> Box<dyn Sink + 'a> {
        if self.options.needs_codec() {
            Box::new(output_files::TrackingSink { sink, output_files: self.output_files.clone() })
        } else {
            Box::new(sink)
        }
    }

    /// Truncates the output files to the save point when resuming, and otherwise empties the file
    /// for standard output. Call it after the LPs have been built or loaded.
    pub(crate) fn rewind_output(&mut self) -> Result<(), Error> {
        let output_files = &mut *self.output_files.borrow_mut();
        match &mut self.resume_file {
            Some(resume_file) => resume_file.rewind_output(output_files),
            None => output_files.empty_stdout(),
        }
    }
}
