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

/// The steps (nodes or buckets passed) that an operation may take. Any more count as wasted.
const ALLOWED_STEPS: usize = 3;
/// The estimated cost of a resize in steps: a part for each bucket, and a fixed part.
const RESIZE_STEPS_PER_BUCKET: usize = 8;
const RESIZE_STEPS: usize = 256;

/// Says that a partition may have work at `time`. The pool only orders these times, so the caller
/// chooses their unit.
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

/// One thread's handle to the pool. Each counts its own wasted steps, to avoid contention on a
/// shared counter.
pub(crate) struct Cursor<'p> {
    tables: &'p Tables,
    wasted_steps: usize,
}

impl<'p> Cursor<'p> {
    pub(crate) fn insert(&mut self, ticket: Ticket, guard: &Guard) {
        let steps = self.tables.insert(ticket, guard);
        self.charge(steps, guard);
    }

    /// Calls `on_node` on the nodes in time order, until it returns false. It may miss tickets that a
    /// resize is moving.
    #[inline]
    pub(crate) fn scan<'g>(&mut self, guard: &'g Guard, on_node: impl FnMut(&'g Node) -> bool)
    where
        'p: 'g,
    {
        let table = self.tables.current(guard);
        self.tables.settle(table, guard);
        let steps = table.calendar.scan(guard, on_node);
        self.charge(steps, guard);
    }

    /// Counts an operation's steps, and resizes the calendar once the wasted steps exceed the cost
    /// of a resize. This one rule covers growth, shrinking and a change of density.
    #[inline]
    fn charge(&mut self, steps: usize, guard: &Guard) {
        self.wasted_steps = (self.wasted_steps + steps).saturating_sub(ALLOWED_STEPS);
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
