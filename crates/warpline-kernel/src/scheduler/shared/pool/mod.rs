//! The pool: one lock-free calendar queue that says which partitions have work, and when.
//!
//! It holds [`Ticket`]s, and the events themselves wait in their partitions. So no payload is ever shared
//! between threads or freed late, and the pool is compiled once for all models.

mod bucket;
mod calendar;
mod tables;

use bucket::Node;

use crate::runtime::sync::Guard;
use calendar::Calendar;
use tables::Tables;

/// The steps that one operation may take before it counts against the calendar's shape.
const FAIR_STEPS: usize = 3;
/// About what a resize costs, in such steps: for each bucket, and at least.
const RESIZE_STEPS_PER_BUCKET: usize = 8;
const RESIZE_STEPS: usize = 256;

/// Says that a partition may have something to do at a time, on any scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(crate) time: u64,
    pub(crate) partition: u32,
}

pub(crate) struct Pool(Tables);

impl Pool {
    pub(crate) fn new() -> Self {
        Self(Tables::new(Calendar::new(0, 1.0)))
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor { tables: &self.0, wasted_steps: 0 }
    }
}

/// One thread's way into the pool. Threads share no count, which they would fight over.
pub(crate) struct Cursor<'p> {
    tables: &'p Tables,
    wasted_steps: usize,
}

impl<'p> Cursor<'p> {
    pub(crate) fn insert(&mut self, ticket: Ticket, guard: &Guard) {
        let steps = self.tables.insert(ticket, guard);
        self.charge(steps, guard);
    }

    /// Shows `goes_on` the nodes in order, until it returns false. It may miss tickets that a resize is
    /// moving.
    #[inline]
    pub(crate) fn scan<'g>(&mut self, guard: &'g Guard, goes_on: impl FnMut(&'g Node) -> bool)
    where
        'p: 'g,
    {
        let table = self.tables.current(guard);
        self.tables.settle(table, guard);
        let steps = table.calendar.scan(guard, goes_on);
        self.charge(steps, guard);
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
