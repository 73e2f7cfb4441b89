//! Acting on messages, from other workers and from this one.

use std::mem;

use super::Worker;
use crate::engine::optimistic::post::{Message, Notice};
use crate::engine::optimistic::rendezvous::{Parked, Signal};
use crate::history::{AntiMessage, Saver, Sever};
use crate::{Error, Model};

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    #[inline]
    pub(super) fn flush(&mut self) {
        self.post.flush(|worker, time| self.clocks.wake(worker, time, self.horizon));
    }

    pub(super) fn read_mail(&mut self) -> Result<(), Error> {
        self.post.collect(&mut self.inbox);
        self.post.check()?;
        if self.inbox.is_empty() {
            return Ok(());
        }
        let mut inbox = mem::take(&mut self.inbox);
        inbox.drain(..).for_each(|message| match message {
            Message::Event(envelope) => self.post.pending.queue.push(envelope),
            Message::Anti(anti) => {
                if S::CAN_UNDO {
                    self.cancel(anti)
                }
            }
            Message::Signal(signal) => self.post.signals.push_back(*signal),
            Message::Notice(notice) => self.take_notice(*notice),
        });
        self.inbox = inbox;
        self.settle();
        self.flush();
        Ok(())
    }

    #[cold]
    fn take_notice(&mut self, notice: Notice<M>) {
        match notice {
            Notice::Halt { worker, halting } => {
                // This rank's other workers may have reported already, and left out what the old halt barred.
                let withdrawn = self.crew.halts.replace(worker, halting);
                withdrawn.inspect(|&moment| self.post.count_as_in_flight(moment));
            }
            Notice::Finish(event) => self.crew.halts.post_finish(Some(&event)),
        }
    }

    /// Handles the messages for this worker's own LPs, and those that come of them, to the end.
    pub(super) fn settle(&mut self) {
        // This also spares the compiler all that follows.
        if !S::CAN_UNDO {
            return;
        }
        loop {
            if let Some(anti) = self.post.local_antis.pop() {
                self.cancel(anti);
            } else if let Some(signal) = self.post.signals.pop_front() {
                self.handle(signal);
            } else {
                return;
            }
        }
    }

    #[inline(never)]
    fn handle(&mut self, signal: Signal<M>) {
        match signal {
            Signal::Request(request) => self.receive_request(request),
            Signal::Grant { key, attempt, loan, .. } => self.receive_grant(key, attempt, loan),
            Signal::Return { loan, is_complete, .. } => self.receive_return(loan, is_complete),
            Signal::Sever(sever) => self.sever(sever),
        }
    }

    #[inline(never)]
    fn cancel(&mut self, anti: AntiMessage) {
        let slot = self.crew.placement.slot(anti.to);
        if self.desk.is_held(slot) {
            self.abort_visitors(|visitor, _| AntiMessage::of(visitor) == anti);
        }
        match self.timeline.find_cancelled(slot, &anti) {
            Some(_) if self.desk.is_held(slot) => {
                self.desk.park(slot, Parked::Anti(anti), &mut self.post)
            }
            Some(entry) => self.timeline.annihilate(entry, &self.executor, &mut self.post),
            None => self.post.pending.cancel(anti),
        }
    }

    fn sever(&mut self, sever: Sever) {
        let slot = self.crew.placement.slot(sever.to);
        self.abort_visitors(|_, attempt| attempt == sever.attempt);
        self.desk.withdraw(slot, &sever);
        match self.timeline.find_severed(slot, &sever) {
            Some(_) if self.desk.is_held(slot) => {
                self.desk.park(slot, Parked::Sever(sever), &mut self.post)
            }
            Some(entry) => self.timeline.sever(entry, &self.executor, &mut self.post),
            None => {}
        }
    }
}
