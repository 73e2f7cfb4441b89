//! The owner's side of [replicas](crate::state::Replicas): sending updates, and checking reads.
//!
//! A read that was of the right version becomes a guest entry, just as a granted peek does, so an earlier
//! change that comes later still undoes it. Any other is cancelled at once. Either is mail for the open
//! epoch, so no read commits unchecked.
//!
//! No result depends on updates, but progress does: every replica must be exact when an epoch begins. A
//! handler that loops on a wrong version is cut off, and its read is then dropped and not rejected.

use std::time::Instant;

use super::Timeline;
use super::borrowing::PARTITION_SHIFT;
use super::mail::Signal;
use crate::model::copy::StateCopy;
use crate::model::output::Spool;
use crate::model::{Access, Envelope, Model, Moment};
use crate::state::{Cancellation, Due, History, Partition, Update};

/// A read of a replica that has yet to be checked.
pub(super) struct Read<M: Model> {
    pub(super) reader: Box<Envelope<M>>,
    pub(super) attempt: u64,
    pub(super) lp: u32,
    pub(super) version: u64,
}

impl<M: Model> Timeline<'_, M> {
    /// Takes in what the mail has said of this partition's replicas.
    #[inline]
    pub(super) fn update_replicas(&mut self) {
        let (replicas, post) = (&mut self.partition.replicas, &mut self.post);
        if !(post.updates.is_empty() && post.rejections.is_empty()) {
            post.updates.drain(..).for_each(|update| replicas.apply(update));
            post.rejections.drain(..).for_each(|(lp, reader)| replicas.note_rejection(lp, reader));
        }
    }

    /// Sends the updates that are due, and checks reads. That waits while a state is away, and must be done
    /// before the partition goes idle with none away.
    #[inline]
    pub(super) fn serve_replicas(&mut self) {
        if !(self.partition.history.publications.is_unused() || self.post.lender.has_lent()) {
            self.publish();
            if !self.post.reads.is_empty() {
                self.check_reads();
                self.publish();
            }
        }
    }

    #[inline(never)]
    fn publish(&mut self) {
        let Partition { lps, history, .. } = &mut *self.partition;
        history.find_published_changes(self.placement);
        if history.publications.due.is_empty() {
            return;
        }
        let _muted = Spool::enter(None);
        while let Some(index) = history.publications.due.pop() {
            let (id, log) = (history.publications.published[index].lp, history.numbers());
            let lp = &lps[self.placement.slot(id)];
            let change = history.last_change(lp, None);
            let moment = change.map_or(Moment::START, |at| history.entries[at].envelope.moment());
            let published = &mut history.publications.published[index];
            published.renew(&log, change.map(|at| log.start + at as u64));
            let version = published.version();
            for subscriber in &mut published.subscribers {
                let state = match subscriber.take_due() {
                    Due::Nothing => continue,
                    Due::Withdrawal => None,
                    Due::State => {
                        let start = (!History::<M>::IS_PLAIN).then(Instant::now);
                        let state = StateCopy::of(&lp.state);
                        subscriber.charge(start.map(|start| start.elapsed()).unwrap_or_default());
                        Some(state)
                    }
                };
                self.post
                    .send_update(subscriber.partition, Update { lp: id, version, moment, state });
            }
        }
    }

    #[inline(never)]
    fn check_reads(&mut self) {
        let Partition { lps, timers, history, .. } = &mut *self.partition;
        while let Some(Read { reader, attempt, lp, version }) = self.post.reads.pop_front() {
            // An event beyond a cut is undone anyway.
            if !self.post.limit.admits(&reader) {
                continue;
            }
            let (slot, partition) =
                (self.placement.slot(lp), (attempt >> PARTITION_SHIFT) as usize);
            let is_right = history.version_number(&lps[slot], slot, &reader) == Some(version);
            history.publications.note_read((lp, slot), partition, !is_right);
            if is_right {
                let target = (lp, &mut lps[slot], (&*timers, slot));
                history.add_guest(target, (&reader, Access::Peek), attempt);
            } else {
                let undo = Cancellation::Rendezvous { key: reader.key, to: reader.to, attempt };
                self.post.send(
                    partition,
                    Signal::Reject { lp, reader: reader.moment() },
                    None,
                    None,
                );
                self.post.send(partition, Signal::Cancel(undo), None, None);
            }
        }
    }
}
