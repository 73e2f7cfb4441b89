//! The events that are not due yet: a ring of unsorted buckets, and a heap beyond it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;
use std::mem;

use super::sizing::{SPAN, Sizing};
use super::sort::Sorter;
use crate::model::{Clock, Envelope, Model, TimeScale};
use crate::state::Entry;
use crate::state::memory::{Buffer, Managed, prefetch, prefetch_all};

/// Buckets grow by chunks of this size, which are reused while still in the cache.
const CHUNK_BYTES: usize = 2048;
/// Adding this to a position leaves the nearest integer in the low bits. It is cheaper than a
/// saturating cast, and monotonic as far as it matters: any negative sum gives a negative number.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// The number of the bucket at the origin.
const FIRST_BUCKET: i64 = ROUNDER.to_bits() as i64;

pub(crate) type Chunk<M> = Buffer<Envelope<M>>;

pub(super) struct Calendar<M: Model> {
    /// The chunk being filled for each bucket after the current one. The length is a power of two.
    filling: Vec<Chunk<M>>,
    /// Each bucket's full chunks.
    filled: Vec<Vec<Chunk<M>>>,
    in_ring: usize,
    far: BinaryHeap<Reverse<Envelope<M>>>,
    pub(super) sizing: Sizing,
    /// Events that came before the first layout. They count as being in the ring.
    unfiled: Vec<Chunk<M>>,
    spare: Vec<Chunk<M>>,
    /// Scratch space for parting a bucket: the events that are taken, and those that stay.
    due: Chunk<M>,
    later: Chunk<M>,
    /// A bucket with more events than this is not moved to the log, for want of memory.
    most_events: usize,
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

impl<M: Model> Calendar<M> {
    pub(super) fn new() -> Self {
        Self {
            filling: Vec::new(),
            filled: Vec::new(),
            in_ring: 0,
            far: BinaryHeap::new(),
            sizing: Sizing::new(TimeScale::of::<M::Time>()),
            unfiled: Vec::new(),
            spare: Vec::new(),
            due: Buffer::new_in(Managed),
            later: Buffer::new_in(Managed),
            most_events: usize::MAX,
            scale: Scale { origin: 0, buckets_per_time: 0.0 },
            current: FIRST_BUCKET - 1,
            sorter: Sorter::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.in_ring + self.far.len()
    }

    pub(super) fn is_laid_out(&self) -> bool {
        !self.filling.is_empty()
    }

    /// How far the layout is from the best one for `pending` events that are `gap` apart: 1 is ideal.
    pub(super) fn misfit(&self, gap: f64, pending: usize) -> f64 {
        let outgrown = self.sizing.ring_size(pending) > 2 * self.filling.len();
        if outgrown { 0.0 } else { self.sizing.width(gap, pending) * self.scale.buckets_per_time }
    }

    /// Whether the open bucket lies well past `time`, as after a jump that stragglers undid.
    pub(super) fn is_ahead_of(&self, time: u64) -> bool {
        let Scale { origin, buckets_per_time } = self.scale;
        let behind =
            if time < origin { -M::Time::span(time, origin) } else { M::Time::span(origin, time) };
        (self.current - FIRST_BUCKET) as f64 - behind * buckets_per_time > SPAN as f64
    }

    /// Files all events anew, and `others` too, with the first bucket at `origin`. Each chunk is reused
    /// as soon as it is empty, so this takes next to no memory.
    pub(super) fn lay_out(&mut self, origin: u64, gap: f64, mut others: Vec<Envelope<M>>) {
        let pending = self.len() + others.len();
        let mut chunks = self.take_chunks();
        others.extend(mem::take(&mut self.far).into_iter().map(|far| far.0));
        let buckets_per_time = (1.0 / self.sizing.width(gap, pending)).clamp(1e-300, 1e300);
        (self.scale, self.current) = (Scale { origin, buckets_per_time }, FIRST_BUCKET - 1);
        self.filling.resize_with(self.sizing.ring_size(pending), || Buffer::new_in(Managed));
        self.filled.resize_with(self.filling.len(), Vec::new);
        self.sizing.is_stale = false;
        loop {
            while self.file(&mut others, None, |_| false)
                && let Some(event) = others.pop()
            {
                self.file_ahead(event);
            }
            let Some(mut chunk) = chunks.pop() else { return };
            chunks.last().inspect(|next| prefetch_all(next));
            move_all(&mut chunk, &mut others, |event| event);
            self.spare.push(chunk);
        }
    }

    /// Takes the events of the ring, and those that are not filed.
    fn take_chunks(&mut self) -> Vec<Chunk<M>> {
        let mut chunks = mem::take(&mut self.unfiled);
        for (filling, filled) in self.filling.iter_mut().zip(&mut self.filled) {
            chunks.append(filled);
            chunks.extend((filling.capacity() > 0).then(|| take_chunk(filling)));
        }
        self.in_ring = 0;
        chunks
    }

    /// Files `events` from the last on, or moves to `leaving` those whose LP `leaves`. It stops at one
    /// that is not for the ring or finds its chunk full, and returns whether there is such a one.
    ///
    /// The loop calls nothing, so each event is copied straight to its place. Which events leave
    /// cannot be predicted, so it does not branch on that either.
    #[inline(always)]
    pub(super) fn file(
        &mut self,
        events: &mut Vec<Envelope<M>>,
        mut leaving: Option<&mut Chunk<M>>,
        leaves: impl Fn(u32) -> bool,
    ) -> bool {
        let (ring, scale, first) = (&mut self.filling[..], self.scale, self.current + 1);
        let (size, mut filed) = (ring.len(), 0);
        while size > 0
            && let Some(next) = events.last()
        {
            let (bucket, leaves) = (scale.bucket(next), leaves(next.to));
            let offset = select_unpredictable(leaves, 0, bucket.wrapping_sub(first) as u64);
            let mut chunk = &mut ring[bucket as usize & (size - 1)];
            if let Some(leaving) = &mut leaving {
                chunk = select_unpredictable(leaves, leaving, chunk);
            }
            if offset >= size as u64 || chunk.len() == chunk.capacity() {
                break;
            } else if let Some(event) = events.pop() {
                chunk.push(event);
            }
            // The next push to this bucket is a while away, which is time to fetch its line.
            prefetch(chunk, chunk.len() + 1);
            filed += usize::from(!leaves);
        }
        self.in_ring += filed;
        !events.is_empty()
    }

    /// Whether an event for `time` belongs to the open bucket or before.
    #[inline(always)]
    pub(super) fn is_open_at(&self, time: u64) -> bool {
        self.scale.bucket_at::<M>(time) <= self.current
    }

    /// Files an event that is later than the open bucket.
    #[inline(never)]
    pub(super) fn file_ahead(&mut self, envelope: Envelope<M>) {
        let (bucket, size) = (self.scale.bucket(&envelope), self.filling.len());
        assert!(bucket > self.current, "an event was filed behind the open bucket");
        if bucket - self.current <= size as i64 {
            let index = bucket as usize & (size - 1);
            if self.filling[index].len() == self.filling[index].capacity() {
                self.start_chunk(index);
            }
            self.filling[index].push(envelope);
            self.in_ring += 1;
        } else if self.is_laid_out() {
            self.far.push(Reverse(envelope));
            self.sizing.far_events += 1;
        } else {
            if self.unfiled.last().is_none_or(|chunk| chunk.len() == chunk.capacity()) {
                self.unfiled.push(new_chunk());
            }
            self.unfiled.last_mut().expect("it has a chunk with room").push(envelope);
            self.in_ring += 1;
        }
    }

    #[inline(never)]
    fn start_chunk(&mut self, index: usize) {
        let chunk = self.spare.pop().unwrap_or_else(new_chunk);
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
        // The chunks are sorted from among the spare ones, since the bucket's own list is seldom in the cache.
        let first = self.spare.len();
        self.spare.append(&mut self.filled[index]);
        self.spare.push(take_chunk(&mut self.filling[index]));
        let (scale, base) = (self.scale, (self.current - FIRST_BUCKET) as f64 - 0.5);
        let fraction = |envelope: &Envelope<M>| scale.position(envelope) - base;
        self.sorter.sort(&mut self.spare[first..], open, fraction);
        self.in_ring -= open.len();
        self.admit_far();
        (self.current - start) as usize
    }

    /// Whether the ring has events, and its next bucket lies wholly before `limit`.
    #[inline]
    pub(super) fn has_bucket_before(&self, limit: u64) -> bool {
        self.is_laid_out()
            && self.in_ring > 0
            && self.current + 1 < self.scale.bucket_at::<M>(limit)
            && !self.is_next_too_large()
    }

    /// Whether it is plain, from a look at the next bucket alone, that no event is before `limit`.
    #[inline]
    pub(super) fn is_plainly_empty_before(&self, limit: u64) -> bool {
        let (next, size) = (self.current + 1, self.filling.len());
        size > 0
            && self.in_ring > 0
            && self.scale.bucket_at::<M>(limit) <= next
            && (self.filling[next as usize & (size - 1)].is_empty()
                || limit == 0
                || self.scale.bucket_at::<M>(limit - 1) < next)
    }

    pub(super) fn limit_buckets(&mut self, bytes: f64) {
        self.most_events = ((bytes / size_of::<Entry<M>>() as f64) as usize).max(1);
    }

    #[inline]
    pub(super) fn is_too_large(&self, events: usize) -> bool {
        events > self.most_events
    }

    /// The calendar must be laid out.
    #[inline]
    pub(super) fn is_next_too_large(&self) -> bool {
        let chunks = || &self.filled[(self.current + 1) as usize & (self.filled.len() - 1)];
        self.most_events != usize::MAX
            && self.is_too_large(chunks().first().map_or(0, |full| full.len() * chunks().len()))
    }

    /// Frees the buffers that hold no events.
    pub(super) fn free_buffers(&mut self) {
        (self.spare, self.sorter) = Default::default();
        (self.due, self.later) = (Buffer::new_in(Managed), Buffer::new_in(Managed));
        self.far.shrink_to_fit();
    }

    /// Moves the next bucket's events before `limit` to `log`, unsorted. Returns whether a later bucket
    /// may have such events too.
    #[inline(never)]
    pub(super) fn take_bucket(&mut self, limit: u64, log: &mut Vec<Entry<M>>) -> bool {
        if self.in_ring == 0 && self.far.peek().is_none_or(|far| far.0.key.time >= limit) {
            return false;
        }
        self.skip_to_far();
        let (bucket, mask) = (self.current + 1, self.filling.len() - 1);
        // The bucket of `limit` itself may hold events on both sides of it.
        let (index, is_whole) = (bucket as usize & mask, bucket < self.scale.bucket_at::<M>(limit));
        if !is_whole && (limit == 0 || bucket > self.scale.bucket_at::<M>(limit - 1)) {
            return false;
        } else if self.is_next_too_large() {
            return true;
        }
        let mut next = Some(take_chunk(&mut self.filling[index])).filter(|it| !it.is_empty());
        while let Some(mut chunk) = next {
            next = self.filled[index].pop();
            prefetch_all(next.as_ref().unwrap_or(&self.filling[(index + 1) & mask]));
            self.in_ring -= chunk.len();
            if is_whole {
                move_all(&mut chunk, log, Entry::new);
            } else {
                part(&mut chunk, limit, &mut self.due, &mut self.later);
                move_all(&mut self.due, log, Entry::new);
            }
            self.spare.push(chunk);
        }
        if is_whole {
            self.current = bucket;
            self.admit_far();
        }
        while !self.later.is_empty() {
            self.start_chunk(index);
            let chunk = &mut self.filling[index];
            while chunk.len() != chunk.capacity()
                && let Some(event) = self.later.pop()
            {
                chunk.push(event);
            }
            self.in_ring += chunk.len();
        }
        is_whole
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
        for chunk in self.filling.iter().chain(self.filled.iter().flatten()).chain(&self.unfiled) {
            chunk.iter().for_each(&mut *show);
        }
        self.far.iter().for_each(|far| show(&far.0));
    }

    /// Shows some events, the earliest among them. Returns how many empty buckets it has passed.
    pub(super) fn for_earliest(&self, show: impl FnMut(&Envelope<M>)) -> usize {
        let size = if self.in_ring > 0 { self.filling.len() } else { 0 };
        let index = |ahead: usize| (self.current as usize + 1 + ahead) & (size - 1);
        let first = (0..size).find(|&ahead| !self.filling[index(ahead)].is_empty());
        let chunks = (first.map(index).into_iter())
            .flat_map(|index| self.filled[index].iter().chain([&self.filling[index]]));
        let far = self.far.peek().map(|far| &far.0);
        chunks.chain(&self.unfiled).flatten().chain(far).for_each(show);
        first.unwrap_or(0)
    }

    /// Takes the ring's events that are `wanted`, and returns all that are not in the ring.
    pub(super) fn extract(
        &mut self,
        wanted: &dyn Fn(&Envelope<M>) -> bool,
        take: &mut dyn FnMut(Envelope<M>),
    ) -> Vec<Envelope<M>> {
        let ring = self.filling.iter_mut().chain(self.filled.iter_mut().flatten());
        for chunk in ring.chain(&mut self.unfiled) {
            prefetch_all(chunk);
            for at in (0..chunk.len()).rev() {
                if wanted(&chunk[at]) {
                    take(chunk.swap_remove(at));
                    self.in_ring -= 1;
                }
            }
        }
        for (filling, filled) in self.filling.iter_mut().zip(&mut self.filled) {
            // A bucket counts as empty if the chunk being filled is.
            while filling.is_empty()
                && let Some(chunk) = filled.pop()
            {
                *filling = chunk;
            }
        }
        self.far.drain().map(|far| far.0).collect()
    }

    /// Takes all events, in no order. Each chunk is freed on the way, for `take` to reuse.
    pub(super) fn drain(&mut self, take: &mut dyn FnMut(Envelope<M>)) {
        mem::take(&mut self.far).into_iter().for_each(|far| take(far.0));
        self.take_chunks().into_iter().flatten().for_each(take);
    }
}

// These loops test for room before they take an event, so the compiler copies it straight to its place.

#[inline(never)]
fn move_all<T, U>(events: &mut Buffer<T>, to: &mut Vec<U>, wrap: impl Fn(T) -> U) {
    to.reserve(events.len());
    while to.len() != to.capacity()
        && let Some(event) = events.pop()
    {
        to.push(wrap(event));
    }
}

/// Which side of `limit` an event is on cannot be predicted, so this does not branch on it.
#[inline(never)]
fn part<M: Model>(events: &mut Chunk<M>, limit: u64, due: &mut Chunk<M>, later: &mut Chunk<M>) {
    due.reserve(events.len());
    later.reserve(events.len());
    while let Some(next) = events.last()
        && let side = select_unpredictable(next.key.time < limit, &mut *due, &mut *later)
        && side.len() != side.capacity()
        && let Some(event) = events.pop()
    {
        side.push(event);
    }
}

fn new_chunk<T>() -> Buffer<T> {
    Buffer::with_capacity_in((CHUNK_BYTES / size_of::<T>()).max(2), Managed)
}

fn take_chunk<T>(chunk: &mut Buffer<T>) -> Buffer<T> {
    mem::replace(chunk, Buffer::new_in(Managed))
}
