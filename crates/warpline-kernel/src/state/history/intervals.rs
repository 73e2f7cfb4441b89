//! How often to take a checkpoint, and when to clear the log. Both follow measured costs.
//!
//! The adaptive interval is that of Palaniswamy and Wilsey, equation 2.1 of the ROOT-Sim groups
//! thesis: `⌈√(2 δs/δc · (N/k + γ − 1))⌉`, where δs is the cost of a checkpoint, δc that of coasting
//! over one event, and `N/k + γ` the events run for each rollback.
//!
//! In a group, coasting spreads from LP to LP by no such formula. There the interval is moved to where
//! coasting takes as long as the checkpoints do, which is also what that equation comes to.

use std::num::NonZeroU32;
use std::time::Duration;

use super::copy_cost::{BYTES_PER_NANOSECOND, CHEAP_NANOSECONDS, CopyCost};
use crate::state::Counts;
use crate::state::memory::Deferred;

/// No LP runs more events than this between two checkpoints. A busy one with a state of megabytes needs so many.
pub(super) const LONGEST_INTERVAL: u32 = 1 << 15;
/// The same for an interval that is given, in a group, and where coasting over more would take longer than this.
const LONG_INTERVAL: u32 = 1024;
const LONG_COASTING_NANOSECONDS: f64 = 20e6;
/// A log of this size stays in a core's cache, beside the LPs and the queue.
const CACHED_LOG_BYTES: f64 = (256 << 10) as f64;
/// The most that a log may hold, beyond one copy of each LP, when no limit asks for less.
const MOST_BYTES: f64 = (32 << 20) as f64;
/// Where a copy takes less than this, a large log holds no more than so many bytes for each LP in it.
const TINY_NANOSECONDS: f64 = 200.0;
const BYTES_PER_LP: f64 = 2048.0;
/// What it costs to plan for one event that a group coasts over.
const PLANNING_NANOSECONDS: f64 = 60.0;
/// A group's interval changes when coasting or copying has taken this much longer than the other.
const SURPLUS_NANOSECONDS: f64 = 30_000.0;
/// Copying all LPs anew in this time does not spoil a trial of speculation.
const BRIEF_COPYING_NANOSECONDS: f64 = 300e3;
/// The rollback rate is that of about this many recent events.
const RECENT_EVENTS: f64 = 20_000.0;

/// How often a speculating engine copies an LP's state. To undo an event between two copies, it
/// goes back to the earlier one and silently runs the events after it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Checkpoints {
    /// The interval follows the measured costs of copying, running and rolling back.
    #[default]
    Adaptive,
    /// Before every Nth speculative event of an LP, and before the first one after a rollback.
    Every(NonZeroU32),
}

pub(crate) struct Intervals {
    policy: Checkpoints,
    interval: u32,
    /// The interval where checkpoints are not wanted.
    longest: u32,
    /// Whether the open epoch lies within the lookahead, so that no straggler can come.
    is_safe: bool,
    /// Of all copies, and of those that start no chain. The LPs that are copied again are the busy ones, whose
    /// states may be far larger than the others.
    any: CopyCost,
    later: CopyCost,
    /// The recent size of the timers that are copied with a state.
    timer_bytes: f64,
    /// About what one event's payload owns on the heap: lately at most, and in the mean.
    pub(crate) payload_bytes: f64,
    usual_payload_bytes: f64,
    /// The time that the committed events in the log took.
    pub(crate) work_nanoseconds: f64,
    /// The copies in the log that start a chain, and all others.
    first_copies: u64,
    later_copies: u64,
    /// The first copies of the log before.
    last_first_copies: u64,
    /// The copies that the partition's counts do not have yet.
    uncounted: u64,
    /// How much longer groups have taken to coast than to copy, since the interval last changed.
    coasting_surplus: f64,
    /// The recent useful time of one event.
    pub(crate) event_nanoseconds: f64,
    recent_events: f64,
    recent_rollbacks: f64,
}

impl Intervals {
    /// A copy of a state counts as `state_bytes` until one has been timed.
    pub(super) fn new(policy: Checkpoints, state_bytes: usize) -> Self {
        let interval = match policy {
            Checkpoints::Adaptive => 8,
            Checkpoints::Every(events) => events.get().min(LONG_INTERVAL),
        };
        Self {
            policy,
            interval,
            longest: LONG_INTERVAL,
            is_safe: false,
            any: CopyCost::new(state_bytes),
            later: CopyCost::new(state_bytes),
            timer_bytes: 0.0,
            payload_bytes: 0.0,
            usual_payload_bytes: 0.0,
            work_nanoseconds: 0.0,
            first_copies: 0,
            later_copies: 0,
            last_first_copies: 0,
            uncounted: 0,
            coasting_surplus: 0.0,
            event_nanoseconds: 100.0,
            recent_events: 256.0,
            recent_rollbacks: 0.0,
        }
    }

    /// Returns whether the log is to be cleared. Safe epochs take no checkpoints at intervals, so a
    /// rollback after them would coast a long way.
    pub(crate) fn begin_epoch(&mut self, is_safe: bool) -> bool {
        let was_safe = std::mem::replace(&mut self.is_safe, is_safe);
        let affordable = (self.work_nanoseconds / 2.0).min(BRIEF_COPYING_NANOSECONDS);
        was_safe
            && !is_safe
            && (self.copy_nanoseconds() < self.event_nanoseconds / 8.0
                || self.recopying_nanoseconds() < affordable)
    }

    pub(crate) fn are_adaptive(&self) -> bool {
        self.policy == Checkpoints::Adaptive
    }

    /// The events until an LP's next checkpoint.
    #[inline]
    pub(super) fn current(&self) -> u32 {
        let is_full = self.later_copies as f64 * self.later_copy_bytes() > MOST_BYTES;
        if is_full || self.is_safe { self.longest } else { self.interval }
    }

    /// The same, for states so small that their copies never fill the log.
    #[inline]
    pub(super) fn for_tiny_states(&self) -> u32 {
        self.interval
    }

    /// Whether to time the next copy, which `is_later` if it starts no chain.
    #[inline]
    pub(super) fn is_to_time_copy(&mut self, is_later: bool) -> bool {
        self.any.count_down(true) | self.later.count_down(is_later)
    }

    #[inline]
    fn copy_bytes(&self) -> f64 {
        self.any.bytes + self.timer_bytes
    }

    #[inline]
    fn later_copy_bytes(&self) -> f64 {
        self.any.bytes.max(self.later.bytes) + self.timer_bytes
    }

    fn copy_nanoseconds(&self) -> f64 {
        self.any.nanoseconds + self.timer_bytes / BYTES_PER_NANOSECOND
    }

    fn later_copy_nanoseconds(&self) -> f64 {
        self.any.nanoseconds.max(self.later.nanoseconds) + self.timer_bytes / BYTES_PER_NANOSECOND
    }

    /// Takes the size of the timers of an LP that has been copied.
    #[inline]
    pub(super) fn add_timers(&mut self, bytes: usize) {
        self.timer_bytes += (bytes as f64 - self.timer_bytes) / 16.0;
    }

    /// Takes the time of a copy that [was to be timed](Self::is_to_time_copy), and the `size` of its type.
    pub(super) fn add_timing(&mut self, time: Duration, size: usize, deferred: Option<Deferred>) {
        for cost in [&mut self.any, &mut self.later] {
            cost.add_timing(time, size, deferred.unwrap_or_default());
        }
    }

    /// Takes the time that it took to clone one event.
    pub(crate) fn add_payload_timing(&mut self, time: Duration) {
        let bytes = time.as_nanos() as f64 * BYTES_PER_NANOSECOND;
        self.payload_bytes = bytes.max(self.payload_bytes.midpoint(bytes));
        // Timing ends when payloads seem to have no bytes, so the mean must not stay above that.
        let usual = self.usual_payload_bytes + (bytes - self.usual_payload_bytes) / 16.0;
        self.usual_payload_bytes = usual.min(self.payload_bytes);
    }

    /// What it would cost to copy the log's LPs anew. A young log is likely to reach as many as the last one did.
    pub(crate) fn recopying_nanoseconds(&self) -> f64 {
        self.first_copies.max(self.last_first_copies) as f64 * self.copy_nanoseconds()
    }

    /// Counts `all` copies, of which `first` start a chain.
    #[inline]
    pub(super) fn count_copies(&mut self, first: u64, all: u64) {
        self.first_copies += first;
        self.later_copies += all - first;
        self.uncounted += all;
    }

    /// Counts LPs whose chains start with a peek. The first copy of one then counts as a later one.
    #[inline]
    pub(super) fn count_readers(&mut self, readers: u64) {
        self.first_copies += readers;
    }

    /// Counts LPs that are rolled back with no straggler, as for a cut. They coast all the same.
    pub(crate) fn count_rewound(&mut self, lps: usize) {
        self.recent_rollbacks += lps as f64;
    }

    /// Whether a copy of a state takes less time than lending it would hold up its partition.
    pub(crate) fn are_copies_cheap(&self) -> bool {
        self.copy_nanoseconds() < CHEAP_NANOSECONDS
    }

    /// About how long the open epoch's checkpoints have taken.
    pub(crate) fn epoch_copying_nanoseconds(&self) -> u64 {
        (self.uncounted as f64 * self.copy_nanoseconds()) as u64
    }

    /// Completes the counts of an epoch, and adapts the interval to them.
    pub(super) fn end_epoch(&mut self, counts: &mut Counts, has_groups: bool) {
        counts.copying_nanoseconds = self.epoch_copying_nanoseconds();
        counts.checkpoints = std::mem::take(&mut self.uncounted);
        self.work_nanoseconds += counts.busy_nanoseconds as f64;
        let events = counts.processed_events as f64;
        if events == 0.0 {
            return;
        }
        let weight = events / (events + 256.0);
        let cost = (counts.useful_nanoseconds() as f64 / events).max(1.0);
        self.event_nanoseconds += (cost - self.event_nanoseconds) * weight;
        let affordable = (LONG_COASTING_NANOSECONDS / self.event_nanoseconds) as u32;
        self.longest = affordable.clamp(LONG_INTERVAL, LONGEST_INTERVAL);
        let kept = RECENT_EVENTS / (RECENT_EVENTS + events);
        self.recent_events = self.recent_events * kept + events;
        self.recent_rollbacks = self.recent_rollbacks * kept + counts.rollbacks as f64;
        if self.are_adaptive() && has_groups {
            self.adapt_to_groups(counts);
        } else if self.are_adaptive() {
            let between = self.recent_events / (self.recent_rollbacks + 1.0);
            let best =
                best_interval(self.later_copy_nanoseconds(), self.event_nanoseconds, between);
            self.interval = (best as u32).min(self.longest);
        }
    }

    fn adapt_to_groups(&mut self, counts: &Counts) {
        let each = self.event_nanoseconds + PLANNING_NANOSECONDS;
        let copies = counts.processed_events as f64 / f64::from(self.interval);
        self.coasting_surplus +=
            counts.coasted_events as f64 * each - copies * self.copy_nanoseconds();
        if self.coasting_surplus.abs() > SURPLUS_NANOSECONDS {
            self.interval = match std::mem::take(&mut self.coasting_surplus) > 0.0 {
                true => (self.interval / 2).clamp(1, 16),
                false => (self.interval + 1 + self.interval / 2).min(LONG_INTERVAL),
            };
        }
    }

    /// About how much `entries` hold, with their payloads.
    pub(super) fn entry_bytes(&self, entries: usize, size: usize) -> f64 {
        entries as f64 * (size as f64 + self.payload_bytes)
    }

    /// About how much the checkpoints hold.
    pub(super) fn checkpoint_bytes(&self) -> f64 {
        self.first_copies as f64 * self.copy_bytes()
            + self.later_copies as f64 * self.later_copy_bytes()
    }

    /// How full a log of so many `entries` is, which have `bytes` without their payloads. From 1 on, it costs
    /// more than copying its LPs anew would.
    pub(super) fn fullness(&self, entries: usize, bytes: f64, is_plain: bool) -> f64 {
        let each = if is_plain { self.timer_bytes } else { self.copy_bytes() };
        // A young log is likely to reach as many LPs as the last one did.
        let lps = self.first_copies.max(self.last_first_copies) as f64;
        let for_lps = (lps * BYTES_PER_LP).clamp(MOST_BYTES / 8.0, MOST_BYTES);
        let most = if self.copy_nanoseconds() < TINY_NANOSECONDS { for_lps } else { MOST_BYTES };
        let budget = (2.0 * lps * each).clamp(CACHED_LOG_BYTES, most);
        let bytes = bytes + self.later_copies as f64 * self.later_copy_bytes();
        let with = |payload_bytes: f64| bytes + entries as f64 * payload_bytes;
        (with(self.usual_payload_bytes) / budget).max(with(self.payload_bytes) / MOST_BYTES)
    }

    pub(super) fn clear(&mut self) {
        if self.first_copies > 0 {
            self.last_first_copies = self.first_copies;
            // A cost that has made the interval too long for any later copy would never be measured again.
            if self.later_copies == 0 {
                self.later.halve();
            }
        }
        (self.first_copies, self.later_copies, self.work_nanoseconds) = (0, 0, 0.0);
    }
}

fn best_interval(checkpoint_cost: f64, event_cost: f64, events_per_rollback: f64) -> f64 {
    let square = 2.0 * checkpoint_cost / event_cost * (events_per_rollback - 1.0).max(0.0);
    square.sqrt().ceil().clamp(1.0, LONGEST_INTERVAL.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speculation_keeps_a_young_log_that_will_be_dear() {
        let mut intervals = Intervals::new(Checkpoints::Adaptive, 64);
        let mut clears_for_speculation = |lps: u64, work_nanoseconds: f64| {
            intervals.clear();
            intervals.any.nanoseconds = 2000.0;
            intervals.count_copies(lps, lps);
            intervals.work_nanoseconds = work_nanoseconds;
            intervals.begin_epoch(true);
            intervals.begin_epoch(false)
        };
        assert!(clears_for_speculation(20, 4e6));
        assert!(!clears_for_speculation(1000, 40e6));
        assert!(!clears_for_speculation(20, 4e6), "the log before it had a thousand LPs");
    }

    #[test]
    fn only_cheap_events_get_the_longest_interval_in_safe_windows() {
        for (nanoseconds, expected) in [(100, LONGEST_INTERVAL), (1_000_000, LONG_INTERVAL)] {
            let mut intervals = Intervals::new(Checkpoints::Adaptive, 64);
            intervals.begin_epoch(true);
            let (processed_events, busy_nanoseconds) = (4096, 4096 * nanoseconds);
            let mut counts = Counts { processed_events, busy_nanoseconds, ..Counts::default() };
            intervals.end_epoch(&mut counts, false);
            assert_eq!(intervals.current(), expected);
        }
    }

    /// The cost of each event is a share of a checkpoint, plus half an interval of coasting for
    /// each rollback.
    #[test]
    fn the_interval_minimises_the_cost_model() {
        for (checkpoint, event, between) in
            [(500.0, 100.0, 50.0), (9e4, 800.0, 200.0), (20.0, 4e3, 9.0)]
        {
            let cost = |n: f64| checkpoint / n + event * (n - 1.0) / 2.0 / between;
            let least = (1..1000).map(|n| cost(f64::from(n))).fold(f64::MAX, f64::min);
            assert!(cost(best_interval(checkpoint, event, between)) <= least * 1.01);
        }
    }
}
