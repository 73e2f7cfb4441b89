//! Estimating what threads gain, and whether that calls for a trial of one thread.
//!
//! Threads measure what they lose to waiting, rollbacks and checkpoints. The rest of their time counts as useful,
//! though some of it is *hidden* cost, such as cache misses on mail. Only a trial shows how much.

use super::comparison::OUTDATED;
use super::diagnosis::{DEAR_NANOSECONDS, MEAN_STRETCHES};
use super::{BUDGET, Layout, LoadBalancer, Measurement, Stretch, has_dear_copies};
use crate::runtime::{Choice, threads};
use crate::state::Counts;

/// Threads that surely do this many threads' work need no comparison with one.
const SURE_GAIN: f64 = 1.15;
/// Threads that would do less than this many threads' work, if all were as busy as the busiest, take turns.
const TAKING_TURNS: f64 = 1.15;
/// After so many times as long as a trial takes, one that is likely to win need not wait for the budget.
const AFFORDABLE_AGE: f64 = 16.0;
/// Threads that have lost a core are not left until that has lasted so many times as long as a trial takes. Another
/// program often wants it only briefly, as when a pipeline starts.
const BRIEF_STALL: f64 = 4.0;
/// The most that threads add to an event's cost, in nanoseconds, beyond what is measured as lost.
const HIDDEN_NANOSECONDS: f64 = 120.0;
/// What they usually add at most: this much for each event that is mailed, and a share of the rest.
const MAIL_NANOSECONDS: f64 = 40.0;
const HIDDEN_SHARE: f64 = 0.25;
/// Mail and the log copy an event, so each of its bytes adds this much to both costs.
const BYTE_NANOSECONDS: f64 = 0.5;
/// Threads that contend for an allocator can hide this share, unless events take longer than this. So one thread
/// gets one trial wherever that could matter.
const WORST_HIDDEN_SHARE: f64 = 0.5;
const UNAFFECTED_NANOSECONDS: f64 = 1500.0;

pub(super) struct Gain {
    /// How many threads' worth of useful work is done.
    pub(super) useful_threads: f64,
    /// What a trial of fewer threads counts as against the budget.
    pub(super) trial_seconds: f64,
    /// Present if one thread is to be tried.
    pub(super) one_thread: Option<OneThread>,
}

pub(super) struct OneThread {
    pub(super) layout: Layout,
    pub(super) choice: Choice,
    /// Whether it comes before a search for a better placement.
    pub(super) is_urgent: bool,
    /// Whether it is put off, since threads may soon have their core back.
    pub(super) is_briefly_stalled: bool,
}

/// Whether cheap events often reach into other threads. What that costs is mostly hidden in the useful time.
pub(super) fn is_crossed(all: &Counts) -> bool {
    8 * (all.rendezvous + all.replica_reads) > all.processed_events
        && (all.useful_nanoseconds() as f64) < 4.0 * DEAR_NANOSECONDS * all.net_events() as f64
}

impl LoadBalancer {
    /// Looks at a stretch on threads. `moving` is about what a trial costs, in seconds.
    pub(super) fn review_gain(
        &mut self,
        stretch: &Stretch,
        phase: &Measurement<'_>,
        moving: f64,
    ) -> Gain {
        let (all, is_first) = (Counts::sum(&stretch.counts), self.rates[1] == 0.0);
        let gain = all.useful_nanoseconds() as f64 / 1e9 / stretch.seconds;
        let gain = gain.max(std::mem::replace(&mut self.last_gain, gain));
        let is_large = moving > 2.0 * self.stretch_seconds();
        let is_starting = (is_first || !self.is_warm()) && (has_dear_copies(&all) || is_large);
        // Until a profile has been tried, a poor placement is the likelier cause of a small gain.
        let least = if self.last_profile.outdated > 0.0 { 1.0 / (1.0 - HIDDEN_SHARE) } else { 0.7 };
        let takes_turns = gain * self.last_times.iter().copied().fold(1.0, f64::max) < TAKING_TURNS;
        let seem_behind = ((gain < least || takes_turns || is_crossed(&all)) && !is_starting)
            || threads::cores() == 1;
        self.arrears =
            if seem_behind { self.arrears + (1.0 - gain).max(0.3) * stretch.seconds } else { 0.0 };
        // Once threads have lost more time than a trial costs, the budget does not apply.
        let is_free = self.arrears > moving / 2.0 || threads::cores() == 1;
        let trial_seconds = if is_free { f64::NEG_INFINITY } else { moving };

        let (layout, choice) = self.layout_for_one(&all, phase);
        let might_win =
            self.might_one_thread_win(stretch, phase, (gain, moving), layout == Layout::Batches);
        // While threads are behind, a trial of one thread costs little, and the model may have changed.
        let is_outdated = self.now > OUTDATED * self.comparison.last_alone;
        let is_overdue = self.arrears > 6.0 * moving && is_outdated;
        // Trials of placements may have used up the budget.
        let is_first_due =
            !self.comparison.has_tried_one_thread() && self.now > AFFORDABLE_AGE * moving;
        let is_due =
            might_win && (is_overdue || is_first_due || self.is_due(choice, trial_seconds));
        let are_behind = self.comparison.are_threads_behind()
            && (is_outdated || self.now - self.comparison.last_alone > AFFORDABLE_AGE * moving);
        // Threads may have won only against a dear start of the model.
        let has_changed = seem_behind
            && self.comparison.have_events_changed((stretch.event_nanoseconds(), self.now));
        let is_urgent = are_behind || has_changed || (is_due && seem_behind);
        let is_briefly_stalled = threads::cores() > 1
            && self.stalled_since.is_some()
            && self.stalled_lately < BRIEF_STALL * moving;
        let is_tried = self.may.threads && (is_urgent || (is_due && !is_first && self.is_warm()));
        if has_changed && !is_briefly_stalled {
            self.comparison.last_change = self.now;
        }
        let one_thread =
            is_tried.then_some(OneThread { layout, choice, is_urgent, is_briefly_stalled });
        Gain { useful_threads: gain, trial_seconds, one_thread }
    }

    /// Whether hidden costs might outweigh this `gain`, likely enough to pay for a trial that costs `moving`.
    fn might_one_thread_win(
        &mut self,
        stretch: &Stretch,
        phase: &Measurement<'_>,
        (gain, moving): (f64, f64),
        is_unsorted: bool,
    ) -> bool {
        let all = Counts::sum(&stretch.counts);
        let for_bytes = BYTE_NANOSECONDS * phase.event_bytes as f64;
        let hidden = HIDDEN_NANOSECONDS * (stretch.events() + all.visits as f64)
            + for_bytes * stretch.events();
        let least_gain = gain - hidden / 1e9 / stretch.seconds;
        let mail = all.mailed_events as f64 / stretch.events() * (MAIL_NANOSECONDS + for_bytes)
            / stretch.event_nanoseconds();
        // In batches, one thread has the same history. A trial that is dear goes by the long run, not by a stall.
        let (copying, hidden_share) =
            if is_unsorted { (all.copying_nanoseconds, 0.0) } else { (0, HIDDEN_SHARE) };
        let gain_over_one = gain + copying as f64 / 1e9 / stretch.seconds;
        self.mean_gain += (gain_over_one - self.mean_gain) / self.stretches.min(MEAN_STRETCHES);
        let is_unlikely = gain_over_one.max(self.mean_gain) * (1.0 - hidden_share - mail) > 1.0;
        let is_cheap = moving < self.expected * BUDGET / 8.0 && self.now > self.expected / 16.0;
        // Threads that do less than one thread's work cannot lead. The model has then changed since one was timed.
        let has_lead = self.mean_gain > 1.0
            && self.comparison.have_threads_lead((self.rate(), self.now), is_unsorted);
        // A run with no known end is likely to go on for a while.
        let is_soon_cheap = phase.progress == 0.0 && moving < self.now * BUDGET / 2.0;
        let is_untested = !self.comparison.has_tried_one_thread()
            && gain * (1.0 - WORST_HIDDEN_SHARE) < SURE_GAIN
            && stretch.event_nanoseconds() < UNAFFECTED_NANOSECONDS;
        is_crossed(&all)
            || (is_untested && (is_cheap || is_soon_cheap))
            || (least_gain < SURE_GAIN && (is_cheap || !is_unlikely) && !has_lead)
    }

    /// How one thread is likely to run fastest, given the counts of `all` threads.
    fn layout_for_one(&self, all: &Counts, phase: &Measurement<'_>) -> (Layout, Choice) {
        // Speculation on one thread saves little, so it has to come with cheap checkpoints.
        let has_cheap_copies = 16 * all.copying_nanoseconds < all.useful_nanoseconds();
        let unsorted = if has_cheap_copies { all.unsorted_events } else { 0 }.max(all.safe_events);
        // Batches need a log, which may cost more than the sort if it holds memory. Then both get their turn.
        let due = |choice: Choice| self.backoffs[choice as usize].due;
        let avoids_log = (phase.has_payloads
            || phase.recopying_seconds > self.stretch_seconds() / 8.0)
            && due(Choice::OneThread) <= due(Choice::OneThreadInWindows);
        let prefers_batches = match self.comparison.are_threads_behind() {
            true => self.comparison.is_unsorted_faster(),
            false => 2 * unsorted > all.processed_events && !avoids_log,
        };
        match phase.has_batches && prefers_batches {
            true => (Layout::Batches, Choice::OneThreadInWindows),
            false => (Layout::Sequential, Choice::OneThread),
        }
    }
}
