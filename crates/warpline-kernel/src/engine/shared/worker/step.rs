//! Using up one ticket: reading its unit's mail, and running its event.

use std::thread;

use rand::RngExt;

use super::Worker;
use super::choice::last_safe;
use crate::Model;
use crate::cross_state::Access;
use crate::engine::shared::pool::Ticket;
use crate::engine::shared::unit::Unit;
use crate::engine::shared::visit::Lodge;
use crate::history::{Outcome, Saver};
use crate::sync::pin;
use crate::time::{Envelope, Moment};

/// Where a ticket stands among others of the same moment.
enum Standing<M: Model> {
    /// There is none, or their order does not matter.
    Alone,
    Tied,
    /// It came first in the lineup, with this event.
    First(Envelope<M>),
}

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// Uses up one ticket, if there is one that it may.
    pub(super) fn step(&mut self) -> bool {
        let (guard, commons) = (pin(), self.seat.commons);
        let lined_up = self.lodge.as_ref().map_or(Moment::NEVER, |_| commons.lineup.earliest());
        let (front, pick) = self.get_min_free(lined_up, &guard);
        let Some((node, mut unit)) = pick else {
            return lined_up != Moment::NEVER && self.step_in_line(front);
        };
        node.set_reserved(true);
        let is_tied =
            self.lodge.is_some() && (node.ticket.moment == lined_up || node.is_tied(&guard));
        let standing = if is_tied { Standing::Tied } else { Standing::Alone };
        let is_used = self.serve(node.ticket, standing, &mut unit, front);
        if is_used {
            // The paper's Commit: the ticket goes only now that its event's sends are in the pool.
            node.remove();
        } else {
            node.set_reserved(false);
        }
        is_used
    }

    fn step_in_line(&mut self, front: Moment) -> bool {
        let (commons, ceiling) = (self.seat.commons, self.seat.ceiling(front));
        let book = |ticket: Ticket| {
            (ticket.moment <= ceiling)
                .then(|| commons.units[ticket.unit as usize].book(self.seat.id).ok())?
        };
        let Some((event, ticket, mut unit)) = commons.lineup.pop_if(book) else { return false };
        let is_used = self.serve(ticket, Standing::First(event), &mut unit, front);
        if !is_used {
            self.seat.post.issue(ticket);
        }
        is_used
    }

    /// Does what a ticket of a booked unit stands for. Returns false if it is too early for that.
    fn serve(
        &mut self,
        ticket: Ticket,
        standing: Standing<M>,
        unit: &mut Unit<M, S>,
        front: Moment,
    ) -> bool {
        self.seat.post.read_mail(ticket.unit as usize, unit, &self.executor);
        self.seat.post.publish(ticket.unit as usize, unit);
        self.update_gate();

        let gvt = self.seat.gvt;
        let is_retried_early = ticket.moment > gvt
            && unit.abandoned.is_some_and(|key| (gvt..=ticket.moment).contains(&key.moment()));
        let is_in_turn = |next: &Envelope<M>| match &standing {
            Standing::Alone => true,
            Standing::Tied => false,
            Standing::First(event) => !event.precedes(next),
        };
        match unit.pending.peek().filter(|next| next.moment() <= ticket.moment) {
            // The ticket's message was no event, or has been cancelled.
            None => {}
            // The scan may have missed an earlier ticket of this unit, which must go first.
            Some(next) if next.moment() < ticket.moment || is_retried_early => return false,
            Some(next) if !self.seat.gate.admits(next) => self.parked.push(ticket),
            Some(next) if !is_in_turn(next) => self.seat.post.line_up(next.clone(), ticket),
            Some(_) => self.run_next(ticket, unit, front),
        }
        true
    }

    fn run_next(&mut self, ticket: Ticket, unit: &mut Unit<M, S>, front: Moment) {
        let Some(envelope) = unit.pending.pop() else { return };
        let (index, slot) = (ticket.unit as usize, self.seat.commons.placement.slot(envelope.to));
        self.collect_fossils(unit);
        // A visit has no lookahead. A wrong guess only makes a rollback coast further.
        if ticket.moment <= last_safe::<M>(front, self.seat.crew.plan.model.lookahead())
            && self.lodge.is_none()
        {
            unit.timeline.saver.skip_next(slot);
            unit.timeline.statistics.safe_events += 1;
        }
        // With fewer cores than workers, only a stall under a booking lets others overtake.
        if self.stress.as_mut().is_some_and(|random| random.random_ratio(1, 16)) {
            thread::yield_now();
        }

        let Self { seat, executor, .. } = self;
        unit.timeline.saver.ration(seat.ledger.most_bytes, seat.ledger.is_frugal);
        // Among several LPs, one event that ran far too early would keep all later fossils.
        let is_clogged = unit.timeline.len() > 2 * seat.ledger.most_events
            || unit.weight() > seat.ledger.most_bytes;
        if is_clogged && unit.timeline.blocked_tail(ticket.moment).is_some() {
            unit.timeline.release_tail(executor, &mut seat.post);
        }
        unit.bring_to((slot, &envelope, Access::Visit), seat.gvt, executor, &mut seat.post);
        seat.crew.vitals[seat.id].beat();
        let weight = unit.weight();
        let outcome = match &mut self.lodge {
            Some(lodge) => lodge.execute(seat, unit, envelope, executor),
            None => {
                let outcome =
                    unit.timeline.execute::<Self>(slot, envelope, executor, &mut seat.post);
                unit.timeline.deliver(executor, &mut seat.post);
                outcome
            }
        };
        seat.post.publish(index, unit);
        seat.ledger.record(ticket.moment, index, unit.weight() - weight);
        match outcome {
            // The event is simply slow, and any worker may be the next to run it.
            Outcome::Abandoned(key) if unit.abandoned.replace(key) == Some(key) => {
                seat.crew.vitals.iter().for_each(|vitals| vitals.ask_for_patience());
            }
            Outcome::NeedsHost => self.lodge = Some(Lodge::new(seat)),
            _ => {}
        }
    }
}
