//! A queue, less the events that have been cancelled.
//!
//! Finding an event in unsorted buckets is slow, so a cancelled one stays where it is, and its
//! anti-message waits for it at the front.

use std::collections::BTreeSet;

use super::Queue;
use crate::model::{Envelope, Key, Model, NEVER};
use crate::state::Entry;

/// Cancels the event with the same key, receiver and incarnation.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct AntiMessage {
    pub(crate) key: Key,
    pub(crate) to: u32,
    pub(crate) incarnation: u32,
}

impl AntiMessage {
    #[inline(always)]
    pub(crate) fn of<M: Model>(envelope: &Envelope<M>) -> Self {
        Self { key: envelope.key, to: envelope.to, incarnation: envelope.incarnation }
    }
}

/// The anti-messages whose events are still in the queue.
struct Cancelled {
    antis: BTreeSet<AntiMessage>,
    /// The time of the first, or [`NEVER`].
    earliest: u64,
}

impl Cancelled {
    fn insert(&mut self, anti: AntiMessage) {
        self.earliest = self.earliest.min(anti.key.time);
        self.antis.insert(anti);
    }

    /// Returns whether the event was cancelled, and forgets its anti-message.
    fn annihilate(&mut self, event: &AntiMessage) -> bool {
        let was_cancelled = self.antis.remove(event);
        if was_cancelled {
            self.earliest = self.antis.first().map_or(NEVER, |anti| anti.key.time);
        }
        was_cancelled
    }

    fn contains(&self, event: &AntiMessage) -> bool {
        self.antis.contains(event)
    }
}

pub(crate) struct Pending<M: Model> {
    queue: Queue<M>,
    cancelled: Cancelled,
}

impl<M: Model> Pending<M> {
    pub(crate) fn new() -> Self {
        let cancelled = Cancelled { antis: BTreeSet::new(), earliest: NEVER };
        Self { queue: Queue::new(), cancelled }
    }

    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    /// Adds an event, outside the event loops.
    #[inline(never)]
    pub(crate) fn push(&mut self, envelope: Envelope<M>) {
        self.queue.push_next(envelope.key.time, &mut [envelope].into_iter());
    }

    /// Adds all of `envelopes`, and leaves it empty.
    #[inline(never)]
    pub(crate) fn append(&mut self, envelopes: &mut Vec<Envelope<M>>) {
        let mut envelopes = envelopes.drain(..);
        while let Some(next) = envelopes.as_slice().first() {
            self.queue.push_next(next.key.time, &mut envelopes);
        }
    }

    /// Adds the next of `envelopes`, which is for `time`, in a loop that is worth its own copy of the code.
    #[inline(always)]
    pub(crate) fn push_next(
        &mut self,
        time: u64,
        envelopes: &mut impl Iterator<Item = Envelope<M>>,
    ) {
        self.queue.push_next(time, envelopes);
    }

    /// Cancels an event that is in the queue.
    pub(crate) fn cancel(&mut self, anti: AntiMessage) {
        self.cancelled.insert(anti);
    }

    /// Takes the earliest event, if its time is before `limit`.
    #[inline(always)]
    pub(crate) fn pop_before(&mut self, limit: u64) -> Option<Envelope<M>> {
        let mut time = self.queue.peek()?.key.time;
        if time >= self.cancelled.earliest {
            time = self.peek()?.key.time;
        }
        if time < limit { self.queue.pop_peeked() } else { None }
    }

    /// The earliest event.
    #[inline(never)]
    pub(crate) fn peek(&mut self) -> Option<&Envelope<M>> {
        while let Some(first) = self.queue.peek()
            && first.key.time >= self.cancelled.earliest
            && self.cancelled.annihilate(&AntiMessage::of(first))
        {
            self.queue.pop_peeked();
        }
        self.queue.peek()
    }

    /// The time of the earliest event, or [`NEVER`].
    pub(crate) fn next_time(&mut self) -> u64 {
        self.peek().map_or(NEVER, |first| first.key.time)
    }

    /// The LP of an event that is due soon, whose state is worth prefetching.
    #[inline(always)]
    pub(crate) fn upcoming_lp(&self) -> Option<u32> {
        self.queue.upcoming_lp()
    }

    /// Moves all events before `limit` to the end of `log`, roughly in order, without sorting them.
    #[inline(always)]
    pub(crate) fn take_before(&mut self, limit: u64, log: &mut Vec<Entry<M>>) {
        let first = log.len();
        self.queue.take_before(limit, log, Entry::new);
        if self.cancelled.earliest < limit {
            let mut kept = first;
            for index in first..log.len() {
                let is_cancelled =
                    self.cancelled.annihilate(&AntiMessage::of(&log[index].envelope));
                log.swap(kept, index);
                kept += usize::from(!is_cancelled);
            }
            log.truncate(kept);
        }
    }

    /// Takes all events, in no order.
    #[cold]
    pub(crate) fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        self.queue.drain(&mut |envelope| {
            if !self.cancelled.annihilate(&AntiMessage::of(&envelope)) {
                take(envelope);
            }
        });
    }

    /// Shows all events, in no order.
    #[cold]
    pub(crate) fn for_each(&self, show: &mut dyn FnMut(&Envelope<M>)) {
        self.queue.for_each(&mut |envelope| {
            if !self.cancelled.contains(&AntiMessage::of(envelope)) {
                show(envelope);
            }
        });
    }
}
