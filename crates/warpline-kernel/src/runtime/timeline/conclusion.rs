//! What follows an event that did more than to change its state and to send.

use std::mem;

use super::{Cut, Post, Timeline};
use crate::model::fault::Unwound;
use crate::model::output::Spool;
use crate::model::{Access, Clock, Model};
use crate::runtime::{Kind, Worker};
use crate::state::{AntiMessage, Contact, Executor, Fate, Halt, Partition, Ran};

impl<M: Model> Post<'_, M> {
    /// Whether the event that has just run needs no [conclusion](Timeline::conclude), given that its
    /// handler returned and its LP is not done.
    #[inline(always)]
    pub(crate) fn is_ordinary(&self, executor: &Executor<'_, M>) -> bool {
        !(executor.effects.stop | self.is_watchful | Spool::is_written())
    }

    /// The same for an event that may have reached LPs of its own partition, none of which is done.
    #[inline(always)]
    pub(crate) fn is_ordinary_visitor(&self, executor: &Executor<'_, M>) -> bool {
        let has_borrowed = self.borrower.is_aborted | (self.borrower.attempt != 0);
        !(executor.effects.stop | has_borrowed | Spool::is_written())
    }
}

impl<M: Model> Timeline<'_, M> {
    /// Whether an event with this fate has to be undone.
    #[inline]
    pub(crate) fn has_unwound(&self, fate: &Fate) -> bool {
        fate.is_err() || self.post.borrower.is_aborted
    }

    /// Concludes the entry at `index`, which has just run on the LP in `slot`. Its sends are those from
    /// `first_send` on. Returns whether the slice may go on.
    #[inline(never)]
    pub(crate) fn conclude(
        &mut self,
        worker: &Worker<'_>,
        (index, slot, first_send): (usize, usize, usize),
        fate: Fate,
    ) -> bool {
        let partition = &mut *self.partition;
        if let Ok(Ran::CancelledTimer) = fate {
            partition.history.mark_cancelled_timer(index);
            self.post.counts.processed_events -= 1;
            return true;
        }
        let fate = self.executor.watch(&partition.history.entries[index].envelope, fate);
        if let Some(profile) = &mut partition.profile {
            let event = &partition.history.entries[index].envelope;
            profile.record(slot, event, &self.executor.effects.sends[first_send..], &self.contacts);
            self.post.borrower.loans.iter().for_each(|loan| profile.add_visit(event.to, loan.lp));
        }
        partition.history.link_visits(&mut partition.lps, &self.contacts);
        let is_done = match fate {
            Ok(ran) if !self.post.borrower.is_aborted => ran == Ran::Done,
            fate => {
                self.executor.effects.sends.truncate(first_send);
                self.conclude_unwound(worker, (index, slot), fate.err());
                return false;
            }
        };
        let has_borrowed = self.post.borrower.attempt != 0;
        if has_borrowed {
            self.record_rendezvous(index, slot, first_send);
        }
        let (journal, completion) =
            (&mut self.partition.history.journal, &mut self.partition.completion);
        if is_done && completion.mark(slot) {
            journal.add_finish(index, slot);
        }
        while let Some(contact) = self.contacts.pop() {
            if contact.is_done && completion.mark(contact.slot as usize) {
                journal.add_finish(index, contact.slot as usize);
            }
        }
        let mut goes_on = !self.post.borrower.has_waited;
        if Spool::is_written() {
            journal.add_output(index);
            goes_on &= journal.output_bytes() <= super::pace::OUTPUT_BYTES;
        }
        // A handler that stops only in a replay has gone by something outside the model, and will do so again.
        if mem::take(&mut self.executor.effects.stop) && !worker.phase.setup.is_replay {
            self.halt(index, Halt::Stop);
            goes_on = false;
        }
        if has_borrowed {
            self.post.return_loans(true);
        }
        goes_on && !self.post.has_request()
    }

    /// The event cannot run again without its loans, so the log keeps its effects instead.
    #[inline(never)]
    fn record_rendezvous(&mut self, index: usize, slot: usize, first_send: usize) {
        let Partition { lps, timers, history, .. } = &mut *self.partition;
        let record = history.add_record(index, self.post.borrower.attempt);
        let changed = self.post.borrower.loans.iter().filter(|loan| loan.access == Access::Visit);
        record.partners.extend(changed.map(|loan| loan.lp));
        record.sends.extend(self.executor.effects.sends[first_send..].iter().map(AntiMessage::of));
        for slot in changed_slots(slot, &self.contacts) {
            history.take_checkpoint(&mut lps[slot], (timers, slot));
        }
    }

    /// No event after this one may run in the epoch.
    #[cold]
    fn halt(&mut self, index: usize, halt: Halt) {
        self.partition.history.journal.add_halt(index, halt);
        self.post.cut(Cut::Through, &self.partition.history.entries[index].envelope);
    }

    /// The entry stays as one with no effect, and its LPs get back the states that they had before.
    #[cold]
    fn conclude_unwound(
        &mut self,
        worker: &Worker<'_>,
        (index, slot): (usize, usize),
        unwound: Option<Box<Unwound>>,
    ) {
        let is_aborted = mem::take(&mut self.post.borrower.is_aborted);
        let unwound = unwound.filter(|_| !is_aborted).map_or(Unwound::Aborted, |unwound| *unwound);
        let history = &mut self.partition.history;
        let event = history.entries[index].envelope.clone();
        history.add_record(index, self.post.borrower.attempt);
        history.spoiled.extend(changed_slots(slot, &self.contacts));
        self.contacts.clear();
        self.post.borrower.versions.clear();
        self.executor.effects.stop = false;
        let blocked_by = mem::take(&mut self.post.borrower.blocked_by);
        match unwound {
            Unwound::Failed { .. } => {
                history.journal.add_output(index);
                let time = M::Time::from_time_key(event.key.time).into();
                let fault = unwound.into_fault(event.to, time).expect("the handler failed");
                self.halt(index, Halt::Fault(fault));
                self.post.return_loans(false);
                self.roll_back(worker, &[], &|_| false);
                return;
            }
            Unwound::Abandoned => {
                if history.abandoned.replace(event.key) == Some(event.key) {
                    self.watchdog.double_timeout(self.post.epoch);
                }
                self.post.cut(Cut::Before, &event);
            }
            // The model's first visit. From the next epoch on there are no safe windows.
            Unwound::Aborted if self.epoch.kind == Kind::SafeWindow => {
                self.post.has_visits = true;
                self.post.cut(Cut::Before, &event);
            }
            Unwound::Aborted => self.post.borrower.aborted = Some(event.key),
        }
        Spool::discard();
        self.post.return_loans(false);
        // Others may be waiting for their states while this partition rolls back.
        self.post.flush(worker);
        self.undo_from(worker, index);
        for (target, access) in blocked_by {
            self.bring_back(worker, target, (&event, access));
            self.post.borrower.must_retry = true;
        }
    }
}

/// The slots of the LPs that an event of the LP in `slot` may have changed.
fn changed_slots(slot: usize, contacts: &[Contact]) -> impl Iterator<Item = usize> {
    let visited = contacts.iter().filter(|contact| contact.access == Access::Visit);
    visited.map(|contact| contact.slot as usize).chain([slot])
}
