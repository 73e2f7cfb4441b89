//! Bounded optimism: how far in simulated time a worker may run ahead of the slowest.
//!
//! A wide window wastes time on rollbacks, and a narrow one on waiting and on small batches. Each
//! worker times both kinds of loss, and moves its own window toward the point where they balance.

use std::time::Instant;

use crate::Statistics;
use crate::history::Costs;

/// A slice covers this share of the window, so others see a worker advance before they must wait.
const SLICE_SHARE: f64 = 0.45;
/// Mail waits for the end of a slice, so a slice is also short in real time and in events.
const SLICE_NANOSECONDS: f64 = 20_000.0;
const SLICE_EVENTS: f64 = 512.0;
/// Each has a stack of its own.
const MOST_VISITORS: usize = 32;
const SLICES_PER_REVIEW: u32 = 16;
/// Rough costs beyond the handler's: of undoing an event, and of exchanging mail and clocks.
const UNDO_NANOSECONDS: f64 = 100.0;
const EXCHANGE_NANOSECONDS: f64 = 200.0;
/// Waiting is not all loss: a worker with less to do has time to spare.
const WAITING_WEIGHT: f64 = 0.5;

/// Nor does waiting count beyond this share of the busy time, since rollbacks disturb other workers.
const WAITING_CAP: f64 = 0.25;

pub(super) struct Window {
    /// In simulated time.
    pub(super) width: f64,
    /// The most events in a slice.
    pub(super) slice_events: usize,
    /// The most events that may wait for a rendezvous. It bounds optimism among simultaneous events,
    /// where no width can.
    pub(super) visitors: usize,
    period: Period,
    /// When the worker last found nothing to run, and whether the window was the cause.
    waiting: Option<(Instant, bool)>,
    /// Nanoseconds spent waiting or on events that were undone, in earlier periods.
    lost: f64,
}

/// The time since the last review.
struct Period {
    start: Instant,
    /// The worker's counts at the start.
    counts: Statistics,
    slices: u32,
    /// Slices that the window cut short, and the least time from the start of one to the next event.
    cut_slices: u32,
    least_gap: f64,
    /// Nanoseconds with nothing run, and the part of them that a wider window would have saved.
    idle: f64,
    held_back: f64,
}

impl Period {
    fn new(start: Instant, counts: Statistics) -> Self {
        Self {
            start,
            counts,
            slices: 0,
            cut_slices: 0,
            least_gap: f64::INFINITY,
            idle: 0.0,
            held_back: 0.0,
        }
    }
}

impl Window {
    pub(super) fn new(width: f64) -> Self {
        let period = Period::new(Instant::now(), Statistics::default());
        Self { width, slice_events: 1, visitors: 4, period, waiting: None, lost: 0.0 }
    }

    pub(super) fn slice_width(&self) -> f64 {
        self.width * SLICE_SHARE
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    pub(super) fn lost_nanoseconds(&self) -> u64 {
        (self.lost + self.period.idle) as u64
    }

    /// Notes that the worker could run nothing.
    pub(super) fn wait(&mut self, is_held_back: bool) {
        let now = Instant::now();
        if let Some((since, was_held_back)) = self.waiting.replace((now, is_held_back)) {
            let waited = (now - since).as_secs_f64() * 1e9;
            self.period.idle += waited;
            self.period.held_back += if was_held_back { waited } else { 0.0 };
        }
    }

    #[inline]
    pub(super) fn stop_waiting(&mut self) {
        if self.is_waiting() {
            self.wait(false);
            self.waiting = None;
        }
    }

    /// Notes a slice, with the time from its start to the next event if the window cut it short.
    /// Now and then it adjusts the window, and returns what it measured.
    #[inline]
    pub(super) fn end_slice(&mut self, cut: Option<f64>, counts: &Statistics) -> Option<Costs> {
        self.period.slices += 1;
        self.period.cut_slices += u32::from(cut.is_some());
        self.period.least_gap =
            cut.map_or(self.period.least_gap, |gap| gap.min(self.period.least_gap));
        (self.period.slices == SLICES_PER_REVIEW).then(|| self.review(counts))
    }

    fn review(&mut self, counts: &Statistics) -> Costs {
        let now = Instant::now();
        let period = std::mem::replace(&mut self.period, Period::new(now, counts.clone()));
        let events = counts.processed_events - period.counts.processed_events;
        let busy = ((now - period.start).as_nanos() as f64 - period.idle).max(1.0);
        let nanoseconds_per_event = busy / events.max(1) as f64;
        self.slice_events =
            (SLICE_NANOSECONDS / nanoseconds_per_event).clamp(1.0, SLICE_EVENTS) as usize;

        let rolled_back = (counts.rolled_back_events - period.counts.rolled_back_events) as f64;
        self.lost += period.idle + rolled_back * nanoseconds_per_event;
        let is_calm = rolled_back * 8.0 <= events as f64;
        self.visitors =
            if is_calm { self.visitors + 1 } else { self.visitors / 2 }.clamp(1, MOST_VISITORS);
        let too_wide = rolled_back * (nanoseconds_per_event + UNDO_NANOSECONDS);
        let too_narrow = f64::from(period.cut_slices) * EXCHANGE_NANOSECONDS / 2.0
            + period.held_back.min(busy * WAITING_CAP) * WAITING_WEIGHT;
        // From -1 to 1, and near 0 if neither loss matters.
        let pull = (too_narrow - too_wide) / (too_narrow + too_wide + busy / 200.0);
        self.width = (self.width * (1.0 + pull / 4.0)).min(f64::MAX);
        // A window much below the gap between events restrains nothing more. This floor also sets
        // the scale when there is no lookahead to start from.
        if period.cut_slices > SLICES_PER_REVIEW / 2 {
            self.width = self.width.max(period.least_gap / 2.0);
        }
        Costs {
            nanoseconds_per_event,
            events,
            rollbacks: counts.rollbacks - period.counts.rollbacks,
        }
    }
}
