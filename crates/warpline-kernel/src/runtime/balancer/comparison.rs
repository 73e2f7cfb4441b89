//! Threads against one thread, in the long run.
//!
//! A trial is short. It can miss what threads pay only now and then, such as new logs and shifts, and a lucky stretch
//! can decide it. So all the time on threads is added up here, beside the rate that one thread last had.

use super::verdict::MARGIN_OVER_THREADS;

/// The threads' rate is a mean over about this many seconds.
const RECENT_SECONDS: f64 = 0.08;
/// It is not used until it covers this many.
const FEWEST_SECONDS: f64 = 0.03;
/// One thread's rate is outdated when the run is this many times as old as when that was measured.
pub(super) const OUTDATED: f64 = 1.5;
/// Threads that keep winning trials and then falling behind wait up to this many times as long for the next.
const LONGEST_WAIT: f64 = 8.0;
/// Threads that are this much faster than one thread was need no new trial of it,
const CLEAR_LEAD: f64 = 1.15;
/// until the run is this many times as old as it was then.
const VERY_OLD: f64 = 12.0;
/// If an event takes a thread less than this share of what it took one thread alone, the model has changed.
const CHEAPER: f64 = 0.7;
/// Caches can have that effect too, so it counts again only when the run is this many times as old.
const NEXT_CHANGE: f64 = 2.0;

#[derive(Default)]
pub(super) struct Comparison {
    /// The recent events on threads, and their seconds.
    threads: (f64, f64),
    /// The events a second of one thread in its last stretch, in order and unsorted.
    alone: [f64; 2],
    /// The second of the run at which each of those was measured.
    measured: [f64; 2],
    /// How often in a row threads have been left after they had fallen behind.
    relapses: i32,
    /// The second of the run at which one thread last ran.
    pub(super) last_alone: f64,
    /// The second at which cheaper events last led to a trial of one thread.
    pub(super) last_change: f64,
}

impl Comparison {
    /// Takes a phase on threads, or a move between them.
    pub(super) fn add_threads(&mut self, events: f64, seconds: f64) {
        let kept = RECENT_SECONDS / (RECENT_SECONDS + seconds);
        self.threads = (self.threads.0 * kept + events, self.threads.1 * kept + seconds);
    }

    /// Takes a stretch on one thread, which has ended at `last_alone`.
    pub(super) fn add_alone(&mut self, rate: f64, is_unsorted: bool) {
        let kind = usize::from(is_unsorted);
        (self.alone[kind], self.measured[kind]) = (rate, self.last_alone);
    }

    /// Takes note that the run goes over to one thread.
    pub(super) fn leave_threads(&mut self) {
        self.relapses = if self.are_threads_behind() { self.relapses + 1 } else { 0 };
    }

    /// Whether threads were behind when they were last left.
    pub(super) fn have_relapsed(&self) -> bool {
        self.relapses > 0
    }

    /// The factor on the time until threads are tried again.
    pub(super) fn wait_factor(&self) -> f64 {
        2_f64.powi(self.relapses).min(LONGEST_WAIT)
    }

    /// Starts the threads' mean anew, for a layout that is unlike the last.
    pub(super) fn forget_threads(&mut self) {
        self.threads = (0.0, 0.0);
    }

    pub(super) fn has_tried_one_thread(&self) -> bool {
        self.last_alone > 0.0
    }

    pub(super) fn thread_rate(&self) -> Option<f64> {
        (self.threads.1 > FEWEST_SECONDS).then(|| self.threads.0 / self.threads.1)
    }

    /// Whether threads have fallen behind what one thread last reached, by enough for it to win a trial.
    pub(super) fn are_threads_behind(&self) -> bool {
        let best = self.recent_rate(0).max(self.recent_rate(1));
        self.thread_rate().is_some_and(|rate| best > MARGIN_OVER_THREADS * rate)
    }

    /// Whether one thread has lately been faster unsorted than in order.
    pub(super) fn is_unsorted_faster(&self) -> bool {
        self.recent_rate(1) > self.recent_rate(0)
    }

    /// One thread's rate of a `kind`, or 0 if that is from well before one thread last ran.
    fn recent_rate(&self, kind: usize) -> f64 {
        if OUTDATED * self.measured[kind] >= self.last_alone { self.alone[kind] } else { 0.0 }
    }

    /// Whether events that `now` take so many useful `nanoseconds` are far cheaper than when one thread was timed.
    pub(super) fn have_events_changed(&self, (nanoseconds, now): (f64, f64)) -> bool {
        let alone = self.alone[0].max(self.alone[1]);
        alone > 0.0 && nanoseconds < CHEAPER * 1e9 / alone && now > NEXT_CHANGE * self.last_change
    }

    /// Whether threads that now have this `rate` are known to beat one thread, in order or unsorted.
    pub(super) fn have_threads_lead(&self, (rate, now): (f64, f64), is_unsorted: bool) -> bool {
        let alone = self.alone[usize::from(is_unsorted)];
        alone > 0.0
            && self.thread_rate().unwrap_or(rate) > CLEAR_LEAD * alone
            && now < VERY_OLD * self.last_alone
    }
}
