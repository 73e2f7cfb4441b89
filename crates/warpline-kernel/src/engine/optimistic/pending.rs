//! A worker's queue, less the events that have been cancelled.
//!
//! Finding an event in unsorted buckets is slow, so a cancelled one stays where it is, and its
//! anti-message waits for it at the front.

use std::collections::BTreeSet;

use crate::Model;
use crate::history::AntiMessage;
use crate::queue::Queue;
use crate::time::{Envelope, NEVER};

pub(super) struct Pending<M: Model> {
    pub(super) queue: Queue<M>,
    cancelled: BTreeSet<AntiMessage>,
    /// The time of the first in `cancelled`, or [`NEVER`].
    first_cancelled: u64,
}

impl<M: Model> Pending<M> {
    pub(super) fn new(queue: Queue<M>) -> Self {
        Self { queue, cancelled: BTreeSet::new(), first_cancelled: NEVER }
    }

    /// Cancels an event that is in the queue.
    pub(super) fn cancel(&mut self, anti: AntiMessage) {
        self.first_cancelled = self.first_cancelled.min(anti.key.time);
        self.cancelled.insert(anti);
    }

    #[inline(always)]
    pub(super) fn pop_before(&mut self, limit: u64) -> Option<Envelope<M>> {
        if let Some(envelope) = self.queue.pop_before(limit.min(self.first_cancelled)) {
            return Some(envelope);
        }
        if self.first_cancelled >= limit {
            return None;
        }
        self.drop_cancelled();
        self.queue.pop_before(limit)
    }

    pub(super) fn peek(&mut self) -> Option<&Envelope<M>> {
        if self.queue.peek()?.key.time >= self.first_cancelled {
            self.drop_cancelled();
        }
        self.queue.peek()
    }

    /// The queue, rid of every cancelled event.
    pub(super) fn purged(mut self) -> Queue<M> {
        if !self.cancelled.is_empty() {
            self.queue.extract(|event| self.cancelled.contains(&AntiMessage::of(event)), drop);
        }
        self.queue
    }

    #[inline(never)]
    fn drop_cancelled(&mut self) {
        while self.queue.peek().is_some_and(|first| self.cancelled.remove(&AntiMessage::of(first)))
        {
            self.queue.pop_before(NEVER);
        }
        self.first_cancelled = self.cancelled.first().map_or(NEVER, |anti| anti.key.time);
    }
}
