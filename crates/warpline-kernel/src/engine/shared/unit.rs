//! What a worker books: an LP with its history and its pending events.
//!
//! A timeline is too heavy to give one to each of a million LPs, so in a large model several LPs
//! make one unit, and are booked together.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BTreeSet, BinaryHeap};

use crate::Model;
use crate::cross_state::Access;
use crate::engine::optimistic::halts::Posted;
use crate::engine::{Executor, Share};
use crate::history::{AntiMessage, Costs, Router, Saver, Timeline};
use crate::queue::Queue;
use crate::time::Moment;
use crate::time::{Envelope, Key};

/// The saver hears of the costs after this many events.
const EVENTS_PER_REVIEW: u64 = 32;

pub(super) struct Unit<M: Model, S: Saver<M>> {
    pub(super) pending: Pending<M>,
    pub(super) timeline: Timeline<M, S>,
    /// The event that the watchdog last stopped. It runs again only once GVT has reached it.
    pub(super) abandoned: Option<Key>,
    pub(super) posted_halt: Posted,
    /// Whether the commons count it as done.
    pub(super) is_counted_done: bool,
    /// The events and the rollbacks at the last review.
    reviewed: (u64, u64),
}

impl<M: Model, S: Saver<M>> Unit<M, S> {
    /// The share's queue must be empty.
    pub(super) fn new(share: Share<M>, saver: S) -> Self {
        Self {
            pending: Pending { events: BinaryHeap::new(), cancelled: BTreeSet::new() },
            is_counted_done: share.completion.is_complete(),
            timeline: Timeline::new(share.lps, share.completion, share.tally, saver),
            abandoned: None,
            posted_halt: None,
            reviewed: (0, 0),
        }
    }

    /// Its history must be empty.
    pub(super) fn into_share(mut self, keeps_events: bool) -> Share<M> {
        let mut queue = Queue::new();
        while keeps_events && let Some(envelope) = self.pending.pop() {
            queue.push(envelope);
        }
        let Timeline { lps, journal, tally, .. } = self.timeline;
        Share { lps, queue, completion: journal.completion, tally }
    }

    /// Undoes whatever has changed the LP in `slot` after `envelope`, or would be changed by it.
    #[inline]
    pub(super) fn bring_to(
        &mut self,
        (slot, envelope, access): (usize, &Envelope<M>, Access),
        gvt: Moment,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) {
        if self.timeline.is_straggler(slot, envelope) {
            self.timeline.roll_back(slot, envelope, executor, router);
        }
        if access == Access::Visit {
            self.timeline.outdate_readers(slot, envelope, gvt, router);
        }
    }

    /// The bytes of its uncommitted checkpoints and output.
    #[inline]
    pub(super) fn weight(&self) -> u64 {
        self.timeline.saver.bytes() + self.timeline.journal.bytes()
    }

    /// Lets the checkpoint interval follow the costs.
    pub(super) fn review(&mut self, nanoseconds_per_event: f64) {
        let counts = &self.timeline.statistics;
        let (events, rollbacks) =
            (counts.processed_events - self.reviewed.0, counts.rollbacks - self.reviewed.1);
        if events >= EVENTS_PER_REVIEW {
            self.reviewed = (counts.processed_events, counts.rollbacks);
            self.timeline.saver.adapt(Costs { nanoseconds_per_event, events, rollbacks });
        }
    }
}

/// A unit's events, in the full order. A cancelled one stays until it comes to the front.
pub(super) struct Pending<M: Model> {
    events: BinaryHeap<Reverse<Envelope<M>>>,
    cancelled: BTreeSet<AntiMessage>,
}

impl<M: Model> Pending<M> {
    pub(super) fn push(&mut self, envelope: Envelope<M>) {
        self.events.push(Reverse(envelope));
    }

    pub(super) fn cancel(&mut self, anti: AntiMessage) {
        self.cancelled.insert(anti);
    }

    /// The paper's GetMinLP.
    #[inline]
    pub(super) fn peek(&mut self) -> Option<&Envelope<M>> {
        while !self.cancelled.is_empty()
            && let Some(first) = self.events.peek_mut()
            && self.cancelled.remove(&AntiMessage::of(&first.0))
        {
            PeekMut::pop(first);
        }
        self.events.peek().map(|first| &first.0)
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Envelope<M>> {
        self.peek()?;
        self.events.pop().map(|first| first.0)
    }
}
