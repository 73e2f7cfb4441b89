//! Bounded optimism: how far in simulated time a worker may run ahead of the slowest.
//!
//! A wide window wastes time on rollbacks, and a narrow one on waiting and on small batches. Each
//! worker times both kinds of loss, and moves its own window toward the point where they balance.

use std::time::Instant;

use crate::history::Costs;

/// A slice covers this share of the window, so others see a worker advance before they must wait.
const SLICE_SHARE: f64 = 1.0 / 3.0;
/// Mail waits for the end of a slice, so a slice is also short in real time and in events.
const SLICE_NANOSECONDS: f64 = 20_000.0;
const SLICE_EVENTS: f64 = 512.0;
const SLICES_PER_REVIEW: u32 = 16;
/// Rough costs beyond the handler's: of undoing an event, and of exchanging mail and clocks.
const UNDO_NANOSECONDS: f64 = 100.0;
const EXCHANGE_NANOSECONDS: f64 = 200.0;
/// Waiting is not all loss: a worker with less to do has time to spare.
const WAITING_WEIGHT: f64 = 0.25;

/// A worker's running totals.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) processed: u64,
    pub(super) rolled_back: u64,
    pub(super) rollbacks: u64,
}

pub(super) struct Window {
    /// In simulated time.
    pub(super) width: f64,
    /// The most events in a slice.
    pub(super) slice_events: usize,
    period: Period,
    waiting_since: Option<Instant>,
}

/// The time since the last review.
struct Period {
    start: Instant,
    totals: Totals,
    slices: u32,
    /// Slices that the window cut short.
    cut_slices: u32,
    /// Nanoseconds with nothing run, and the part of them that a wider window would have saved.
    idle: f64,
    held_back: f64,
}

impl Period {
    fn new(start: Instant, totals: Totals) -> Self {
        Self { start, totals, slices: 0, cut_slices: 0, idle: 0.0, held_back: 0.0 }
    }
}

impl Window {
    pub(super) fn new(lookahead: f64) -> Self {
        let period = Period::new(Instant::now(), Totals::default());
        Self { width: lookahead, slice_events: 1, period, waiting_since: None }
    }

    pub(super) fn slice_width(&self) -> f64 {
        self.width * SLICE_SHARE
    }

    /// With no lookahead to start from, the first distance between two events sets the scale.
    pub(super) fn seed(&mut self, gap: f64) {
        if self.width == 0.0 && gap.is_finite() {
            self.width = gap;
        }
    }

    /// Notes that the worker could run nothing.
    #[inline]
    pub(super) fn start_waiting(&mut self) {
        self.waiting_since.get_or_insert_with(Instant::now);
    }

    /// Notes that the worker can run again, after a wait that was the window's doing or not.
    #[inline]
    pub(super) fn stop_waiting(&mut self, held_back: bool) {
        if let Some(since) = self.waiting_since.take() {
            let waited = since.elapsed().as_nanos() as f64;
            self.period.idle += waited;
            self.period.held_back += if held_back { waited } else { 0.0 };
        }
    }

    /// Notes a slice. Now and then it adjusts the window, and returns what it measured.
    #[inline]
    pub(super) fn end_slice(&mut self, was_cut: bool, totals: Totals) -> Option<Costs> {
        self.period.slices += 1;
        self.period.cut_slices += u32::from(was_cut);
        (self.period.slices == SLICES_PER_REVIEW).then(|| self.review(totals))
    }

    fn review(&mut self, totals: Totals) -> Costs {
        let now = Instant::now();
        let period = std::mem::replace(&mut self.period, Period::new(now, totals));
        let events = totals.processed - period.totals.processed;
        let busy = ((now - period.start).as_nanos() as f64 - period.idle).max(1.0);
        let nanoseconds_per_event = busy / events.max(1) as f64;
        self.slice_events =
            (SLICE_NANOSECONDS / nanoseconds_per_event).clamp(1.0, SLICE_EVENTS) as usize;

        let rolled_back = (totals.rolled_back - period.totals.rolled_back) as f64;
        let too_wide = rolled_back * (nanoseconds_per_event + UNDO_NANOSECONDS);
        let too_narrow = f64::from(period.cut_slices) * EXCHANGE_NANOSECONDS / 2.0
            + period.held_back.min(busy) * WAITING_WEIGHT;
        // From -1 to 1, and near 0 if neither loss matters.
        let pull = (too_narrow - too_wide) / (too_narrow + too_wide + busy / 200.0);
        self.width = (self.width * (1.0 + pull / 4.0)).min(f64::MAX);
        Costs {
            nanoseconds_per_event,
            events,
            rollbacks: totals.rollbacks - period.totals.rollbacks,
        }
    }
}
