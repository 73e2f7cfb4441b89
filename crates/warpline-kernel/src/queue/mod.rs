//! The pending events of one thread, earliest first.
//!
//! Events wait unsorted in a [`Calendar`] of buckets, and only the bucket at the front is sorted,
//! as in the ladder queue of Tang, Goh and Thng. That takes constant time per event while the
//! bucket width suits the event rate, so the queue measures the rate and rebuilds itself when the
//! width is wrong. Whatever the buckets serve badly (ties, the far future, stragglers deep in a
//! large open bucket) goes through a heap or a comparison sort, which bounds the amortised cost
//! at O(log n) for any distribution of times.

mod calendar;
mod sort;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Model;
use crate::time::{Clock, Envelope};
use calendar::Calendar;

/// The most bytes that an insertion moves to keep the open bucket sorted.
const INSERTION_BYTES: usize = 8192;
/// The factor by which the bucket width must be off to pay for a rebuild.
const TOLERANCE: f64 = 2.0;

pub(crate) struct Queue<M: Model> {
    /// The open bucket, latest first.
    open: Vec<Envelope<M>>,
    /// Events of the open bucket that belong too deep in it to insert.
    late: BinaryHeap<Reverse<Envelope<M>>>,
    calendar: Calendar<M>,
    review: Review,
}

/// The traffic through the open bucket since the width was last reviewed.
struct Review {
    /// The earliest pending time back then.
    since: u64,
    events: usize,
    /// Steps of work left until the next review. They pay for a rebuild in advance.
    credit: usize,
}

impl Review {
    fn new(since: u64, pending: usize) -> Self {
        Self { since, events: 0, credit: 2 * pending + 512 }
    }

    fn record(&mut self, events: usize, empty_buckets: usize) {
        self.events += events;
        self.credit = self.credit.saturating_sub(events + empty_buckets);
    }
}

impl<M: Model> Queue<M> {
    pub(crate) fn new() -> Self {
        let (open, late) = (Vec::new(), BinaryHeap::new());
        Self { open, late, calendar: Calendar::new(), review: Review::new(0, 0) }
    }

    pub(crate) fn len(&self) -> usize {
        self.open.len() + self.late.len() + self.calendar.len()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, envelope: Envelope<M>) {
        if let Some(due) = self.calendar.file(envelope) {
            self.insert(due);
        }
    }

    #[inline(never)]
    pub(crate) fn extend(&mut self, envelopes: impl Iterator<Item = Envelope<M>>) {
        envelopes.for_each(|envelope| self.push(envelope));
    }

    /// The earliest event.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> Option<&Envelope<M>> {
        if self.open.is_empty() || !self.late.is_empty() {
            self.settle();
        }
        self.open.last()
    }

    /// Takes the earliest event, if its time is before `limit`.
    #[inline(always)]
    pub(crate) fn pop_before(&mut self, limit: u64) -> Option<Envelope<M>> {
        if self.peek()?.key.time < limit { self.open.pop() } else { None }
    }

    /// The LP of an event that is due soon, whose state is worth prefetching.
    #[inline(always)]
    pub(crate) fn upcoming_lp(&self) -> Option<u32> {
        self.open.get(self.open.len().wrapping_sub(12)).map(|envelope| envelope.to)
    }

    /// Takes all events, in no order.
    fn drain(&mut self) -> Vec<Envelope<M>> {
        let mut all = self.calendar.drain();
        all.append(&mut self.open);
        all.extend(self.late.drain().map(|late| late.0));
        all
    }

    /// Hands the events that `leave` to `take`, and keeps the others where they are.
    pub(crate) fn extract(
        &mut self,
        leaves: impl Fn(&Envelope<M>) -> bool,
        mut take: impl FnMut(Envelope<M>),
    ) {
        self.open.extract_if(.., |envelope| leaves(envelope)).for_each(&mut take);
        extract_from_heap(&mut self.late, &leaves, &mut take);
        self.calendar.extract(leaves, take);
    }

    /// All events, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Envelope<M>> {
        self.open.iter().chain(self.late.iter().map(|late| &late.0)).chain(self.calendar.iter())
    }

    #[inline(never)]
    fn insert(&mut self, envelope: Envelope<M>) {
        let reach = (INSERTION_BYTES / size_of::<Envelope<M>>()).max(4);
        let floor = self.open.len().saturating_sub(reach);
        if floor > 0 && self.open[floor].precedes(&envelope) {
            self.late.push(Reverse(envelope));
        } else {
            let at = floor + self.open[floor..].partition_point(|other| envelope.precedes(other));
            self.open.insert(at, envelope);
        }
        self.review.record(1, 0);
        if self.review.credit == 0 {
            self.review_width();
        }
    }

    /// Puts the earliest event, if there is any, at the end of `open`.
    #[inline(never)]
    fn settle(&mut self) {
        match (self.open.last(), self.late.peek()) {
            (Some(first), Some(late)) if late.0.precedes(first) => {
                self.open.extend(self.late.pop().map(|late| late.0));
            }
            (Some(_), _) => {}
            (None, Some(_)) => {
                self.open.extend(self.late.drain().map(|late| late.0));
                self.open.sort_unstable_by(|a, b| b.cmp(a));
            }
            (None, None) => self.open_next(),
        }
    }

    fn open_next(&mut self) {
        if self.calendar.len() == 0 {
            return;
        }
        if !self.calendar.is_laid_out() {
            self.rebuild(None);
        }
        let empty_buckets = self.calendar.open_next(&mut self.open);
        self.review.record(self.open.len(), empty_buckets);
        if self.review.credit == 0 {
            self.review_width();
            self.settle();
        }
    }

    /// Compares the bucket width with the event rate. `open` must not be empty.
    #[cold]
    fn review_width(&mut self) {
        let (now, pending) = (self.open[self.open.len() - 1].key.time, self.len());
        let gap = M::Time::span(self.review.since, now) / self.review.events as f64;
        self.review = Review::new(now, pending);
        if gap > 0.0 && !(1.0 / TOLERANCE..TOLERANCE).contains(&self.calendar.misfit(gap, pending))
        {
            self.rebuild(Some(gap));
        } else if self.calendar.is_ahead_of(now) {
            self.rebuild(None);
        }
    }

    /// Lays the calendar out for events `gap` apart, or as far apart as the earliest pending ones.
    #[cold]
    fn rebuild(&mut self, gap: Option<f64>) {
        let events = self.drain();
        let mut times: Vec<u64> = events.iter().map(|envelope| envelope.key.time).collect();
        let Some(&origin) = times.iter().min() else { return };
        let gap = gap.unwrap_or_else(|| leading_gap::<M>(origin, &mut times));
        self.calendar.lay_out(origin, gap, events);
        self.review = Review::new(origin, times.len());
    }
}

fn extract_from_heap<T: Ord>(
    heap: &mut BinaryHeap<Reverse<T>>,
    leaves: impl Fn(&T) -> bool,
    take: impl FnMut(T),
) {
    let mut all = std::mem::take(heap).into_vec();
    all.extract_if(.., |item| leaves(&item.0)).map(|item| item.0).for_each(take);
    *heap = all.into();
}

/// The mean distance between the earliest of `times`, of which `origin` is the first.
fn leading_gap<M: Model>(origin: u64, times: &mut [u64]) -> f64 {
    let sample = (times.len() / 8).max(32).min(times.len() - 1);
    let mut end = *times.select_nth_unstable(sample).1;
    if end == origin {
        end = times.iter().copied().filter(|&time| time > origin).min().unwrap_or(origin);
    }
    if end == origin { 1.0 } else { M::Time::span(origin, end) / sample as f64 }
}
