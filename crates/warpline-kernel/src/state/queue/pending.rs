//! A queue, less the events that have been cancelled.
//!
//! Finding an event in unsorted buckets is slow, so a cancelled one stays where it is, and its
//! anti-message waits for it at the front.

use std::collections::BTreeSet;

use super::{Chunk, Queue};
use crate::model::{Effects, Envelope, Key, Model, NEVER};
use crate::state::{Entry, Placement};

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
    fn new() -> Self {
        Self { antis: BTreeSet::new(), earliest: NEVER }
    }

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
        Self { queue: Queue::new(), cancelled: Cancelled::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    /// Adds an event, outside the event loops.
    pub(crate) fn push(&mut self, envelope: Envelope<M>) {
        self.queue.push(envelope);
    }

    /// Adds all of `envelopes`, and leaves it empty.
    #[inline(never)]
    pub(crate) fn append(&mut self, envelopes: &mut Vec<Envelope<M>>) {
        while self.queue.calendar.file(envelopes, None, |_| false)
            && let Some(envelope) = envelopes.pop()
        {
            self.queue.push(envelope);
        }
    }

    /// Adds those of `sends` that are for the `own` partition, and moves the others to `leaving`.
    #[inline(always)]
    pub(crate) fn route(
        &mut self,
        sends: &mut Vec<Envelope<M>>,
        (placement, own): (&Placement, usize),
        leaving: &mut Chunk<M>,
    ) {
        let leaves = |lp: u32| placement.partition(lp) != own;
        while self.queue.calendar.file(sends, Some(leaving), leaves)
            && let Some(envelope) = sends.pop()
        {
            if leaves(envelope.to) { leaving.push(envelope) } else { self.queue.push(envelope) }
        }
    }

    /// Cancels an event that is in the queue.
    pub(crate) fn cancel(&mut self, anti: AntiMessage) {
        self.cancelled.insert(anti);
    }

    /// Takes the sends of the event that has just run which have no delay and whose LP `is_own`. They
    /// start at `first_send`, and no send before them is earlier than `deadline`. The other sends can
    /// then go on gathering.
    #[inline(always)]
    pub(crate) fn take_immediate(
        &mut self,
        effects: &mut Effects<M>,
        (first_send, deadline): (usize, u64),
        is_own: impl Fn(u32) -> bool,
    ) {
        let now = std::mem::replace(&mut effects.earliest, deadline);
        for at in (first_send..effects.sends.len()).rev() {
            let send = &effects.sends[at];
            if send.key.time == now && is_own(send.to) {
                self.queue.push(effects.sends.swap_remove(at));
            } else {
                effects.earliest = effects.earliest.min(send.key.time);
            }
        }
    }

    /// The earliest event, if its time is before `limit`.
    #[inline(always)]
    pub(crate) fn peek_before(&mut self, limit: u64) -> Option<&Envelope<M>> {
        if self.queue.peek()?.key.time >= self.cancelled.earliest {
            self.peek();
        }
        self.queue.open.last().filter(|first| first.key.time < limit)
    }

    /// Takes the event that [`peek_before`](Self::peek_before) has just shown.
    #[inline(always)]
    pub(crate) fn pop_peeked(&mut self) -> Envelope<M> {
        self.queue.pop_peeked().expect("an event has been shown")
    }

    /// Takes the earliest event, if its time is before `limit`.
    #[inline(always)]
    pub(crate) fn pop_before(&mut self, limit: u64) -> Option<Envelope<M>> {
        self.peek_before(limit)?;
        self.queue.pop_peeked()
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

    /// Moves the earliest events before `limit` to the end of `log`, unsorted, until it has taken
    /// `enough`. All that stay are later than these. Returns whether some before `limit` may stay.
    #[inline(always)]
    pub(crate) fn take_before(
        &mut self,
        limit: u64,
        enough: usize,
        log: &mut Vec<Entry<M>>,
    ) -> bool {
        let first = log.len();
        let has_more = self.queue.take_before(limit, enough, log);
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
        has_more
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

    /// Takes the events whose LP `leaves`, in no order, and drops the cancelled ones.
    #[cold]
    pub(crate) fn extract(
        &mut self,
        leaves: &dyn Fn(u32) -> bool,
        take: &mut dyn FnMut(Envelope<M>),
    ) {
        let cancelled = std::mem::replace(&mut self.cancelled, Cancelled::new());
        let is_cancelled = |event: &Envelope<M>| {
            event.key.time >= cancelled.earliest && cancelled.contains(&AntiMessage::of(event))
        };
        self.queue.extract(&|event| leaves(event.to) || is_cancelled(event), &mut |event| {
            if !is_cancelled(&event) {
                take(event);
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
