//! Sending messages to units, and acting on those that a booked unit has received.
//!
//! A message goes into its unit's inbox, and then a ticket for its moment into the pool. So every
//! message has a ticket, and a ticket that outlives its message is simply thrown away.

use std::mem;

use super::commons::Commons;
use super::pool::{Cursor, Ticket};
use super::unit::Unit;
use crate::Model;
use crate::engine::Executor;
use crate::history::{AntiMessage, Router, Saver, Sever};
use crate::sync::pin;
use crate::time::{Envelope, Moment};

pub(super) enum Message<M: Model> {
    Event(Envelope<M>),
    Anti(AntiMessage),
    Sever(Sever),
}

pub(super) struct Post<'a, M: Model, S: Saver<M>> {
    commons: &'a Commons<M, S>,
    pub(super) cursor: Cursor<'a>,
    /// No ticket issued since the last GVT report is earlier.
    issued: Moment,
}

impl<'a, M: Model, S: Saver<M>> Post<'a, M, S> {
    pub(super) fn new(commons: &'a Commons<M, S>) -> Self {
        Self { commons, cursor: commons.pool.cursor(), issued: Moment::NEVER }
    }

    pub(super) fn issue(&mut self, ticket: Ticket) {
        self.issued = self.issued.min(ticket.moment);
        self.cursor.insert(ticket, &pin());
    }

    /// Moves a ticket to the lineup, which for GVT is the same as issuing it anew.
    pub(super) fn line_up(&mut self, event: Envelope<M>, ticket: Ticket) {
        self.issued = self.issued.min(ticket.moment);
        self.commons.lineup.push(event, ticket);
    }

    fn address(&mut self, lp: u32, moment: Moment, message: Message<M>) {
        let unit = self.commons.placement.worker(lp);
        self.commons.inboxes[unit].push(message);
        self.issue(Ticket { moment, unit: unit as u32 });
    }

    /// For a GVT report: the earliest ticket since the last, which others' scans may have missed.
    pub(super) fn take_in_flight(&mut self) -> Moment {
        mem::replace(&mut self.issued, Moment::NEVER)
    }

    /// Empties the inbox of a booked unit.
    pub(super) fn read_mail(
        &mut self,
        index: usize,
        unit: &mut Unit<M, S>,
        executor: &Executor<'_, M>,
    ) {
        let Commons { inboxes, placement, .. } = self.commons;
        let Unit { pending, timeline, .. } = unit;
        while let Some(message) = inboxes[index].pop() {
            match message {
                Message::Event(envelope) => pending.push(envelope),
                Message::Anti(anti) => {
                    match timeline.find_cancelled(placement.slot(anti.to), &anti) {
                        Some(entry) => timeline.annihilate(entry, executor, self),
                        None => pending.cancel(anti),
                    }
                }
                Message::Sever(sever) => {
                    if let Some(entry) = timeline.find_severed(placement.slot(sever.to), &sever) {
                        timeline.sever(entry, executor, self);
                    }
                }
            }
        }
    }

    /// Shows all workers whether a booked unit has a halt, and whether it is done. This must come
    /// before any unit that its event touched is freed, since a fault leaves states half changed.
    #[inline]
    pub(super) fn publish(&mut self, index: usize, unit: &mut Unit<M, S>) {
        let journal = &unit.timeline.journal;
        if let Some(withdrawn) = self.commons.halts.post(index, &mut unit.posted_halt, journal) {
            self.issued = self.issued.min(withdrawn);
        }
        if journal.completion.is_complete() != unit.is_counted_done {
            unit.is_counted_done ^= true;
            self.commons.count_done(unit.is_counted_done);
        }
    }
}

impl<M: Model, S: Saver<M>> Router<M> for Post<'_, M, S> {
    fn send(&mut self, envelopes: &mut Vec<Envelope<M>>) {
        envelopes.drain(..).for_each(|envelope| self.requeue(envelope));
    }

    fn requeue(&mut self, envelope: Envelope<M>) {
        self.address(envelope.to, envelope.moment(), Message::Event(envelope));
    }

    fn cancel(&mut self, anti: AntiMessage) {
        self.address(anti.to, anti.key.moment(), Message::Anti(anti));
    }

    fn sever(&mut self, sever: Sever) {
        self.address(sever.to, sever.key.moment(), Message::Sever(sever));
    }
}
