//! The pool: one lock-free calendar queue that says which LPs have work, and when.
//!
//! It holds [`Ticket`]s, and the events themselves wait at their LPs. So no payload is ever shared
//! between threads or freed late, and the pool is compiled once for all models.

mod bucket;
mod calendar;
mod tables;

use std::ptr;

pub(crate) use bucket::Node;

use crate::sync::Guard;
use crate::time::Moment;
use calendar::{Calendar, Scale};
use tables::Tables;

/// The steps that one operation may take before it counts against the calendar's shape.
const FAIR_STEPS: usize = 3;
/// About what a resize costs, in such steps: for each bucket, and at least.
const RESIZE_STEPS_PER_BUCKET: usize = 8;
const RESIZE_STEPS: usize = 256;

/// Says that a unit may have something to do at a moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(crate) moment: Moment,
    pub(crate) unit: u32,
}

pub(crate) struct Pool(Tables);

impl Pool {
    pub(crate) fn new(scale: Scale) -> Self {
        Self(Tables::new(Calendar::new(0, 1.0, scale)))
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor { tables: &self.0, front: 0, wasted_steps: 0 }
    }
}

/// One thread's way into the pool. Threads share no front and no count, which they would fight over.
pub(crate) struct Cursor<'p> {
    tables: &'p Tables,
    /// The time of the earliest ticket at the last look.
    front: u64,
    wasted_steps: usize,
}

impl<'p> Cursor<'p> {
    pub(crate) fn insert(&mut self, ticket: Ticket, guard: &Guard) {
        self.front = self.front.min(ticket.moment.time);
        let steps = self.tables.insert(ticket, guard);
        self.charge(steps, guard);
    }

    /// Shows `goes_on` the nodes in order, until it returns false. It starts where the front was
    /// last seen: a ticket that another thread has put before that needs [`earliest`](Self::earliest).
    #[inline]
    pub(crate) fn scan<'g>(&mut self, guard: &'g Guard, mut goes_on: impl FnMut(&'g Node) -> bool)
    where
        'p: 'g,
    {
        self.look(guard, &mut goes_on);
    }

    /// No later than any ticket that is in the pool throughout the call, given that none is before
    /// `floor`. During a resize that is all it can say.
    pub(crate) fn earliest(&mut self, floor: Moment, guard: &Guard) -> Moment {
        self.front = floor.time;
        self.look(guard, |_| false).unwrap_or(floor)
    }

    /// Scans, and returns the first moment that it met, unless a resize may have hidden tickets.
    #[inline]
    fn look<'g>(
        &mut self,
        guard: &'g Guard,
        mut goes_on: impl FnMut(&'g Node) -> bool,
    ) -> Option<Moment>
    where
        'p: 'g,
    {
        let table = self.tables.current(guard);
        let (is_whole, mut first) = (self.tables.settle(table, guard), None);
        let steps = table.calendar.scan(self.front, guard, |node| {
            first.get_or_insert(node.ticket.moment);
            goes_on(node)
        });
        if !is_whole || !ptr::eq(table, self.tables.current(guard)) {
            return None;
        }
        self.front = first.map_or(self.front, |first| first.time);
        self.charge(steps, guard);
        Some(first.unwrap_or(Moment::NEVER))
    }

    /// Resizes once as much time has been wasted as that takes. This one rule covers growth,
    /// shrinking and a change of density.
    #[inline]
    fn charge(&mut self, steps: usize, guard: &Guard) {
        self.wasted_steps = (self.wasted_steps + steps).saturating_sub(FAIR_STEPS);
        let buckets = self.tables.current(guard).calendar.buckets.len();
        if self.wasted_steps > RESIZE_STEPS + RESIZE_STEPS_PER_BUCKET * buckets {
            self.resize(guard);
        }
    }

    #[cold]
    pub(crate) fn resize(&mut self, guard: &Guard) {
        self.wasted_steps = 0;
        self.tables.replace(guard);
    }
}
