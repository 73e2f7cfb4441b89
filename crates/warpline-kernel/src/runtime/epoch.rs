//! What the partitions are told before an epoch, and what they report after it.

use super::gvt::{Order, Report};
use crate::model::NEVER;

/// What the partitions do in an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Each runs its events in order, and undoes what turns out to be premature.
    Optimistic,
    /// The epoch lies within the lookahead, so each runs its events LP by LP.
    SafeWindow,
    /// All LPs are done. Each partition tells partition 0 the last event that made one of its own done.
    ReportLastFinish,
    /// Partition 0 cuts the last epoch at the latest of those events.
    CutAtLastFinish,
    /// The partitions only commit, read their mail and report. It is the last epoch of a phase.
    Closing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Epoch {
    pub(crate) kind: Kind,
    /// No pending event has an earlier time.
    pub(crate) start: u64,
    /// Only events before this time run.
    pub(crate) end: u64,
    /// How far in simulated time a partition may be ahead of another. It may be infinite.
    pub(crate) max_lead: f64,
    /// The most speculative events that a partition runs between two looks at its mail.
    pub(crate) slice: u64,
    /// A partition that logs more events than this cuts the epoch short.
    pub(crate) allowance: u64,
    /// Whether no LP can send another an event for this epoch.
    pub(crate) is_safe: bool,
    /// Whether the model has been seen to visit.
    pub(crate) has_visits: bool,
    /// Whether the partitions begin by reviewing their queues. A rebuild holds up all, so they do it together.
    pub(crate) reviews_queues: bool,
    /// The same for clearing the logs that are dear to start anew.
    pub(crate) clears_logs: bool,
}

impl Epoch {
    pub(super) fn without_events(kind: Kind) -> Self {
        let max_lead = f64::INFINITY;
        Self {
            kind,
            start: 0,
            end: 0,
            max_lead,
            slice: 1,
            allowance: 0,
            is_safe: false,
            has_visits: false,
            reviews_queues: false,
            clears_logs: false,
        }
    }

    pub(super) fn pack(self) -> Order {
        let flags = u64::from(self.is_safe) << 8
            | u64::from(self.has_visits) << 9
            | u64::from(self.reviews_queues) << 10
            | u64::from(self.clears_logs) << 11;
        [
            self.kind as u64 | flags,
            self.start,
            self.end,
            self.max_lead.to_bits(),
            self.slice,
            self.allowance,
        ]
    }

    pub(super) fn unpack([flags, start, end, max_lead, slice, allowance]: Order) -> Self {
        use Kind::*;
        let kinds = [Optimistic, SafeWindow, ReportLastFinish, CutAtLastFinish, Closing];
        let [is_safe, has_visits, reviews_queues, clears_logs] =
            [8, 9, 10, 11].map(|bit| flags >> bit & 1 == 1);
        let (kind, max_lead) = (kinds[flags as u8 as usize], f64::from_bits(max_lead));
        Self {
            kind,
            start,
            end,
            max_lead,
            slice,
            allowance,
            is_safe,
            has_visits,
            reviews_queues,
            clears_logs,
        }
    }
}

/// One partition's report on an epoch, or those of several combined.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Summary {
    /// No pending event is earlier. After a closing epoch, it is the time of the earliest.
    pub(crate) next: u64,
    flags: u64,
    /// The events that the epoch commits.
    pub(super) events: u64,
    pub(super) busy_nanoseconds: u64,
    pub(super) wasted_nanoseconds: u64,
    pub(super) copying_nanoseconds: u64,
    /// The busy time of the partition that had the most.
    pub(super) longest_nanoseconds: u64,
    /// The real time that the epoch took.
    pub(super) elapsed_nanoseconds: u64,
}

impl Summary {
    /// An event has stopped the run or had a fault.
    pub(crate) const HALTED: u64 = 1;
    /// An LP is not done.
    pub(crate) const UNFINISHED: u64 = 1 << 1;
    pub(crate) const HAS_VISITS: u64 = 1 << 2;
    /// The epoch ended before its end time.
    pub(super) const WAS_CUT: u64 = 1 << 3;
    /// The phase is to end.
    pub(super) const PAUSE: u64 = 1 << 4;
    /// A rank has sent another one mail for this epoch since it last reported.
    pub(super) const WOKE_RANK: u64 = 1 << 5;
    /// The memory limit leaves no room for the history of even one event.
    pub(super) const SHORT_OF_MEMORY: u64 = 1 << 6;
    /// A partition's events hold too many bytes for its cache, or half of those for which it would cut the epoch.
    pub(super) const TOO_LARGE: u64 = 1 << 7;
    /// A large queue is about to review the width of its buckets.
    pub(super) const REVIEW_DUE: u64 = 1 << 8;
    /// A log that is dear to start anew is about to be cleared.
    pub(super) const CLEARING_DUE: u64 = 1 << 9;

    pub(super) const EMPTY: Self = Self::unpack([NEVER, 0, 0, 0, 0, 0, 0, 0]);

    pub(crate) fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    pub(super) fn with(self, flag: u64, is_set: bool) -> Self {
        Self { flags: self.flags | if is_set { flag } else { 0 }, ..self }
    }

    pub(super) fn combine(self, other: Self) -> Self {
        Self {
            next: self.next.min(other.next),
            flags: self.flags | other.flags,
            events: self.events + other.events,
            busy_nanoseconds: self.busy_nanoseconds + other.busy_nanoseconds,
            wasted_nanoseconds: self.wasted_nanoseconds + other.wasted_nanoseconds,
            copying_nanoseconds: self.copying_nanoseconds + other.copying_nanoseconds,
            longest_nanoseconds: self.longest_nanoseconds.max(other.longest_nanoseconds),
            elapsed_nanoseconds: self.elapsed_nanoseconds.max(other.elapsed_nanoseconds),
        }
    }

    pub(super) fn pack(self) -> Report {
        let (busy, wasted) = (self.busy_nanoseconds, self.wasted_nanoseconds);
        let (longest, elapsed) = (self.longest_nanoseconds, self.elapsed_nanoseconds);
        [
            self.next,
            self.flags,
            self.events,
            busy,
            wasted,
            self.copying_nanoseconds,
            longest,
            elapsed,
        ]
    }

    pub(super) const fn unpack(
        [next, flags, events, busy, wasted, copying, longest, elapsed]: Report,
    ) -> Self {
        Self {
            next,
            flags,
            events,
            busy_nanoseconds: busy,
            wasted_nanoseconds: wasted,
            copying_nanoseconds: copying,
            longest_nanoseconds: longest,
            elapsed_nanoseconds: elapsed,
        }
    }
}
