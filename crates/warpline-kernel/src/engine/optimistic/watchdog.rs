//! Finding a worker that is stuck in a handler.
//!
//! A handler may loop for ever on a state that only speculation produced, and its worker then never
//! reads the mail that would undo it. So the supervisor rings the alarm of a worker whose heart has
//! stopped. The worker undoes the event, and runs it again once GVT has reached it. If that takes
//! too long as well, the event is simply slow, and the worker asks for twice the patience.
//!
//! A false alarm costs time and never correctness, so every access is `Relaxed`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::balance::Pulse;
use crate::fault::Alarm;
use crate::report::Load;
use crate::{Statistics, Time};

const FIRST_PATIENCE: Duration = Duration::from_millis(10);

/// What one worker shows the supervisor.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Vitals {
    pub(crate) alarm: Arc<Alarm>,
    beats: AtomicU64,
    patience_doublings: AtomicU32,
    committed_events: AtomicU64,
    gvt_time: AtomicU64,
    lost_nanoseconds: AtomicU64,
    visits: AtomicU64,
    rendezvous: AtomicU64,
}

impl Vitals {
    /// The worker calls this before each slice, or in the shared engine before each event.
    #[inline]
    pub(crate) fn beat(&self) {
        self.beats.store(self.beats.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
        self.alarm.reset();
    }

    pub(crate) fn ask_for_patience(&self) {
        self.patience_doublings.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn set_progress(&self, gvt_time: u64, committed_events: u64) {
        self.gvt_time.store(gvt_time, Ordering::Relaxed);
        self.committed_events.store(committed_events, Ordering::Relaxed);
    }

    pub(super) fn set_effort(&self, lost_nanoseconds: u64, counts: &Statistics) {
        self.lost_nanoseconds.store(lost_nanoseconds, Ordering::Relaxed);
        self.visits.store(counts.visits, Ordering::Relaxed);
        self.rendezvous.store(counts.rendezvous, Ordering::Relaxed);
    }

    /// What the worker did in the era that is over, in which it ran `events`.
    pub(super) fn load(&self, began: Instant, events: u64) -> Load {
        let lost = Duration::from_nanos(self.lost_nanoseconds.load(Ordering::Relaxed));
        Load { events, time: began.elapsed(), lost: Some(lost) }
    }

    /// The same for a worker of the shared engine, whose heart beats once for each event.
    pub(crate) fn shared_load(&self) -> Load {
        Load { events: self.beats.load(Ordering::Relaxed), ..Load::default() }
    }

    /// The rank of GVT, and what the whole crew has done.
    pub(super) fn read<T: Time>(crew: &[Self]) -> (u64, Pulse) {
        let all = |field: fn(&Self) -> &AtomicU64| {
            crew.iter().map(move |one| field(one).load(Ordering::Relaxed))
        };
        let gvt = all(|one| &one.gvt_time).max().unwrap_or(0);
        let pulse = Pulse {
            at: Instant::now(),
            lost: all(|one| &one.lost_nanoseconds).collect(),
            committed_events: all(|one| &one.committed_events).sum(),
            visits: all(|one| &one.visits).sum(),
            rendezvous: all(|one| &one.rendezvous).sum(),
            time: T::span(0, gvt),
        };
        (gvt, pulse)
    }
}

/// Each worker's count of beats, and since when it has been the same.
pub(super) struct Watchdog(Vec<(u64, Instant)>);

impl Watchdog {
    pub(super) fn new(workers: usize) -> Self {
        Self(vec![(0, Instant::now()); workers])
    }

    /// Once the run is to end, nobody gets more than the first patience.
    pub(super) fn inspect(&mut self, crew: &[Vitals], now: Instant, is_ending: bool) {
        for (vitals, last) in crew.iter().zip(&mut self.0) {
            let beats = vitals.beats.load(Ordering::Relaxed);
            let doublings =
                if is_ending { 0 } else { vitals.patience_doublings.load(Ordering::Relaxed) };
            if beats != last.0 {
                *last = (beats, now);
            } else if now - last.1 >= FIRST_PATIENCE * (1 << doublings.min(31)) {
                vitals.alarm.ring();
            }
        }
    }
}
