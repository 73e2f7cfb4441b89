//! Choosing which unit to book.

use super::Worker;
use crate::Model;
use crate::engine::shared::booking::Booking;
use crate::engine::shared::ledger::Reach;
use crate::engine::shared::pool::{Node, Ticket};
use crate::engine::shared::unit::Unit;
use crate::history::Saver;
use crate::sync::Guard;
use crate::time::{Clock, Moment};

/// A scan gives up after this many tickets of booked units for each worker.
const SKIPS_PER_WORKER: usize = 128;

/// A ticket's node, and the booking of its unit.
type Pick<'a, 'g, M, S> = (&'g Node, Booking<'a, Unit<M, S>>);

/// The last moment before which no LP can still send an event, if the earliest ticket is at `front`.
#[inline]
pub(super) fn last_safe<M: Model>(front: Moment, lookahead: M::Time) -> Moment {
    let horizon = M::Time::from_rank(front.time).plus(lookahead).rank();
    if horizon > front.time { Moment { time: horizon - 1, ..Moment::NEVER } } else { front }
}

impl<'a, M: Model, S: Saver<M>> Worker<'a, M, S> {
    /// The paper's GetMinFree: books the unit of the earliest ticket, up to `lined_up`, that nobody
    /// is working on. Also returns the earliest moment of all.
    #[inline]
    pub(super) fn get_min_free<'g>(
        &mut self,
        lined_up: Moment,
        guard: &'g Guard,
    ) -> (Moment, Option<Pick<'a, 'g, M, S>>)
    where
        'a: 'g,
    {
        let seat = &mut self.seat;
        let (units, barrier) = (&seat.commons.units, self.schedule.barrier());
        // The front is not known yet, and is the only thing that can lower the ceiling further.
        let ceiling = seat.ceiling(lined_up).min(lined_up);
        let keeps_to_front = matches!(seat.ledger.reach(), Reach::Front);
        let lookahead = seat.crew.plan.model.lookahead();
        let (mut front, mut pick) = (lined_up, None);
        let mut skips = SKIPS_PER_WORKER * seat.crew.vitals.len();
        seat.post.cursor.scan(guard, |node| {
            let Ticket { moment, unit } = node.ticket;
            front = front.min(moment);
            let is_too_far = keeps_to_front && moment > last_safe::<M>(front, lookahead);
            if moment.time >= barrier || moment > ceiling || is_too_far {
                return false;
            }
            if !node.is_reserved() {
                pick = units[unit as usize].book(seat.id).ok().map(|unit| (node, unit));
            }
            skips -= 1;
            pick.is_none() && skips > 0
        });
        (front, pick)
    }
}
