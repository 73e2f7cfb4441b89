//! Fossil collection: when a log is cleared, and who drops its events.
//!
//! While one thread clears a dear log and copies its LPs anew, the others wait for it. So such logs are all cleared in
//! the same epoch.
//!
//! With the system's allocator, freeing another thread's block contends for that thread's arena, and the block then
//! shares its cache lines with both. That can cost more than the events do. So the events that own memory and came by
//! mail go back in one batch for each sender.

use super::Timeline;
use crate::model::output::Spool;
use crate::model::{Directory, Model};
use crate::runtime::{Kind, Worker};
use crate::state::memory::{Pointers, is_managed, prefetch};
use crate::state::{Entry, HEAP_DISTANCE, LP_DISTANCE, Partition};

/// A dear log that is this full is cleared when another partition's is.
const JOINING_FULLNESS: f64 = 0.4;
/// So is one with this fullness, if its events have taken so many times as long as copying its LPs anew will.
const EARLY_JOINING: (f64, f64) = (0.1, 8.0);
/// With a backup, a log is trimmed from this length or size on. Returning fewer fossils would cost too much mail.
const TRIMMED_ENTRIES: usize = 256;
const TRIMMED_BYTES: f64 = (64 << 10) as f64;
/// So many of the newest entries are searched for two that own memory.
const SEARCHED_ENTRIES: usize = 32;

impl<M: Model> Timeline<'_, M> {
    /// Tells the history what kind of epoch begins, and returns whether to collect fossils. Call this once for each
    /// epoch, after the commit of the last.
    pub(super) fn review_log(&mut self, worker: &Worker<'_>) -> bool {
        if worker.phase.setup.has_backup {
            let history = &mut self.partition.history;
            history.intervals.begin_epoch(true);
            let is_stressed =
                worker.phase.setup.stress.is_some() && self.post.epoch.is_multiple_of(2);
            return history.entries.len() >= TRIMMED_ENTRIES
                || history.entry_bytes() >= TRIMMED_BYTES
                || is_stressed;
        }
        let (fullness, is_together) = (self.log_fullness(0), self.is_log_cleared_together(worker));
        let intervals = &mut self.partition.history.intervals;
        let has_paid =
            intervals.work_nanoseconds >= EARLY_JOINING.1 * intervals.recopying_nanoseconds();
        let joins = fullness >= if has_paid { EARLY_JOINING.0 } else { JOINING_FULLNESS };
        let is_full = if is_together { self.epoch.clears_logs && joins } else { fullness >= 1.0 };
        let starts_speculation =
            self.epoch.kind != Kind::Closing && intervals.begin_epoch(self.epoch.is_safe);
        is_full || starts_speculation
    }

    /// Whether a full log is only reported, and then cleared with the others. Nobody waits for a shared partition.
    pub(super) fn is_log_cleared_together(&self, worker: &Worker<'_>) -> bool {
        self.partition.history.is_dear()
            && !worker.phase.setup.has_backup
            && self.placement.partitions() > 1
            && !worker.scheduler.shares_partitions()
    }

    /// From 1 on, the log is too large or too old. Its uncommitted events have taken so many `nanoseconds`.
    pub(super) fn log_fullness(&self, nanoseconds: u64) -> f64 {
        let history = &self.partition.history;
        if !M::events_own_memory() {
            return history.fullness();
        }
        let work = history.intervals.work_nanoseconds + nanoseconds as f64;
        let most = self.pace.most_work_in_log(history.intervals.recopying_nanoseconds());
        history.fullness().max(work / most)
    }

    /// Clears the log, or only trims it if there is a backup. It keeps its memory.
    pub(super) fn collect_fossils(&mut self, worker: &Worker<'_>) {
        // A shared partition has no thread of its own.
        let returns_events = Pointers::are_possible::<M::Event>()
            && M::events_own_memory()
            && self.post.mailboxes.len() > 1
            && !worker.scheduler.shares_partitions()
            && (worker.phase.setup.stress.is_some() || self.has_system_blocks());
        let (placement, has_backup) = (self.placement, worker.phase.setup.has_backup);
        let collect = |partition: &mut Partition<M>, empty: &mut dyn FnMut(&mut Vec<Entry<M>>)| {
            match has_backup {
                true => partition.trim_log(placement, empty),
                false => partition.clear_log_with(false, empty),
            }
        };
        if !returns_events {
            return collect(self.partition, &mut Entry::drop_all);
        } else if self.epoch.kind == Kind::Closing {
            // Nobody would read the mail. The next phase begins with a commit, and clears the log then.
            return;
        }
        let post = &mut self.post;
        let (own, pointers) = (placement.own(), self.partition.history.prefetcher.events);
        collect(self.partition, &mut |entries| {
            while let Some(Entry { envelope, .. }) = entries.pop() {
                let sender = placement.partition(envelope.sending_lp());
                if sender != post.partition && own.contains(&sender) {
                    post.send_fossil(sender, envelope.event);
                }
                let upcoming = entries.get(entries.len().wrapping_sub(HEAP_DISTANCE));
                upcoming.inspect(|entry| pointers.prefetch(&entry.envelope.event));
            }
        });
    }

    /// Whether events own blocks of the system's allocator. Each clone of such an event has an address of its own,
    /// which tells it from one that shares a block, and from stale bytes in an enum.
    fn has_system_blocks(&self) -> bool {
        let (history, _muted) = (&self.partition.history, Spool::enter(None));
        let addresses = |event: &M::Event| {
            history.prefetcher.events.addresses(event).map(|it| it.filter(|&it| !is_managed(it)))
        };
        let owns_block = |entry: &&Entry<M>| {
            let original = addresses(&entry.envelope.event);
            if original.iter().all(Option::is_none) {
                return false;
            }
            let clones = Vec::from_iter((0..2).map(|_| entry.envelope.event.clone()));
            let mut words =
                original.into_iter().zip(addresses(&clones[0])).zip(addresses(&clones[1]));
            words
                .any(|it| matches!(it, ((Some(a), Some(b)), Some(c)) if a != b && a != c && b != c))
        };
        history.entries.iter().rev().take(SEARCHED_ENTRIES).filter(owns_block).nth(1).is_some()
    }

    #[inline]
    pub(super) fn drop_returned_fossils(&mut self) {
        if Pointers::are_possible::<M::Event>()
            && let Some(fossils) = self.post.take_fossils()
        {
            drop_all(fossils, &self.partition.history.prefetcher.events);
        }
    }
}

#[inline(never)]
fn drop_all<E>(mut events: Vec<E>, pointers: &Pointers) {
    let _muted = Spool::enter(None);
    while events.pop().is_some() {
        prefetch(&events, events.len().wrapping_sub(2 * LP_DISTANCE));
        let upcoming = events.get(events.len().wrapping_sub(LP_DISTANCE));
        upcoming.inspect(|&event| pointers.prefetch(event));
    }
}
