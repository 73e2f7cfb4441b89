//! The pending events of one partition, earliest first.
//!
//! Events wait unsorted in a [`Calendar`] of buckets, and only the bucket at the front is sorted,
//! as in the ladder queue of Tang, Goh and Thng. That takes constant time per event while the
//! bucket width suits the event rate, so the queue measures the rate and rebuilds itself when the
//! width is wrong. Whatever the buckets serve badly (ties, the far future, stragglers deep in a
//! large open bucket) goes through a heap or a comparison sort, which bounds the amortised cost
//! at O(log n) for any distribution of times.

mod calendar;
mod pending;
mod sort;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Clock, Envelope, Model};
use calendar::Calendar;
pub(crate) use pending::{AntiMessage, Pending};

/// The most bytes that an insertion moves to keep the open bucket sorted.
const INSERTION_BYTES: usize = 8192;
/// The factor by which the bucket width must be off to pay for a rebuild.
const TOLERANCE: f64 = 2.0;

struct Queue<M: Model> {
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
    fn new() -> Self {
        let (open, late) = (Vec::new(), BinaryHeap::new());
        Self { open, late, calendar: Calendar::new(), review: Review::new(0, 0) }
    }

    fn len(&self) -> usize {
        self.open.len() + self.late.len() + self.calendar.len()
    }

    /// Takes the next of `envelopes`, which is for `time`.
    #[inline(always)]
    fn push_next(&mut self, time: u64, envelopes: &mut impl Iterator<Item = Envelope<M>>) {
        match self.calendar.place(time) {
            Some(chunk) => envelopes.next().into_iter().for_each(|envelope| chunk.push(envelope)),
            None => envelopes.next().into_iter().for_each(|envelope| self.insert(envelope)),
        }
    }

    /// The earliest event.
    #[inline(always)]
    fn peek(&mut self) -> Option<&Envelope<M>> {
        if self.open.is_empty() || !self.late.is_empty() {
            self.settle();
        }
        self.open.last()
    }

    /// Takes the event that [`peek`](Self::peek) has just shown.
    #[inline(always)]
    fn pop_peeked(&mut self) -> Option<Envelope<M>> {
        self.open.pop()
    }

    /// Takes all events before `limit`, bucket by bucket, without sorting a bucket.
    #[inline(always)]
    fn take_before<T>(&mut self, limit: u64, taken: &mut Vec<T>, wrap: impl Fn(Envelope<M>) -> T) {
        let mut sorted = 0;
        if !self.calendar.is_laid_out() {
            self.rebuild(None);
        }
        while !(self.open.is_empty() && self.late.is_empty()) {
            self.settle();
            let Some(first) = self.open.pop_if(|first| first.key.time < limit) else { break };
            taken.push(wrap(first));
            sorted += 1;
        }
        let (events, empty_buckets) = self.calendar.take_before(limit, taken, wrap);
        self.review.record(sorted + events, empty_buckets);
        if self.review.credit == 0 && limit < M::Time::END {
            self.review_width(limit);
        }
    }

    /// The LP of an event that is due soon, whose state is worth prefetching.
    #[inline(always)]
    fn upcoming_lp(&self) -> Option<u32> {
        self.open.get(self.open.len().wrapping_sub(12)).map(|envelope| envelope.to)
    }

    /// Takes all events, in no order.
    fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        while let Some(envelope) = self.open.pop().or_else(|| Some(self.late.pop()?.0)) {
            take(envelope);
        }
        self.calendar.drain(take);
    }

    /// Shows all events, in no order.
    fn for_each(&self, show: &mut dyn FnMut(&Envelope<M>)) {
        self.open.iter().for_each(&mut *show);
        self.late.iter().for_each(|late| show(&late.0));
        self.calendar.for_each(show);
    }

    /// Takes an event that does not belong in the calendar's ring.
    #[inline(never)]
    fn insert(&mut self, envelope: Envelope<M>) {
        if !self.calendar.is_open_at(envelope.key.time) {
            return self.calendar.file_far(envelope);
        }
        let reach = (INSERTION_BYTES / size_of::<Envelope<M>>()).max(4);
        let floor = self.open.len().saturating_sub(reach);
        if self.open.last().is_none_or(|first| envelope.precedes(first)) {
            // As an event with no delay mostly does.
            self.open.push(envelope);
        } else if floor > 0 && self.open[floor].precedes(&envelope) {
            self.late.push(Reverse(envelope));
        } else {
            let at = floor + self.open[floor..].partition_point(|other| envelope.precedes(other));
            self.open.insert(at, envelope);
        }
        self.review.record(1, 0);
        if self.review.credit == 0 {
            self.review_width(self.open[self.open.len() - 1].key.time);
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
                sort::latest_first(&mut self.open);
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
            self.review_width(self.open[self.open.len() - 1].key.time);
            self.settle();
        }
    }

    /// Compares the bucket width with the event rate. No pending event is before `now`.
    #[cold]
    fn review_width(&mut self, now: u64) {
        let pending = self.len();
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
        let (mut events, mut times) = (Vec::with_capacity(self.len()), Vec::new());
        self.drain(&mut |envelope| {
            times.push(envelope.key.time);
            events.push(envelope);
        });
        let Some(&origin) = times.iter().min() else { return };
        let gap = gap.unwrap_or_else(|| leading_gap(M::Time::span, origin, &mut times));
        self.review = Review::new(origin, times.len());
        drop(times);
        self.calendar.lay_out(origin, gap, events);
    }
}

/// The mean distance between the earliest of `times`, of which `origin` is the first.
fn leading_gap(span: fn(u64, u64) -> f64, origin: u64, times: &mut [u64]) -> f64 {
    let sample = (times.len() / 8).max(32).min(times.len() - 1);
    let mut end = *times.select_nth_unstable(sample).1;
    if end == origin {
        end = times.iter().copied().filter(|&time| time > origin).min().unwrap_or(origin);
    }
    if end == origin { 1.0 } else { span(origin, end) / sample as f64 }
}
