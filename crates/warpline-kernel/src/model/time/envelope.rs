//! An event with its address and its place in the order.

use std::cmp::Ordering;

use super::Moment;
use crate::model::Model;

/// Where an event came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Sender {
    /// This LP sent it, in `init` or in an event.
    Lp(u32),
    /// It was [injected](crate::PausedRun::inject) into a paused run.
    Injected,
}

/// The sender in the key of an injected event. No LP can have this id.
const INJECTOR: u32 = u32::MAX;

/// What identifies an event: its time, depth and sender, and the sender's send count.
///
/// Depth and count have 48 bits each, which one LP at ten million events a second would take
/// most of a year to use up. Packing them makes an envelope without payload half a cache line.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Key {
    /// See [`Clock::time_key`](super::Clock::time_key).
    pub(crate) time: u64,
    /// The depth, then the upper half of the sender.
    high: u64,
    /// The lower half of the sender, then the count.
    low: u64,
}

impl Key {
    /// The key of the `count`th event that `sender` sends, for `time`, from an event at `parent`.
    #[inline(always)]
    pub(crate) fn child(parent: Moment, time: u64, sender: u32, count: u64) -> Self {
        let depth = if time == parent.time { parent.depth + 1 } else { 0 };
        let sender = u64::from(sender);
        Self { time, high: depth << 16 | sender >> 16, low: sender << 48 | count }
    }

    #[inline(always)]
    pub(crate) fn moment(&self) -> Moment {
        Moment { time: self.time, depth: self.high >> 16 }
    }

    /// The sender's place in the order. It is no LP's id if the event was injected.
    pub(crate) fn sender(&self) -> u32 {
        (self.high << 16 | self.low >> 48) as u32
    }

    /// The sender's send count.
    pub(crate) fn count(&self) -> u64 {
        self.low << 16 >> 16
    }

    /// The key of the `count`th event that is injected for `time`.
    pub(crate) fn injected(time: u64, count: u64) -> Self {
        Self::child(Moment::START, time, INJECTOR, count)
    }

    pub(crate) fn origin(&self) -> Sender {
        if self.sender() == INJECTOR { Sender::Injected } else { Sender::Lp(self.sender()) }
    }

    /// The key's raw words. Their layout is part of the digest and of the save format.
    #[inline(always)]
    pub(crate) fn words(&self) -> [u64; 3] {
        [self.time, self.high, self.low]
    }

    #[inline(always)]
    pub(crate) fn from_words([time, high, low]: [u64; 3]) -> Self {
        Self { time, high, low }
    }
}

/// An event on its way to an LP. Envelopes sort in the order of the sequential run.
pub(crate) struct Envelope<M: Model> {
    pub(crate) key: Key,
    pub(crate) to: u32,
    /// After a rollback a sender may use a key again, for another event, while the cancelled one
    /// still waits in a queue. This tells the two apart. It has no part in the order. Its highest bit is
    /// [`TIMER`](Self::TIMER).
    pub(crate) incarnation: u32,
    pub(crate) event: M::Event,
}

impl<M: Model> Envelope<M> {
    /// Marks an event that runs only if its LP's [table of timers](crate::model::Timers) says so.
    pub(crate) const TIMER: u32 = 1 << 31;

    #[inline(always)]
    pub(crate) fn is_timer(&self) -> bool {
        self.incarnation & Self::TIMER != 0
    }

    #[inline(always)]
    pub(crate) fn moment(&self) -> Moment {
        self.key.moment()
    }

    /// The LP that sent the event, or its own if it was injected.
    pub(crate) fn sending_lp(&self) -> u32 {
        if self.key.sender() == INJECTOR { self.to } else { self.key.sender() }
    }

    /// Whether the model has a say in ties. If not, the order of keys is that of events.
    #[inline(always)]
    pub(crate) fn has_priority() -> bool {
        fn size_of_result<A, R>(_: impl Fn(A) -> R) -> usize {
            size_of::<R>()
        }
        size_of_result(M::priority) > 0
    }

    /// The same as `self < other`, arranged for the usual case of different times.
    #[inline(always)]
    pub(crate) fn precedes(&self, other: &Self) -> bool {
        if self.key.time == other.key.time {
            return self.break_tie(other).is_lt();
        }
        self.key.time < other.key.time
    }

    #[inline]
    fn break_tie(&self, other: &Self) -> Ordering {
        (self.moment().depth.cmp(&other.moment().depth))
            .then_with(|| M::priority(&self.event).cmp(&M::priority(&other.event)))
            .then_with(|| (self.key.high, self.key.low).cmp(&(other.key.high, other.key.low)))
    }
}

impl<M: Model> Clone for Envelope<M> {
    #[inline]
    fn clone(&self) -> Self {
        Self { event: self.event.clone(), ..*self }
    }
}

impl<M: Model> Ord for Envelope<M> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.time.cmp(&other.key.time).then_with(|| self.break_tie(other))
    }
}

impl<M: Model> PartialOrd for Envelope<M> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M: Model> PartialEq for Envelope<M> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<M: Model> Eq for Envelope<M> {}
