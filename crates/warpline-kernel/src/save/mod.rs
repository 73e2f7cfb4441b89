//! Saving a run at a committed point, and going on from there. `docs/saving.md` has the format.
//!
//! A file holds LPs and pending events by LP id, and nothing of engines, threads or ranks. Only
//! rank 0 touches it.

mod blocks;
mod header;
mod ledger;
mod marks;
mod notes;
mod read;
mod records;
mod replacement;
mod write;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ledger::Ledger;
use read::Origin;

use crate::Error;
use crate::output::Sink;

/// What the caller has asked for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wishes {
    pub(crate) save: Option<PathBuf>,
    pub(crate) period: Option<Duration>,
    pub(crate) resume: Option<PathBuf>,
    /// The file that standard output is appended to.
    pub(crate) stdout: Option<PathBuf>,
}

impl Wishes {
    pub(crate) fn needs_codec(&self) -> bool {
        self.save.is_some() || self.resume.is_some()
    }
}

/// One run's save files.
pub(crate) struct Archive {
    wishes: Wishes,
    /// It stays open, so that it can be read again after a save has replaced it.
    origin: Option<Origin>,
    ledger: Rc<RefCell<Ledger>>,
    /// Whether this is rank 0, or there are no ranks.
    has_files: bool,
}

impl Archive {
    /// Makes sure that the files can be used, and changes none that exists.
    pub(crate) fn open(wishes: Wishes, has_files: bool) -> Result<Self, Error> {
        if wishes.period.is_some() && wishes.save.is_none() {
            return Err(Error::invalid("the period of saving", "needs a file to save to"));
        }
        let on_root = |path: &Option<PathBuf>| path.clone().filter(|_| has_files);
        if let Some(path) = on_root(&wishes.save) {
            let unwritable = |error| format!("{path:?} cannot be written: {error}");
            let attempt = replacement::Replacement::start(&path);
            attempt.map_err(|error| Error::invalid("the save file", unwritable(error)))?;
        }
        if let Some(path) = on_root(&wishes.stdout).filter(|path| !path.exists()) {
            let unwritable = |error| format!("{path:?} cannot be written: {error}");
            let attempt = std::fs::File::create(&path);
            attempt.map_err(|error| Error::invalid("the output file", unwritable(error)))?;
        }
        let origin = on_root(&wishes.resume).map(Origin::open).transpose()?;
        let ledger = Rc::new(RefCell::new(Ledger::new(on_root(&wishes.stdout))));
        Ok(Self { wishes, origin, ledger, has_files })
    }

    pub(crate) fn saves(&self) -> bool {
        self.wishes.save.is_some()
    }

    pub(crate) fn resumes(&self) -> bool {
        self.wishes.resume.is_some()
    }

    /// When to pause for the next save. On a cluster, rank 0 decides.
    pub(crate) fn next_save(&self) -> Option<Instant> {
        Instant::now().checked_add(self.wishes.period.filter(|_| self.has_files)?)
    }

    /// Puts `sink`, which writes to this machine's files, under the ledger's eye if there is a need.
    pub(crate) fn watch<'a>(&self, sink: impl Sink + 'a) -> Box<dyn Sink + 'a> {
        if self.wishes.needs_codec() {
            Box::new(ledger::Watched { sink, ledger: self.ledger.clone() })
        } else {
            Box::new(sink)
        }
    }

    /// Once the LPs are there: brings the output files back to the save point, or to the start.
    pub(crate) fn rewind_output(&mut self) -> Result<(), Error> {
        let ledger = &mut *self.ledger.borrow_mut();
        match &mut self.origin {
            Some(origin) => origin.rewind_output(ledger),
            None => ledger.empty_stdout(),
        }
    }
}
