//! A *backup*: a partition as it was in one pause. With one, safe windows need no log.
//!
//! Such windows meet no straggler, so only something rare has to undo their events, such as a stop. All partitions then
//! go back to their backups. So committed entries are dropped at once, while they are in the cache, and a log never fills.
//!
//! The backup of an LP is its first checkpoint, as in any log, so an idle LP is not copied.

use std::mem;
use std::time::{Duration, Instant};

use super::chain::Role;
use super::intervals::LONGEST_INTERVAL;
use super::{Entry, History, Journal};
use crate::model::output::Spool;
use crate::model::{Envelope, Model, Moment};
use crate::state::partition::Completion;
use crate::state::{Committed, Counts, Partition, Pending, Placement};

/// All of a backup but the LPs.
pub(super) struct Backup<M: Model> {
    pub(super) is_kept: bool,
    pending: Vec<Envelope<M>>,
    completion: Completion,
    committed: Committed,
}

impl<M: Model> Backup<M> {
    pub(super) fn new() -> Self {
        let (completion, committed) = Default::default();
        Self { is_kept: false, pending: Vec::new(), completion, committed }
    }

    /// Drops it, and keeps its memory. The caller must have muted the output.
    pub(super) fn clear(&mut self) {
        self.is_kept = false;
        self.pending.clear();
    }
}

impl<M: Model> History<M> {
    /// While this holds, chains may lack entries, and so must not be rolled back. Clearing the log ends it.
    #[inline]
    pub(crate) fn has_backup(&self) -> bool {
        self.backup.is_kept
    }
}

impl<M: Model> Partition<M> {
    /// Starts a log with a backup, in a pause. Returns how long the copying took.
    #[cold]
    pub(crate) fn take_backup(&mut self) -> Duration {
        // Clearing an empty log would free the checkpoints that the next one is to reuse.
        if self.history.used > 0 || !self.history.entries.is_empty() || self.history.has_backup() {
            self.clear_log(false);
        }
        let (backup, start, _muted) =
            (&mut self.history.backup, Instant::now(), Spool::enter(None));
        backup.pending.reserve(self.pending.len());
        self.pending.for_each(&mut |event| backup.pending.push(event.clone()));
        (backup.completion, backup.committed) = (self.completion.clone(), self.committed.clone());
        backup.is_kept = true;
        start.elapsed()
    }

    /// Has `empty` remove all entries, and leaves only checkpoints in the chains. The entries must be committed, and
    /// must all have run in batches.
    #[inline(never)]
    pub(crate) fn trim_log(
        &mut self,
        placement: &Placement,
        empty: &mut dyn FnMut(&mut Vec<Entry<M>>),
    ) {
        let (history, _muted) = (&mut self.history, Spool::enter(None));
        for entry in history.entries.iter().rev() {
            let lp = &mut self.lps[placement.slot(entry.envelope.to)];
            (lp.latest, lp.countdown) = (entry.previous, history.floor + LONGEST_INTERVAL);
        }
        (history.cleared_entries, history.uncommitted) = (history.numbers().end, 0);
        history.publications.searched = (0, 0);
        empty(&mut history.entries);
    }

    /// Goes back to the backup, and forgets all that has happened since, whether it has committed or not.
    #[cold]
    pub(crate) fn restore_backup(&mut self) {
        let (history, _muted) = (&mut self.history, Spool::enter(None));
        assert!(history.has_backup(), "every partition has a backup, or none");
        for (slot, lp) in self.lps.iter_mut().enumerate() {
            if let Some(Role::Checkpoint(first)) = history.chain(lp).last().map(|node| node.role) {
                history.restore(lp, (&mut self.timers, slot), first);
            }
        }
        self.pending = Pending::new();
        self.pending.append(&mut history.backup.pending);
        self.completion = mem::take(&mut history.backup.completion);
        self.committed = mem::take(&mut history.backup.committed);
        (history.journal, self.counts) = (Journal::new(), Counts::default());
        (history.high_water, history.is_high_water_loose) = (Moment::START, false);
        history.spoiled.clear();
        self.clear_log(false);
    }
}
