//! When API 2's `OnGVT` is called.
//!
//! ROOT-Sim calls it by the wall clock, which cannot be repeated, so Warpline calls it after a
//! wanted number of events. The engine can pause only at a simulated time, and a model's time scale
//! is unknown. So the interval between pauses doubles or halves until it holds from a quarter to all
//! of the wanted events. Only committed events are counted, so every engine pauses at the same times.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) struct ObservationSchedule {
    wanted_events: u64,
    progress: Mutex<Progress>,
    /// The bits of the time at which every LP said that it was done. It is stored while all workers
    /// wait for the observer, and that wait orders it, so `Relaxed` will do.
    end: AtomicU64,
}

struct Progress {
    interval: f64,
    next_time: f64,
    events_at_pause: u32,
    events_since_call: u64,
}

impl ObservationSchedule {
    pub(crate) const FIRST_INTERVAL: f64 = 1.0 / (1_u64 << 30) as f64;

    pub(crate) fn new(wanted_events: u64) -> Self {
        let interval = Self::FIRST_INTERVAL;
        let progress =
            Progress { interval, next_time: interval, events_at_pause: 0, events_since_call: 0 };
        Self {
            wanted_events,
            progress: Mutex::new(progress),
            end: AtomicU64::new(f64::INFINITY.to_bits()),
        }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Plans the next pause, given the run's wrapping count of events. Returns whether `OnGVT` is
    /// due at this pause.
    pub(crate) fn is_due(&self, now: f64, events: u32) -> bool {
        let progress = &mut *self.progress();
        let recent = u64::from(events.wrapping_sub(progress.events_at_pause));
        if recent * 4 < self.wanted_events {
            progress.interval *= 2.0;
        } else if recent > self.wanted_events {
            progress.interval /= 2.0;
        }
        progress.next_time = (now + progress.interval).max(now.next_up());
        progress.events_at_pause = events;
        progress.events_since_call += recent;
        let is_due = progress.events_since_call >= self.wanted_events && !self.has_ended_by(now);
        if is_due {
            progress.events_since_call = 0;
        }
        is_due
    }

    pub(crate) fn next_time(&self) -> f64 {
        self.progress().next_time
    }

    /// Ends the run at `time`: the first event from then on stops the run and is not handled.
    pub(crate) fn end_at(&self, time: f64) {
        self.end.store(time.to_bits(), Ordering::Relaxed);
    }

    #[inline(always)]
    pub(crate) fn has_ended_by(&self, time: f64) -> bool {
        time >= f64::from_bits(self.end.load(Ordering::Relaxed))
    }
}
