//! A worker's part in GVT rounds, and what it commits after each.

use super::Worker;
use super::slice::Slice;
use crate::gvt::Estimate;
use crate::history::Saver;
use crate::time::{Clock, Moment, NEVER};
use crate::{Model, StopReason};

/// A busy worker reports after this many slices, or sooner if its history fills fast.
const SLICES_PER_REPORT: u32 = 16;
/// The conservative engine's window moves only with GVT.
const SLICES_PER_CONSERVATIVE_REPORT: u32 = 2;

/// Why the workers stop. All of them draw it from the same round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// A stop, a fault or the last LP's being done is committed.
    Halted { all_done: bool },
    /// The run ends with the events before this GVT, or pauses there if there is no reason.
    Reached(Moment, Option<StopReason>),
}

#[derive(Default)]
pub(super) struct Round {
    number: u64,
    pub(super) has_reported: bool,
    slices: u32,
    processed_at_last_report: u64,
    /// Set once a conservative run is to pause, from when its window stays where it is.
    is_closing: bool,
    committed_at_start: u64,
}

impl Round {
    pub(super) fn first(committed_at_start: u64) -> Self {
        Self { committed_at_start, ..Self::default() }
    }
}

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// Shows the others this worker's earliest stop or fault, and learns of theirs.
    #[inline]
    pub(super) fn update_gate(&mut self) {
        if self.gate.update(
            self.post.worker,
            &self.timeline.journal,
            &self.crew.halts,
            &mut self.post,
        ) {
            let last = self.gate.last().cloned();
            self.abort_visitors(|visitor, _| {
                last.as_ref().is_some_and(|last| last.precedes(visitor))
            });
            self.settle();
        }
    }

    #[inline]
    pub(super) fn report_if_due(&mut self, slice: Slice) {
        let processed = self.timeline.statistics.processed_events;
        self.round.slices = self.round.slices.saturating_add(1);
        let Round { slices, processed_at_last_report, .. } = self.round;
        let is_due = if S::CAN_UNDO {
            let is_filling =
                (processed - processed_at_last_report) as usize >= self.allowance.entries / 8;
            slice == Slice::Idle || is_filling || slices >= SLICES_PER_REPORT
        } else {
            // An event is safe only if all mail from before the round is there to be read.
            (slice == Slice::Idle || slices >= SLICES_PER_CONSERVATIVE_REPORT)
                && !self.post.is_backed_up()
        };
        if is_due && !self.round.has_reported {
            (self.round.slices, self.round.processed_at_last_report) = (0, processed);
            let pending = self.next().min(self.desk.earliest_hold());
            self.report(pending);
        }
    }

    pub(super) fn report(&mut self, pending: Moment) {
        let workers = self.crew.placement.workers();
        // A pause undoes all that is not committed, so an era must get somewhere first.
        let is_restless = self.crew.era.is_governed
            && self.timeline.tally.events > self.round.committed_at_start
            && self.stress.as_mut().is_some_and(|stress| stress.wants_pause(workers));
        let estimate = Estimate {
            pending,
            in_flight: self.post.take_in_flight(),
            halt: self.timeline.journal.halt().map_or(Moment::NEVER, |halt| halt.envelope.moment()),
            all_done: self.timeline.journal.all_done(),
            pause: is_restless || self.crew.is_to_pause(),
        };
        self.round.has_reported = true;
        self.crew.report(self.id, self.round.number, estimate);
    }

    /// The outcome of the round in which this worker has reported, once it is over.
    #[inline]
    pub(super) fn poll_round(&mut self) -> Option<Estimate> {
        let estimate = self.round.has_reported.then(|| self.crew.gvt.poll(self.round.number))??;
        (self.round.number, self.round.has_reported) = (self.round.number + 1, false);
        Some(estimate)
    }

    /// Commits what a round allows, or says why the workers stop.
    pub(super) fn finish_round(&mut self, estimate: Estimate) -> Option<Verdict> {
        let gvt = estimate.gvt();
        if estimate.halt.min(estimate.all_done) < gvt {
            return Some(Verdict::Halted { all_done: estimate.all_done < gvt });
        }
        // A message in flight may be a cancelled one, so only a quiet round tells if events are left.
        let is_at_barrier =
            gvt.time >= self.schedule.barrier() && estimate.in_flight == Moment::NEVER;
        let end = self.schedule.end(gvt != Moment::NEVER).filter(|_| is_at_barrier);
        self.round.is_closing |= estimate.pause;
        // Without history, a pause must wait until all have run what any may have run.
        let can_pause =
            S::CAN_UNDO || is_at_barrier || (gvt.time >= self.horizon && gvt > self.gvt);
        if end.is_some() || (self.round.is_closing && can_pause) {
            return Some(Verdict::Reached(gvt.max(self.gvt), end));
        }
        self.advance(gvt);

        let round = self.round.number - 1;
        self.timeline.collect_fossils(gvt);
        if let Some(batch) = self.timeline.journal.commit(gvt, round) {
            self.crew.hand_in(batch);
        } else if self.crew.plan.network.is_some() {
            self.crew.wait_for_writer();
        }
        self.vitals.set_progress(gvt.time, self.timeline.tally.events);
        if is_at_barrier {
            self.crew.observe(self.id, &mut self.timeline.lps, &self.schedule, round);
            self.schedule.advance(self.crew.plan.model);
        }
        None
    }

    fn advance(&mut self, gvt: Moment) {
        // While a conservative run is closing, GVT may move only within the window.
        if !self.round.is_closing || gvt.time < self.horizon {
            self.gvt = self.gvt.max(gvt);
        }
        if !S::CAN_UNDO && !self.round.is_closing {
            let horizon = M::Time::from_rank(self.gvt.time).plus(self.crew.plan.model.lookahead());
            self.horizon = if horizon.is_valid() { horizon.rank() } else { NEVER };
        }
    }
}
