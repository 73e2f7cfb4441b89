//! The events that are not due yet: a ring of unsorted buckets, and a heap beyond it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use super::sort::Sorter;
use crate::Model;
use crate::memory::{Buffer, Managed, prefetch};
use crate::time::{Clock, Envelope};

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

type Chunk<M> = Buffer<Envelope<M>>;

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
        (self.position(envelope) + ROUNDER).to_bits() as i64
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

    /// How far the layout is from the best one for `pending` events that are `gap` apart: 1 is ideal.
    pub(super) fn misfit(&self, gap: f64, pending: usize) -> f64 {
        let outgrown = ring_size(pending) > 2 * self.filling.len();
        if outgrown { 0.0 } else { gap * events_per_bucket(pending) * self.scale.buckets_per_time }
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
        let width = gap * events_per_bucket(events.len());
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

    /// Keeps `envelope`, or gives it back if it belongs to the open bucket or before.
    #[inline(always)]
    pub(super) fn file(&mut self, envelope: Envelope<M>) -> Option<Envelope<M>> {
        let bucket = self.scale.bucket(&envelope);
        let size = self.filling.len();
        if (bucket.wrapping_sub(self.current + 1) as u64) < size as u64 {
            let index = bucket as usize & (size - 1);
            let chunk = &mut self.filling[index];
            if chunk.len() < chunk.capacity() {
                // The next push to this bucket is a while away, which is time to fetch its line.
                prefetch(chunk, chunk.len() + 2);
                chunk.push(envelope);
            } else {
                self.start_chunk(index, envelope);
            }
            self.in_ring += 1;
        } else if bucket <= self.current {
            return Some(envelope);
        } else {
            self.file_far(envelope);
        }
        None
    }

    fn file_ahead(&mut self, envelope: Envelope<M>) {
        assert!(self.file(envelope).is_none(), "an event was filed behind the open bucket");
    }

    #[inline(never)]
    fn file_far(&mut self, envelope: Envelope<M>) {
        if self.is_laid_out() {
            self.far.push(Reverse(envelope));
        } else {
            self.unfiled.push(envelope);
        }
    }

    #[inline(never)]
    fn start_chunk(&mut self, index: usize, envelope: Envelope<M>) {
        let capacity = (CHUNK_BYTES / size_of::<Envelope<M>>()).max(2);
        let mut chunk =
            self.spare.pop().unwrap_or_else(|| Buffer::with_capacity_in(capacity, Managed));
        chunk.push(envelope);
        let full = mem::replace(&mut self.filling[index], chunk);
        if !full.is_empty() {
            self.filled[index].push(full);
        }
    }

    /// Moves the next bucket that has events into `open`, latest first, and returns how many empty
    /// ones it passed. The calendar must be laid out and not empty, and `open` must be empty.
    pub(super) fn open_next(&mut self, open: &mut Vec<Envelope<M>>) -> usize {
        if self.in_ring == 0 {
            self.scale.origin = self.far.peek().expect("the calendar is not empty").0.key.time;
            self.current = FIRST_BUCKET - 1;
            self.admit_far();
        }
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

    /// Files the far events that the ring now reaches.
    fn admit_far(&mut self) {
        let last = self.current + self.filling.len() as i64;
        while self.far.peek().is_some_and(|far| self.scale.bucket(&far.0) <= last) {
            let Some(Reverse(envelope)) = self.far.pop() else { return };
            self.file_ahead(envelope);
        }
    }

    pub(super) fn extract(
        &mut self,
        leaves: impl Fn(&Envelope<M>) -> bool,
        mut take: impl FnMut(Envelope<M>),
    ) {
        self.unfiled.extract_if(.., |envelope| leaves(envelope)).for_each(&mut take);
        super::extract_from_heap(&mut self.far, &leaves, &mut take);
        for index in 0..self.filling.len() {
            let mut chunks = mem::take(&mut self.filled[index]);
            chunks.push(take_chunk(&mut self.filling[index]));
            for mut chunk in chunks.into_iter().filter(|chunk| !chunk.is_empty()) {
                self.in_ring -= chunk.len();
                chunk.drain(..).for_each(|envelope| {
                    if leaves(&envelope) { take(envelope) } else { self.file_ahead(envelope) }
                });
                self.spare.push(chunk);
            }
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Envelope<M>> {
        let in_ring = self.filling.iter().chain(self.filled.iter().flatten()).flatten();
        in_ring.chain(&self.unfiled).chain(self.far.iter().map(|far| &far.0))
    }

    /// Takes all events, in no order.
    pub(super) fn drain(&mut self) -> Vec<Envelope<M>> {
        let mut all = mem::take(&mut self.unfiled);
        all.reserve(self.len());
        all.extend(self.far.drain().map(|far| far.0));
        let filled = self.filled.iter_mut().flat_map(|chunks| chunks.drain(..));
        for mut chunk in self.filling.iter_mut().map(take_chunk).chain(filled) {
            if !chunk.is_empty() {
                all.extend(chunk.drain(..));
                self.spare.push(chunk);
            }
        }
        self.in_ring = 0;
        all
    }
}

fn take_chunk<T>(chunk: &mut Buffer<T>) -> Buffer<T> {
    mem::replace(chunk, Buffer::new_in(Managed))
}

fn ring_size(pending: usize) -> usize {
    (SPAN * (pending / events_per_bucket(pending) as usize + 1)).next_power_of_two()
}
