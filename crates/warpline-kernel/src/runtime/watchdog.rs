//! Finding a worker that is stuck in a handler.
//!
//! A handler may loop for ever on a state that only speculation produced, and its worker then never
//! reads the mail that would undo it. So the watchdog rings the alarm of a worker whose heartbeat has
//! stopped. The worker undoes the event and cuts the epoch before it, so that it is no longer
//! speculative when it runs again. If that takes too long as well, the event is simply slow, and the
//! time-out doubles.
//!
//! A false alarm costs time and never correctness, so every access is `Relaxed`, but for those that
//! wake the watchdog.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::StopHandle;
use crate::model::Error;
use crate::model::fault::Alarm;

const FIRST_TIMEOUT: Duration = Duration::from_millis(20);

/// What one worker shows the watchdog.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Heartbeat {
    pub(crate) alarm: Arc<Alarm>,
    beats: AtomicU64,
}

impl Heartbeat {
    /// The worker calls this before each slice of events.
    #[inline]
    pub(crate) fn beat(&self) {
        self.beats.store(self.beats.load(Relaxed) + 1, Relaxed);
        self.alarm.reset();
    }
}

struct Watched {
    heartbeats: Box<[Heartbeat]>,
    doublings: AtomicU32,
    last_doubled: AtomicU64,
    /// Once the run has failed, the time-out is the first one again.
    has_failed: AtomicBool,
    /// A replay has to finish though the run has been stopped, so it keeps the time-out that its events had.
    is_replaying: AtomicBool,
    is_on_duty: AtomicBool,
    /// Whether the watchdog may have parked with no time-out.
    is_asleep: AtomicBool,
    is_dropped: AtomicBool,
}

/// The thread that watches a run's workers.
pub(crate) struct Watchdog {
    watched: Arc<Watched>,
    thread: Option<JoinHandle<()>>,
}

impl Watchdog {
    pub(crate) fn start(workers: usize, stop: StopHandle) -> Result<Self, Error> {
        let heartbeats = (0..workers).map(|_| Heartbeat::default()).collect();
        let (doublings, last_doubled, has_failed, is_replaying, is_on_duty, is_asleep, is_dropped) =
            Default::default();
        let watched = Arc::new(Watched {
            heartbeats,
            doublings,
            last_doubled,
            has_failed,
            is_replaying,
            is_on_duty,
            is_asleep,
            is_dropped,
        });
        let shared = watched.clone();
        let builder = thread::Builder::new().name("warpline-watchdog".into());
        let refused = |source| Error::Resource { resource: "a thread".into(), source };
        let thread = builder.spawn(move || shared.watch(&stop)).map_err(refused)?;
        Ok(Self { watched, thread: Some(thread) })
    }

    #[inline]
    pub(crate) fn heartbeat(&self, worker: usize) -> &Heartbeat {
        &self.watched.heartbeats[worker]
    }

    /// While the run is paused, the watchdog sleeps. After a short pause it has not noticed, and needs
    /// no system call to wake it.
    pub(crate) fn set_on_duty(&self, is_on_duty: bool) {
        // SeqCst pairs with `Watched::watch`: either it sees the duty, or this sees it asleep.
        self.watched.is_on_duty.store(is_on_duty, SeqCst);
        if is_on_duty && self.watched.is_asleep.swap(false, SeqCst) {
            self.thread.iter().for_each(|thread| thread.thread().unpark());
        }
    }

    pub(crate) fn set_replaying(&self, is_replaying: bool) {
        self.watched.is_replaying.store(is_replaying, Relaxed);
    }

    /// Many workers may find their events slow in one `epoch`, which counts once.
    pub(super) fn double_timeout(&self, epoch: u64) {
        if self.watched.last_doubled.fetch_max(epoch, Relaxed) < epoch {
            self.watched.doublings.fetch_add(1, Relaxed);
        }
    }

    pub(super) fn note_failure(&self) {
        self.watched.has_failed.store(true, Relaxed);
    }
}

impl Watched {
    fn watch(&self, stop: &StopHandle) {
        // Each worker's count of beats, and since when it has been the same.
        let mut seen = vec![(u64::MAX, Instant::now()); self.heartbeats.len()];
        while !self.is_dropped.load(Relaxed) {
            self.is_asleep.store(true, SeqCst);
            if self.is_on_duty.load(SeqCst) {
                self.is_asleep.store(false, SeqCst);
                thread::park_timeout(FIRST_TIMEOUT / 2);
            } else {
                thread::park();
                if self.is_dropped.load(Relaxed) {
                    break;
                }
                // Looking at once would find the next short pause, and sleep again.
                thread::park_timeout(FIRST_TIMEOUT / 2);
            }
            let is_stopped = stop.is_stopped() && !self.is_replaying.load(Relaxed);
            let is_ending = is_stopped || self.has_failed.load(Relaxed);
            let doublings = if is_ending { 0 } else { self.doublings.load(Relaxed).min(31) };
            let now = Instant::now();
            for (heartbeat, last) in self.heartbeats.iter().zip(&mut seen) {
                let beats = heartbeat.beats.load(Relaxed);
                if beats != last.0 {
                    *last = (beats, now);
                } else if now - last.1 >= FIRST_TIMEOUT * (1 << doublings) {
                    heartbeat.alarm.ring();
                }
            }
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.watched.is_dropped.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            _ = thread.join();
        }
    }
}
