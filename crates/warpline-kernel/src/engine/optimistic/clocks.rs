//! How far each worker has come, as a hint for bounding optimism.
//!
//! A stale or wrong clock costs time and never correctness, so every access is `Relaxed`. Progress
//! needs only that each worker keeps publishing its own, even while it waits.

use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_utils::CachePadded;

/// The time of each worker's next event. On a cluster one more clock stands for all other ranks.
pub(super) struct Clocks(Box<[CachePadded<AtomicU64>]>);

impl Clocks {
    pub(super) fn new(workers: usize, has_other_ranks: bool) -> Self {
        Self((0..workers + usize::from(has_other_ranks)).map(|_| CachePadded::default()).collect())
    }

    /// On a cluster: the earliest clock of this rank.
    pub(super) fn slowest_here(&self) -> u64 {
        self.0
            .iter()
            .rev()
            .skip(1)
            .map(|clock| clock.load(Ordering::Relaxed))
            .fold(u64::MAX, u64::min)
    }

    pub(super) fn set_slowest_abroad(&self, time: u64) {
        if let Some(clock) = self.0.last().filter(|clock| clock.load(Ordering::Relaxed) != time) {
            clock.store(time, Ordering::Relaxed);
        }
    }
}

/// One worker's view of the clocks.
pub(super) struct ClockReader<'a> {
    clocks: &'a Clocks,
    worker: usize,
    seen: Vec<u64>,
}

impl<'a> ClockReader<'a> {
    pub(super) fn new(clocks: &'a Clocks, worker: usize) -> Self {
        Self { clocks, worker, seen: vec![0; clocks.0.len()] }
    }

    #[inline]
    pub(super) fn publish(&mut self, next: u64, is_waiting: bool) {
        let clock = &self.clocks.0[self.worker];
        // A waiting worker only reads, so that the others keep the line in their caches.
        if !is_waiting || clock.load(Ordering::Relaxed) != next {
            clock.store(next, Ordering::Relaxed);
        }
    }

    /// The earliest clock, with `next` for this worker's.
    #[inline]
    pub(super) fn slowest(&mut self, next: u64) -> u64 {
        for (worker, (seen, clock)) in self.seen.iter_mut().zip(&self.clocks.0).enumerate() {
            *seen = if worker == self.worker { next } else { clock.load(Ordering::Relaxed) };
        }
        self.seen.iter().copied().fold(next, u64::min)
    }

    /// After sending `worker` an event for `time`: if it seemed idle up to `horizon`, turns its clock
    /// back, so that nobody runs away in the moment before it reads its mail.
    #[inline]
    pub(super) fn wake(&mut self, worker: usize, time: u64, horizon: u64) {
        if self.seen[worker] >= horizon && time < self.seen[worker] {
            self.clocks.0[worker].fetch_min(time, Ordering::Relaxed);
            self.seen[worker] = time;
        }
    }
}
