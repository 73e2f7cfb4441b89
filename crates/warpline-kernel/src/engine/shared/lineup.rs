//! Putting simultaneous events of different units in order, for models that visit.
//!
//! The pool knows only moments. That is enough while events of one moment cannot affect each other,
//! but through visits they can, and in an arbitrary order they may undo each other exponentially
//! often. Priorities are in the payloads, which only one thread may read at a time, hence the lock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Mutex;

use super::pool::Ticket;
use crate::Model;
use crate::engine::threads::lock;
use crate::time::{Envelope, Moment};

type Place<M> = Reverse<(Envelope<M>, Ticket)>;

/// Tickets that have left the pool, each behind a copy of what was then its unit's next event.
pub(super) struct Lineup<M: Model>(Mutex<BinaryHeap<Place<M>>>);

impl<M: Model> Lineup<M> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(BinaryHeap::new()))
    }

    pub(super) fn earliest(&self) -> Moment {
        lock(&self.0).peek().map_or(Moment::NEVER, |first| first.0.1.moment)
    }

    pub(super) fn push(&self, event: Envelope<M>, ticket: Ticket) {
        lock(&self.0).push(Reverse((event, ticket)));
    }

    /// Takes the first ticket, if `book` succeeds with it.
    pub(super) fn pop_if<B>(
        &self,
        book: impl FnOnce(Ticket) -> Option<B>,
    ) -> Option<(Envelope<M>, Ticket, B)> {
        let mut tickets = lock(&self.0);
        let first = tickets.peek_mut()?;
        let booking = book(first.0.1)?;
        let Reverse((event, ticket)) = PeekMut::pop(first);
        Some((event, ticket, booking))
    }
}
