//! The causes of a rollback: a straggler, an anti-message, an undone rendezvous, and a cut.

use std::mem;
use std::time::Instant;

use super::Timeline;
use super::limit::Limit;
use super::mail::Signal;
use crate::model::{Access, Envelope, Model};
use crate::runtime::Worker;
use crate::state::{Cancellation, Partition, Replayer};

type Job<'j, M> = &'j dyn Fn(&mut Partition<M>, &mut Replayer<'_, '_, M>);

impl<M: Model> Timeline<'_, M> {
    /// Undoes the events that are `too_late` for the LPs in `slots` and those that depend on them, and
    /// returns their number.
    #[inline(never)]
    pub(super) fn roll_back(
        &mut self,
        worker: &Worker<'_>,
        slots: &[usize],
        too_late: &dyn Fn(&Envelope<M>) -> bool,
    ) -> u64 {
        let before = self.post.counts.rolled_back_events;
        self.replay(worker, &|partition, replayer| partition.roll_back(slots, too_late, replayer));
        let events = self.post.counts.rolled_back_events - before;
        worker.phase.setup.recorder.inspect(|recorder| recorder.add_undone(events));
        events
    }

    #[inline(never)]
    fn replay(&mut self, worker: &Worker<'_>, job: Job<'_, M>) {
        if worker.phase.setup.has_backup {
            return worker.phase.ask_for_restart();
        }
        self.deliver();
        let Self { partition, executor, placement, contacts, post, .. } = self;
        let start = Instant::now();
        job(partition, &mut Replayer { executor, placement, contacts, counts: &mut post.counts });
        self.post.counts.wasted_nanoseconds += start.elapsed().as_nanos() as u64;
        // Replaying may have taken long, and says nothing of the next handler.
        worker.heartbeat().beat();
    }

    /// Makes the state of the LP in `slot`, which is ahead, available to `visitor`.
    #[cold]
    pub(super) fn bring_back(
        &mut self,
        worker: &Worker<'_>,
        slot: usize,
        (visitor, access): (&Envelope<M>, Access),
    ) {
        if access == Access::Peek {
            self.replay(worker, &|it, replayer| it.recover_version(slot, visitor, replayer));
        } else {
            self.undo_for(worker, slot, visitor);
        }
    }

    /// Undoes what the LP in `slot` has done after `straggler`, which is for it or visits it.
    #[cold]
    pub(super) fn undo_for(&mut self, worker: &Worker<'_>, slot: usize, straggler: &Envelope<M>) {
        self.post.counts.rollbacks += 1;
        let events = self.roll_back(worker, &[slot], &|event| straggler.precedes(event));
        let is_own = self.placement.partition(straggler.to) == self.post.partition
            && self.placement.slot(straggler.to) == slot;
        let culprit = if is_own { straggler.sending_lp() } else { straggler.to };
        worker.phase.setup.recorder.inspect(|recorder| recorder.blame(culprit, events));
    }

    /// Rolls an LP back for a straggler, which returns to the front of the queue.
    #[cold]
    pub(crate) fn handle_straggler(
        &mut self,
        worker: &Worker<'_>,
        slot: usize,
        event: Envelope<M>,
    ) {
        let is_from_here = self.placement.partition(event.sending_lp()) == self.post.partition;
        let before = self.post.counts.wasted_nanoseconds;
        self.undo_for(worker, slot, &event);
        self.partition.pending.push(event);
        self.settle(worker);
        if is_from_here {
            let nanoseconds = self.post.counts.wasted_nanoseconds - before;
            self.partition.batch.account.add_straggler(nanoseconds);
        }
    }

    /// Undoes the entry at `index`, and all that depends on it.
    #[cold]
    pub(super) fn undo_from(&mut self, worker: &Worker<'_>, index: usize) {
        let first = self.partition.history.entries[index].envelope.clone();
        self.roll_back(worker, &[self.placement.slot(first.to)], &|event| !event.precedes(&first));
    }

    /// Undoes every event of this epoch that is `too_late`.
    #[cold]
    pub(super) fn rewind(&mut self, worker: &Worker<'_>, too_late: &dyn Fn(&Envelope<M>) -> bool) {
        let (history, mut slots) = (&self.partition.history, Vec::new());
        for entry in &history.entries[history.uncommitted()] {
            if entry.is_live() && too_late(&entry.envelope) {
                slots.push(self.placement.slot(entry.envelope.to));
            }
        }
        if !slots.is_empty() {
            slots.sort_unstable();
            slots.dedup();
            self.partition.history.intervals.count_rewound(slots.len());
            self.roll_back(worker, &slots, too_late);
        }
    }

    /// Does the rollbacks that mail and earlier rollbacks have asked for, and those that come of them.
    /// They wait while a state is away.
    #[inline]
    pub(super) fn settle(&mut self, worker: &Worker<'_>) {
        let (lender, history) = (&self.post.lender, &self.partition.history);
        if lender.has_returns() || self.post.limit.has_moved || !history.cancellations.is_empty() {
            self.settle_now(worker);
        }
    }

    #[inline(never)]
    fn settle_now(&mut self, worker: &Worker<'_>) {
        self.take_returns();
        if self.post.lender.has_lent() {
            return;
        }
        // An anti-message may be for one of the events that came while a handler waited.
        self.file_mail();
        if !self.partition.history.spoiled.is_empty() {
            self.roll_back(worker, &[], &|_| false);
        }
        if mem::take(&mut self.post.limit.has_moved) {
            let limit = mem::replace(&mut self.post.limit, Limit::new(0));
            self.rewind(worker, &|event| !limit.admits(event));
            self.post.limit = limit;
        }
        while let Some(cancellation) = self.partition.history.cancellations.pop() {
            self.cancel(worker, cancellation);
        }
    }

    fn cancel(&mut self, worker: &Worker<'_>, cancellation: Cancellation) {
        let (lp, _) = cancellation.address();
        let partition = self.placement.partition(lp);
        if partition != self.post.partition {
            return self.post.send(partition, Signal::Cancel(cancellation), None, None);
        }
        let lp = &self.partition.lps[self.placement.slot(lp)];
        if let Some(index) = self.partition.history.find(lp, &cancellation) {
            self.post.counts.rollbacks += 1;
            self.undo_from(worker, index);
        }
        if let Cancellation::Event(anti) = cancellation {
            self.partition.pending.cancel(anti);
        }
    }
}
