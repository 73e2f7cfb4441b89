//! Committing an epoch, and fossil collection.

use super::intervals::LONGEST_INTERVAL;
use super::{Backup, Entry, History};
use crate::model::output::Spool;
use crate::model::{Model, Moment};
use crate::state::{Counts, Partition, Placement};

/// Reused checkpoints each grow to the size of the largest state that they have held, so they are
/// freed after this many logs.
const REUSES: u32 = 32;

/// If the first copies of a log take longer than this, they hold up the other partitions.
pub(crate) const DEAR_LOG_NANOSECONDS: f64 = 100e3;

impl<M: Model> Entry<M> {
    pub(crate) fn drop_all(entries: &mut Vec<Self>) {
        match M::events_own_memory() {
            true => entries.clear(),
            // This does not read the log, which may have left the cache.
            false => entries.drain(..).for_each(std::mem::forget),
        }
    }
}

impl<M: Model> History<M> {
    /// About how much this epoch's entries hold.
    pub(crate) fn uncommitted_bytes(&self) -> f64 {
        self.intervals.entry_bytes(self.uncommitted().len(), size_of::<Entry<M>>())
    }

    /// About how much the whole log holds, with its checkpoints.
    pub(crate) fn bytes(&self) -> f64 {
        self.entry_bytes() + self.intervals.checkpoint_bytes()
    }

    /// From 1 on, the log is large enough to be cleared.
    pub(crate) fn fullness(&self) -> f64 {
        let bytes = size_of_val(&*self.entries) + size_of_val(&*self.visits);
        self.intervals.fullness(self.entries.len(), bytes as f64, Self::IS_PLAIN)
    }

    /// Whether the log is dear to start anew.
    pub(crate) fn is_dear(&self) -> bool {
        self.intervals.recopying_nanoseconds() > DEAR_LOG_NANOSECONDS
    }

    /// About how much all entries hold.
    pub(crate) fn entry_bytes(&self) -> f64 {
        let entries = self.intervals.entry_bytes(self.entries.len(), size_of::<Entry<M>>());
        entries + size_of_val(&*self.visits) as f64
    }
}

impl<M: Model> Partition<M> {
    /// Commits every live entry, and adds the `counts` of the epoch to the partition's.
    #[inline(never)]
    pub(crate) fn commit(&mut self, mut counts: Counts, placement: &Placement) {
        let Self { history, committed, .. } = self;
        history.journal.commit(&history.entries);
        let is_event = |index: usize| {
            let entry = &history.entries[index];
            entry.is_live() && !entry.is_cancelled_timer() && !history.is_guest(index)
        };
        if !committed.hashes.is_empty() {
            for index in history.uncommitted().filter(|&index| is_event(index)) {
                let envelope = &history.entries[index].envelope;
                committed.hash(placement.slot(envelope.to), &envelope.key);
            }
        }
        if history.is_high_water_loose {
            let time = |index: usize| history.entries[index].envelope.key.time;
            for index in history.uncommitted().rev() {
                if time(index) > committed.latest && is_event(index) {
                    committed.latest = time(index);
                }
            }
        } else {
            committed.latest = committed.latest.max(history.high_water.time);
        }
        committed.events += counts.net_events();
        history.intervals.end_epoch(&mut counts, history.has_groups);
        (history.high_water, history.is_high_water_loose) = (Moment::START, false);
        history.uncommitted = history.entries.len();
        self.counts.add(&counts);
    }

    /// Forgets the backup and the log, all of which must be committed. Unless it `frees_memory`, the next
    /// checkpoints reuse that of the old ones.
    #[inline(never)]
    pub(crate) fn clear_log(&mut self, frees_memory: bool) {
        self.clear_log_with(frees_memory, &mut Entry::drop_all);
    }

    /// The same, where `empty` removes all entries.
    #[inline(never)]
    pub(crate) fn clear_log_with(
        &mut self,
        frees_memory: bool,
        empty: &mut dyn FnMut(&mut Vec<Entry<M>>),
    ) {
        let history = &mut self.history;
        let _muted = Spool::enter(None);
        let step = LONGEST_INTERVAL + 1;
        let is_worn = !History::<M>::IS_PLAIN && (history.floor / step) % REUSES == REUSES - 1;

        history.checkpoints.truncate(if frees_memory || is_worn { 0 } else { history.used });
        history.cleared_entries = history.numbers().end;
        empty(&mut history.entries);
        history.publications.searched = (0, 0);
        history.visits.clear();
        history.records.clear();
        history.intervals.clear();
        history.backup.clear();
        (history.uncommitted, history.used, history.has_groups) = (0, 0, false);
        if frees_memory {
            (history.entries, history.checkpoints) = (Vec::new(), Vec::new());
            history.backup = Backup::new();
        }
        if frees_memory || (history.floor / step) % REUSES == REUSES - 1 {
            history.forget_timers();
        }
        history.floor += step;
        if history.floor > u32::MAX - 2 * step {
            history.floor = 1;
            self.lps.iter_mut().for_each(|lp| lp.countdown = 0);
        }
    }
}
