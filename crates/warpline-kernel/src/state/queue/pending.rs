//! A queue, less the events that have been cancelled.
//!
//! Finding an event in unsorted buckets is slow, so a cancelled one stays where it is, and its
//! anti-message waits for it at the front.

use std::collections::BTreeSet;

use super::{Chunk, FIXED_CREDIT, Queue};
use crate::model::{Clock, Effects, Envelope, Key, Model, NEVER};
use crate::state::{Entry, Placement};

const HASHES: usize = 256;
/// With this many events, a rebuild takes about as long as an epoch.
const LARGE: usize = 1 << 14;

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
    /// How many there are for each hash of a time. That spares most events the search.
    filter: Box<[u32; HASHES]>,
}

impl Cancelled {
    fn new() -> Self {
        Self { antis: BTreeSet::new(), earliest: NEVER, filter: Box::new([0; HASHES]) }
    }

    #[inline(always)]
    fn hash(time: u64) -> usize {
        (time.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASHES.ilog2())) as usize
    }

    fn insert(&mut self, anti: AntiMessage) {
        self.earliest = self.earliest.min(anti.key.time);
        self.filter[Self::hash(anti.key.time)] += u32::from(self.antis.insert(anti));
    }

    /// Returns whether the event was cancelled, and forgets its anti-message.
    #[inline(always)]
    fn annihilate<M: Model>(&mut self, event: &Envelope<M>) -> bool {
        self.filter[Self::hash(event.key.time)] > 0 && self.remove(&AntiMessage::of(event))
    }

    fn remove(&mut self, anti: &AntiMessage) -> bool {
        let was_cancelled = self.antis.remove(anti);
        if was_cancelled {
            self.earliest = self.antis.first().map_or(NEVER, |anti| anti.key.time);
            self.filter[Self::hash(anti.key.time)] -= 1;
        }
        was_cancelled
    }

    #[inline(always)]
    fn contains<M: Model>(&self, event: &Envelope<M>) -> bool {
        self.filter[Self::hash(event.key.time)] > 0 && self.antis.contains(&AntiMessage::of(event))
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

    /// How many events no anti-message waits for.
    pub(crate) fn uncancelled(&self) -> usize {
        self.queue.len() - self.cancelled.antis.len()
    }

    /// Keeps buckets of more than these `bytes` from being taken unsorted.
    #[inline]
    pub(crate) fn limit_buckets(&mut self, bytes: f64) {
        self.queue.calendar.limit_buckets(bytes);
    }

    /// Whether the queue may soon have a long rebuild.
    #[inline]
    pub(crate) fn is_review_near(&self) -> bool {
        let review = &self.queue.review;
        self.len() >= LARGE && review.events > 0 && review.credit < self.len() / 4
    }

    /// Reviews the bucket width, if at least half of that has been paid for. No event is before `now`.
    #[cold]
    pub(crate) fn review_early(&mut self, now: u64) {
        if self.queue.review.events > 0 && self.queue.review.credit < self.len() + FIXED_CREDIT / 2
        {
            self.queue.review_width(now);
        }
    }

    /// Forgets how the buckets were adapted to the delays so far.
    pub(crate) fn forget_sizing(&mut self) {
        self.queue.calendar.sizing.forget();
    }

    /// Frees the memory that holds no events.
    #[cold]
    pub(crate) fn free_buffers(&mut self) {
        self.queue.open.shrink_to_fit();
        self.queue.late.shrink_to_fit();
        self.queue.calendar.free_buffers();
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
        let is_ready = self.queue.late.is_empty()
            && (self.queue.open.last())
                .is_some_and(|first| first.key.time < limit.min(self.cancelled.earliest));
        if is_ready || self.has_event_before(limit) { self.queue.open.last() } else { None }
    }

    #[inline(never)]
    fn has_event_before(&mut self, limit: u64) -> bool {
        self.peek().is_some_and(|first| first.key.time < limit)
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
    #[inline]
    pub(crate) fn peek(&mut self) -> Option<&Envelope<M>> {
        while let Some(first) = self.queue.peek()
            && first.key.time >= self.cancelled.earliest
            && self.cancelled.annihilate(first)
        {
            self.queue.pop_peeked();
        }
        self.queue.peek()
    }

    /// Whether it is plain without a sort that no event is before `limit`.
    #[inline]
    pub(crate) fn is_plainly_empty_before(&self, limit: u64) -> bool {
        self.open_events() == 0
            && self.queue.calendar.is_plainly_empty_before(limit.min(M::Time::END))
    }

    /// The time of the earliest event, or [`NEVER`]. It avoids sorting a bucket that may yet run unsorted.
    pub(crate) fn next_time(&mut self) -> u64 {
        if let Some(time) = self.queue.search_earliest()
            && time < self.cancelled.earliest
        {
            return time;
        }
        self.peek().map_or(NEVER, |first| first.key.time)
    }

    /// About the `nth` event from the front, counted from 1, if the queue has so many in order.
    #[inline(always)]
    pub(crate) fn upcoming(&self, nth: usize) -> Option<&Envelope<M>> {
        self.queue.open.get(self.queue.open.len().wrapping_sub(nth))
    }

    /// Moves the earliest events before `limit` to the end of `log`, unsorted, until it has taken
    /// `enough`. All that stay are later than these. Returns whether some before `limit` may stay.
    /// It takes none if the next bucket is [too large](Self::limit_buckets).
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
            self.drop_cancelled(first, log);
        }
        has_more
    }

    /// How many events are for times whose bucket has been taken. They are in order.
    #[inline]
    pub(crate) fn open_events(&self) -> usize {
        self.queue.open.len() + self.queue.late.len()
    }

    /// Whether the next bucket lies wholly before `limit`, and it or a later one has events.
    #[inline]
    pub(crate) fn has_bucket_before(&self, limit: u64) -> bool {
        self.queue.calendar.has_bucket_before(limit.min(M::Time::END))
    }

    /// Moves the next such bucket that has events to the end of `log`, unsorted. There must be no
    /// [open events](Self::open_events).
    #[inline(never)]
    pub(crate) fn take_bucket_before(&mut self, limit: u64, log: &mut Vec<Entry<M>>) {
        let first = log.len();
        if self.queue.take_bucket_before(limit.min(M::Time::END), log, self.cancelled.earliest) {
            self.drop_cancelled(first, log);
        }
    }

    /// Drops the cancelled events from those at `first` and later in `log`.
    #[inline(never)]
    fn drop_cancelled(&mut self, first: usize, log: &mut Vec<Entry<M>>) {
        let times = log[first..].iter().map(|entry| entry.envelope.key.time);
        let (latest, mut index) = (times.max().unwrap_or(0), log.len());
        // The many anti-messages of a large rollback fill the usual filter. This has only those that are due.
        let bit = |time: u64| 1_u64 << (Cancelled::hash(time) % 64);
        let times = self.cancelled.antis.iter().map(|anti| anti.key.time);
        let due = times.take_while(|&time| time <= latest).fold(0, |due, time| due | bit(time));
        while index > first && self.cancelled.earliest <= latest {
            index -= 1;
            let event = &log[index].envelope;
            if due & bit(event.key.time) != 0 && self.cancelled.annihilate(event) {
                log.swap_remove(index);
            }
        }
    }

    /// Takes all events, in no order.
    #[cold]
    pub(crate) fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        self.queue.drain(&mut |envelope| {
            if !self.cancelled.annihilate(&envelope) {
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
        self.queue.extract(&|event| leaves(event.to) || cancelled.contains(event), &mut |event| {
            if !cancelled.contains(&event) {
                take(event);
            }
        });
    }

    /// Shows all events, in no order.
    #[cold]
    pub(crate) fn for_each(&self, show: &mut dyn FnMut(&Envelope<M>)) {
        self.queue.for_each(&mut |envelope| {
            if !self.cancelled.contains(envelope) {
                show(envelope);
            }
        });
    }
}
