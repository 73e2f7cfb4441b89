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
mod sizing;
mod sort;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Clock, Envelope, Model, NEVER};
use crate::state::Entry;
use calendar::Calendar;
pub(crate) use calendar::Chunk;
pub(crate) use pending::{AntiMessage, Pending};

/// The most bytes that an insertion moves to keep the open bucket sorted.
const INSERTION_BYTES: usize = 8192;
/// The factor by which the bucket width must be off to pay for a rebuild.
const TOLERANCE: f64 = 2.0;
/// The steps of work between two reviews of the width, beyond two for each pending event.
const FIXED_CREDIT: usize = 512;
/// So many searches of a bucket for its earliest time still cost less than sorting it.
const SEARCHES_PER_SORT: i64 = 8;

struct Queue<M: Model> {
    /// The open bucket, latest first.
    open: Vec<Envelope<M>>,
    /// Events of the open bucket that belong too deep in it to insert.
    late: BinaryHeap<Reverse<Envelope<M>>>,
    calendar: Calendar<M>,
    review: Review,
    /// The steps that searches for the earliest time may still take. Events that are taken in batches earn them.
    search_credit: i64,
}

/// The traffic through the open bucket since the width was last reviewed.
struct Review {
    /// The earliest pending time back then.
    since: u64,
    events: usize,
    /// Those that were sent into the open bucket, for later than its front. Narrower buckets would spare that.
    insertions: usize,
    /// Steps of work left until the next review. They pay for a rebuild in advance.
    credit: usize,
}

impl Review {
    fn new(since: u64, pending: usize) -> Self {
        Self { since, events: 0, insertions: 0, credit: 2 * pending + FIXED_CREDIT }
    }

    fn record(&mut self, events: usize, empty_buckets: usize) {
        self.events += events;
        self.credit = self.credit.saturating_sub(events + empty_buckets);
    }
}

impl<M: Model> Queue<M> {
    fn new() -> Self {
        let (open, late) = (Vec::new(), BinaryHeap::new());
        Self { open, late, calendar: Calendar::new(), review: Review::new(0, 0), search_credit: 0 }
    }

    fn len(&self) -> usize {
        self.open.len() + self.late.len() + self.calendar.len()
    }

    /// The earliest event.
    #[inline(always)]
    fn peek(&mut self) -> Option<&Envelope<M>> {
        if self.open.is_empty() || !self.late.is_empty() {
            self.settle();
        }
        self.open.last()
    }

    /// The earliest time, unless the front is sorted already, or has been searched so often that it had better be.
    fn search_earliest(&mut self) -> Option<u64> {
        if !(self.open.is_empty() && self.late.is_empty()) {
            return None;
        } else if self.search_credit < 0 {
            // The caller sorts the bucket now, and that settles the debt.
            self.search_credit = 0;
            return None;
        }
        let (mut earliest, mut events) = (NEVER, 0);
        let empty_buckets = self.calendar.for_earliest(|event| {
            (earliest, events) = (earliest.min(event.key.time), events + 1);
        });
        self.search_credit -= events + empty_buckets as i64;
        Some(earliest)
    }

    /// Takes the event that [`peek`](Self::peek) has just shown.
    #[inline(always)]
    fn pop_peeked(&mut self) -> Option<Envelope<M>> {
        self.open.pop()
    }

    /// See [`Pending::take_before`].
    #[inline(always)]
    fn take_before(&mut self, limit: u64, enough: usize, log: &mut Vec<Entry<M>>) -> bool {
        let first = log.len();
        if !self.calendar.is_laid_out() {
            self.rebuild(None);
        }
        if self.calendar.is_too_large(self.open.len() + self.late.len()) {
            return true;
        }
        while !(self.open.is_empty() && self.late.is_empty()) {
            self.settle();
            let Some(first) = self.open.pop_if(|first| first.key.time < limit) else { break };
            log.push(Entry::new(first));
        }
        let (mut empty_buckets, mut has_more) = (0, true);
        while has_more && log.len() - first < enough {
            let before = log.len();
            has_more = self.calendar.take_bucket(limit.min(M::Time::END), log);
            empty_buckets += usize::from(has_more && log.len() == before);
            if has_more && self.calendar.is_next_too_large() {
                break;
            }
        }
        self.review.record(log.len() - first, empty_buckets);
        self.search_credit += SEARCHES_PER_SORT * (log.len() - first) as i64;
        if self.review.credit == 0 && !has_more && limit < M::Time::END {
            self.review_width(limit);
        }
        has_more
    }

    /// See [`Pending::take_bucket_before`]. Returns whether `time` is in that bucket or before.
    #[inline(always)]
    fn take_bucket_before(&mut self, limit: u64, log: &mut Vec<Entry<M>>, time: u64) -> bool {
        let (first, mut buckets) = (log.len(), 0);
        while log.len() == first && self.calendar.has_bucket_before(limit) {
            self.calendar.take_bucket(limit, log);
            buckets += 1;
        }
        let has_reached = time < limit && self.calendar.is_open_at(time);
        self.review.record(log.len() - first, buckets);
        self.search_credit += SEARCHES_PER_SORT * (log.len() - first) as i64;
        if self.review.credit == 0
            && let Some(now) = log[first..].iter().map(|entry| entry.envelope.key.time).max()
        {
            self.review_width(now);
        }
        has_reached
    }

    /// Takes all events, in no order.
    fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        while let Some(envelope) = self.open.pop().or_else(|| Some(self.late.pop()?.0)) {
            take(envelope);
        }
        self.calendar.drain(take);
    }

    /// Takes the events that are `wanted`, in no order.
    fn extract(
        &mut self,
        wanted: &dyn Fn(&Envelope<M>) -> bool,
        take: &mut dyn FnMut(Envelope<M>),
    ) {
        let mut others = self.calendar.extract(wanted, take);
        others.extend(self.late.drain().map(|late| late.0));
        // Latest first, so that each goes back on top.
        for event in std::mem::take(&mut self.open).into_iter().chain(others) {
            if wanted(&event) { take(event) } else { self.push(event) }
        }
    }

    /// Shows all events, in no order.
    fn for_each(&self, show: &mut dyn FnMut(&Envelope<M>)) {
        self.open.iter().for_each(&mut *show);
        self.late.iter().for_each(|late| show(&late.0));
        self.calendar.for_each(show);
    }

    #[inline(never)]
    fn push(&mut self, envelope: Envelope<M>) {
        if !self.calendar.is_open_at(envelope.key.time) {
            return self.calendar.file_ahead(envelope);
        }
        let reach = (INSERTION_BYTES / size_of::<Envelope<M>>()).max(4);
        let floor = self.open.len().saturating_sub(reach);
        let is_later = self.open.last().is_some_and(|first| first.key.time < envelope.key.time);
        self.review.insertions += usize::from(is_later);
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
        let is_short = self.calendar.sizing.review_span(self.review.events, pending);
        let traffic = (self.review.insertions, self.review.events);
        let is_resized = gap > 0.0 && self.calendar.sizing.review_narrowing(traffic, gap, pending);
        self.review = Review::new(now, pending);
        let fits = (1.0 / TOLERANCE..TOLERANCE).contains(&self.calendar.misfit(gap, pending));
        if gap > 0.0 && (is_short || is_resized || !fits) {
            self.rebuild(Some(gap));
        } else if self.calendar.is_ahead_of(now) {
            self.rebuild(None);
        }
    }

    /// Lays the calendar out for events `gap` apart, or as far apart as the earliest pending ones.
    #[cold]
    fn rebuild(&mut self, gap: Option<f64>) {
        let (mut origin, mut times, pending) = (NEVER, Vec::new(), self.len());
        let mut lower = |event: &Envelope<M>| origin = origin.min(event.key.time);
        self.open.iter().chain(self.late.iter().map(|late| &late.0)).for_each(&mut lower);
        self.calendar.for_earliest(&mut lower);
        if gap.is_none() {
            self.for_each(&mut |event| times.push(event.key.time));
        }
        if pending > 0 {
            let gap = gap.unwrap_or_else(|| leading_gap(M::Time::span, origin, times));
            let mut others = std::mem::take(&mut self.open);
            others.extend(self.late.drain().map(|late| late.0));
            self.review = Review::new(origin, pending);
            self.calendar.lay_out(origin, gap, others);
        }
    }
}

/// The mean distance between the earliest of `times`, of which `origin` is the first.
fn leading_gap(span: fn(u64, u64) -> f64, origin: u64, mut times: Vec<u64>) -> f64 {
    let sample = (times.len() / 8).max(32).min(times.len() - 1);
    let mut end = *times.select_nth_unstable(sample).1;
    if end == origin {
        end = times.iter().copied().filter(|&time| time > origin).min().unwrap_or(origin);
    }
    if end == origin { 1.0 } else { span(origin, end) / sample as f64 }
}
