//! When API 2's `OnGVT` is called.
//!
//! ROOT-Sim calls it by the wall clock, which cannot be repeated, and a model does not say what its
//! scale of time is. So the run pauses at an interval of simulated time that doubles or halves until
//! it spans a fair share of the wanted events. All of this depends only on committed events.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) struct Cadence {
    wanted_events: u64,
    pace: Mutex<Pace>,
    /// The bits of the time at which every LP said that it was done. It is stored while all workers
    /// wait for the observer, and that wait orders it, so `Relaxed` will do.
    end: AtomicU64,
}

struct Pace {
    interval: f64,
    next_time: f64,
    events_at_pause: u32,
    events_since_call: u64,
}

impl Cadence {
    pub(crate) const FIRST_INTERVAL: f64 = 1.0 / (1_u64 << 30) as f64;

    pub(crate) fn new(wanted_events: u64) -> Self {
        let interval = Self::FIRST_INTERVAL;
        let pace = Pace { interval, next_time: interval, events_at_pause: 0, events_since_call: 0 };
        Self { wanted_events, pace: Mutex::new(pace), end: AtomicU64::new(f64::INFINITY.to_bits()) }
    }

    fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Plans the next pause, given the run's wrapping count of events. Says whether to call now.
    pub(crate) fn is_due(&self, now: f64, events: u32) -> bool {
        let pace = &mut *self.pace();
        let recent = u64::from(events.wrapping_sub(pace.events_at_pause));
        if recent * 4 < self.wanted_events {
            pace.interval *= 2.0;
        } else if recent > self.wanted_events {
            pace.interval /= 2.0;
        }
        pace.next_time = (now + pace.interval).max(now.next_up());
        pace.events_at_pause = events;
        pace.events_since_call += recent;
        let is_due = pace.events_since_call >= self.wanted_events && !self.has_ended_by(now);
        if is_due {
            pace.events_since_call = 0;
        }
        is_due
    }

    pub(crate) fn next_time(&self) -> f64 {
        self.pace().next_time
    }

    /// The next event will stop the run instead of reaching the model.
    pub(crate) fn end_at(&self, time: f64) {
        self.end.store(time.to_bits(), Ordering::Relaxed);
    }

    #[inline(always)]
    pub(crate) fn has_ended_by(&self, time: f64) -> bool {
        time >= f64::from_bits(self.end.load(Ordering::Relaxed))
    }
}
