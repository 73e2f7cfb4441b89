//! The events that are not due yet: a ring of unsorted buckets, and a heap beyond it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use super::sort::Sorter;
use crate::model::{Clock, Envelope, Model, TimeScale};
use crate::state::memory::{Buffer, Managed, prefetch, prefetch_all};

/// Buckets grow by chunks of this size, which are reused while still in the cache.
const CHUNK_BYTES: usize = 2048;
/// The ring spans this many times the mean wait of an event. By Markov's inequality, at most the
/// inverse share of all events then takes the slow way through the heap.
const SPAN: usize = 16;

/// Adding this to a position leaves the nearest integer in the low bits. It is cheaper than a
/// saturating cast, and monotonic as far as it matters: any negative sum gives a negative number.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// The number of the bucket at the origin.
const FIRST_BUCKET: i64 = ROUNDER.to_bits() as i64;

pub(super) type Chunk<M> = Buffer<Envelope<M>>;

pub(super) struct Calendar<M: Model> {
    /// The chunk being filled for each bucket after the current one. The length is a power of two.
    filling: Vec<Chunk<M>>,
    /// Each bucket's full chunks.
    filled: Vec<Vec<Chunk<M>>>,
    in_ring: usize,
    far: BinaryHeap<Reverse<Envelope<M>>>,
    /// Events that came before the first layout.
    unfiled: Vec<Envelope<M>>,
    spare: Vec<Chunk<M>>,
    /// Scratch space for the events that stay when a part of a bucket is taken.
    later: Vec<Envelope<M>>,
    scale: Scale,
    /// The number of the open bucket.
    current: i64,
    sorter: Sorter,
}

/// Maps a time to its bucket. Only its being monotonic matters for correctness.
#[derive(Clone, Copy)]
struct Scale {
    origin: u64,
    buckets_per_time: f64,
}

impl Scale {
    #[inline(always)]
    fn position<M: Model>(self, envelope: &Envelope<M>) -> f64 {
        M::Time::span(self.origin, envelope.key.time) * self.buckets_per_time
    }

    #[inline(always)]
    fn bucket<M: Model>(self, envelope: &Envelope<M>) -> i64 {
        self.bucket_at::<M>(envelope.key.time)
    }

    #[inline(always)]
    fn bucket_at<M: Model>(self, time: u64) -> i64 {
        (M::Time::span(self.origin, time) * self.buckets_per_time + ROUNDER).to_bits() as i64
    }
}

/// Larger buckets cost less to open, but more events are sent into the open one.
fn events_per_bucket(pending: usize) -> f64 {
    (2.0 * (pending as f64).sqrt()).clamp(8.0, 1024.0)
}

impl<M: Model> Calendar<M> {
    pub(super) fn new() -> Self {
        Self {
            filling: Vec::new(),
            filled: Vec::new(),
            in_ring: 0,
            far: BinaryHeap::new(),
            unfiled: Vec::new(),
            spare: Vec::new(),
            later: Vec::new(),
            scale: Scale { origin: 0, buckets_per_time: 0.0 },
            current: FIRST_BUCKET - 1,
            sorter: Sorter::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.in_ring + self.far.len() + self.unfiled.len()
    }

    pub(super) fn is_laid_out(&self) -> bool {
        !self.filling.is_empty()
    }

    /// The best width of a bucket. One below a tick would only add empty buckets.
    fn width(gap: f64, pending: usize) -> f64 {
        let least = if TimeScale::of::<M::Time>() == TimeScale::Ticks { 1.0 } else { 0.0 };
        (gap * events_per_bucket(pending)).max(least)
    }

    /// How far the layout is from the best one for `pending` events that are `gap` apart: 1 is ideal.
    pub(super) fn misfit(&self, gap: f64, pending: usize) -> f64 {
        let outgrown = ring_size(pending) > 2 * self.filling.len();
        if outgrown { 0.0 } else { Self::width(gap, pending) * self.scale.buckets_per_time }
    }

    /// Whether the open bucket lies well past `time`, as after a jump that stragglers undid.
    pub(super) fn is_ahead_of(&self, time: u64) -> bool {
        let Scale { origin, buckets_per_time } = self.scale;
        let behind =
            if time < origin { -M::Time::span(time, origin) } else { M::Time::span(origin, time) };
        (self.current - FIRST_BUCKET) as f64 - behind * buckets_per_time > SPAN as f64
    }

    /// Starts again, empty, with the first bucket at `origin`, and files `events`.
    pub(super) fn lay_out(&mut self, origin: u64, gap: f64, mut events: Vec<Envelope<M>>) {
        let width = Self::width(gap, events.len());
        self.scale = Scale { origin, buckets_per_time: (1.0 / width).clamp(1e-300, 1e300) };
        self.current = FIRST_BUCKET - 1;
        self.filling.resize_with(ring_size(events.len()), || Buffer::new_in(Managed));
        self.filled.resize_with(self.filling.len(), Vec::new);
        while let Some(envelope) = events.pop() {
            self.file_ahead(envelope);
            // Handing memory back on the way keeps the peak near one copy of the events.
            if events.capacity() - events.len() > (1 << 20) / size_of::<Envelope<M>>() {
                events.shrink_to_fit();
            }
        }
    }

    /// The chunk that an event for `time` must be pushed to, if it belongs in the ring.
    ///
    /// The event itself is not needed for that. So a caller can copy it there whole, which is much
    /// faster than passing it on field by field.
    #[inline(always)]
    pub(super) fn place(&mut self, time: u64) -> Option<&mut Chunk<M>> {
        let (bucket, size) = (self.scale.bucket_at::<M>(time), self.filling.len());
        if bucket.wrapping_sub(self.current + 1) as u64 >= size as u64 {
            return None;
        }
        let index = bucket as usize & (size - 1);
        if self.filling[index].len() == self.filling[index].capacity() {
            self.start_chunk(index);
        }
        self.in_ring += 1;
        let chunk = &mut self.filling[index];
        // The next push to this bucket is a while away, which is time to fetch its line.
        prefetch(chunk, chunk.len() + 2);
        Some(chunk)
    }

    /// Whether an event for `time` belongs to the open bucket or before.
    #[inline(always)]
    pub(super) fn is_open_at(&self, time: u64) -> bool {
        self.scale.bucket_at::<M>(time) <= self.current
    }

    #[inline(never)]
    fn file_ahead(&mut self, envelope: Envelope<M>) {
        assert!(!self.is_open_at(envelope.key.time), "an event was filed behind the open bucket");
        match self.place(envelope.key.time) {
            Some(chunk) => chunk.push(envelope),
            None => self.file_far(envelope),
        }
    }

    #[inline(never)]
    pub(super) fn file_far(&mut self, envelope: Envelope<M>) {
        if self.is_laid_out() {
            self.far.push(Reverse(envelope));
        } else {
            self.unfiled.push(envelope);
        }
    }

    #[inline(never)]
    fn start_chunk(&mut self, index: usize) {
        let capacity = (CHUNK_BYTES / size_of::<Envelope<M>>()).max(2);
        let chunk = self.spare.pop().unwrap_or_else(|| Buffer::with_capacity_in(capacity, Managed));
        let full = mem::replace(&mut self.filling[index], chunk);
        if !full.is_empty() {
            self.filled[index].push(full);
        }
    }

    /// Moves the next bucket that has events into `open`, latest first, and returns how many empty
    /// ones it passed. The calendar must be laid out and not empty, and `open` must be empty.
    pub(super) fn open_next(&mut self, open: &mut Vec<Envelope<M>>) -> usize {
        self.skip_to_far();
        let (mask, start) = (self.filling.len() - 1, self.current + 1);
        self.current = start;
        while self.filling[self.current as usize & mask].is_empty() {
            self.current += 1;
        }
        let index = self.current as usize & mask;
        let chunks = &mut self.filled[index];
        chunks.push(take_chunk(&mut self.filling[index]));
        let (scale, base) = (self.scale, (self.current - FIRST_BUCKET) as f64 - 0.5);
        self.sorter.sort(chunks, open, |envelope| scale.position(envelope) - base);
        self.spare.append(chunks);
        self.in_ring -= open.len();
        self.admit_far();
        (self.current - start) as usize
    }

    /// Takes the events before `limit`, unsorted. Returns their number, and that of the empty buckets
    /// that it passed.
    #[inline(always)]
    pub(super) fn take_before<T>(
        &mut self,
        limit: u64,
        taken: &mut Vec<T>,
        wrap: impl Fn(Envelope<M>) -> T,
    ) -> (usize, usize) {
        let (mut events, mut empty_buckets) = (0, 0);
        let limit = limit.min(M::Time::END);
        loop {
            if self.in_ring == 0 && self.far.peek().is_none_or(|far| far.0.key.time >= limit) {
                break;
            }
            self.skip_to_far();
            // The bucket of `limit` itself may hold events on both sides of it.
            let (bucket, last) = (self.current + 1, self.scale.bucket_at::<M>(limit));
            if limit == 0 || bucket > self.scale.bucket_at::<M>(limit - 1) {
                break;
            }
            let index = bucket as usize & (self.filling.len() - 1);
            let mut chunks = mem::take(&mut self.filled[index]);
            if self.filling[index].is_empty() {
                empty_buckets += 1;
            } else {
                chunks.push(take_chunk(&mut self.filling[index]));
            }
            for at in 0..chunks.len() {
                chunks.get(at + 1).inspect(|next| prefetch_all(next));
                self.in_ring -= chunks[at].len();
                events += chunks[at].len();
                let chunk = &mut chunks[at];
                if bucket >= last {
                    // Which side an event is on cannot be predicted, so they are parted with no branch.
                    let mut due = 0;
                    for next in 0..chunk.len() {
                        let is_due = chunk[next].key.time < limit;
                        chunk.swap(due, next);
                        due += usize::from(is_due);
                    }
                    self.later.extend(chunk.drain(due..));
                }
                taken.extend(chunk.drain(..).map(&wrap));
            }
            self.spare.append(&mut chunks);
            self.filled[index] = chunks;
            if bucket >= last {
                events -= self.later.len();
                while let Some(envelope) = self.later.pop() {
                    self.file_ahead(envelope);
                }
                break;
            }
            self.current = bucket;
            self.admit_far();
        }
        (events, empty_buckets)
    }

    /// If the ring is empty, moves it to the first far event, of which there must be one.
    #[inline(never)]
    fn skip_to_far(&mut self) {
        if self.in_ring == 0 {
            self.scale.origin = self.far.peek().expect("the calendar is not empty").0.key.time;
            self.current = FIRST_BUCKET - 1;
            self.admit_far();
        }
    }

    /// Files the far events that the ring now reaches.
    #[inline(never)]
    fn admit_far(&mut self) {
        let last = self.current + self.filling.len() as i64;
        while self.far.peek().is_some_and(|far| self.scale.bucket(&far.0) <= last) {
            let Some(Reverse(envelope)) = self.far.pop() else { return };
            self.file_ahead(envelope);
        }
    }

    pub(super) fn for_each(&self, show: &mut dyn FnMut(&Envelope<M>)) {
        for chunk in self.filling.iter().chain(self.filled.iter().flatten()) {
            chunk.iter().for_each(&mut *show);
        }
        self.unfiled.iter().for_each(&mut *show);
        self.far.iter().for_each(|far| show(&far.0));
    }

    /// Takes all events, in no order. Each chunk is freed on the way, for `take` to reuse.
    pub(super) fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        mem::take(&mut self.unfiled).into_iter().for_each(&mut *take);
        mem::take(&mut self.far).into_iter().for_each(|far| take(far.0));
        for (filling, filled) in self.filling.iter_mut().zip(&mut self.filled) {
            while let Some(envelope) = filling.pop() {
                take(envelope);
                if filling.is_empty() {
                    *filling = filled.pop().unwrap_or_else(|| Buffer::new_in(Managed));
                }
            }
        }
        self.in_ring = 0;
    }
}

fn take_chunk<T>(chunk: &mut Buffer<T>) -> Buffer<T> {
    mem::replace(chunk, Buffer::new_in(Managed))
}

fn ring_size(pending: usize) -> usize {
    (SPAN * (pending / events_per_bucket(pending) as usize + 1)).next_power_of_two()
}
