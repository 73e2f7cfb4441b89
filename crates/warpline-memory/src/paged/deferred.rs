//! Telling the engine what a checkpoint will cost after `clone` has returned.
//!
//! A clone of a [`Paged`](super::Paged) is nearly free: pages are copied later, on their first
//! write. Each clone therefore reports what was copied since the clone before it, as a forecast.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

thread_local! {
    static REPORTED: Cell<Option<Deferred>> = const { Cell::new(None) };
}

/// A forecast of the copying that a checkpoint has put off until pages are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Deferred {
    /// The bytes that only the checkpoint will hold, once the live state has copied its pages.
    pub held_bytes: u64,
    /// The part of `held_bytes` that was also copied between the previous two clones. Fewer
    /// checkpoints would save only this: a page that is seldom written is copied once for each
    /// write at any interval.
    pub avoidable_bytes: u64,
}

impl Deferred {
    /// Runs `clone`, and returns its result, with the forecast if it cloned any
    /// [`Paged`](super::Paged).
    #[inline]
    pub fn by<T>(clone: impl FnOnce() -> T) -> (T, Option<Self>) {
        REPORTED.set(None);
        (clone(), REPORTED.take())
    }
}

/// The bytes that one container has copied since it was last cloned. The fields are atomic only so
/// that `clone` can change them; they are estimates and guard no data, so every access is relaxed.
#[derive(Default)]
pub(super) struct CopyCounters {
    /// The number of the current interval between two clones.
    interval: AtomicU32,
    held_bytes: AtomicU64,
    avoidable_bytes: AtomicU64,
}

impl CopyCounters {
    /// Counts the copy of a node. `stamp` is the interval in which the node was last copied, and is
    /// set to the current one.
    pub(super) fn record(&mut self, bytes: usize, stamp: &mut u32) {
        let interval = *self.interval.get_mut();
        *self.held_bytes.get_mut() += bytes as u64;
        if std::mem::replace(stamp, interval).wrapping_add(1) == interval {
            *self.avoidable_bytes.get_mut() += bytes as u64;
        }
    }

    /// Adds the counts to this thread's forecast, starts a new interval, and returns the clone's
    /// counters. Those keep the counts, so that a state which is restored from it still has a
    /// forecast.
    pub(super) fn fork(&self) -> Self {
        let (held, avoidable) = (self.held_bytes.load(Relaxed), self.avoidable_bytes.load(Relaxed));
        let interval = self.interval.load(Relaxed).wrapping_add(1);
        self.interval.store(interval, Relaxed);
        self.held_bytes.store(0, Relaxed);
        self.avoidable_bytes.store(0, Relaxed);
        let earlier = REPORTED.get().unwrap_or_default();
        REPORTED.set(Some(Deferred {
            held_bytes: earlier.held_bytes.wrapping_add(held),
            avoidable_bytes: earlier.avoidable_bytes.wrapping_add(avoidable),
        }));
        Self {
            interval: interval.into(),
            held_bytes: held.into(),
            avoidable_bytes: avoidable.into(),
        }
    }
}
