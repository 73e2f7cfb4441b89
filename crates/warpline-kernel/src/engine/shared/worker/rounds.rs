//! A worker's part in GVT rounds, and what it commits after each.
//!
//! The rounds are those of [`crate::gvt`], with the pool as everybody's queue. A worker reports,
//! with no unit booked, the pool's earliest ticket and the earliest that it has issued since its last
//! report. A scan can only miss a ticket that is issued or used up while the round is open, and both
//! are covered by the report of the worker that did so.

use std::mem;
use std::time::{Duration, Instant};

use super::Worker;
use crate::engine::shared::unit::Unit;
use crate::engine::threads::Backoff;
use crate::gvt::Estimate;
use crate::history::Saver;
use crate::output::Batch;
use crate::sync::pin;
use crate::time::{Envelope, Moment};
use crate::{Model, StopReason};

/// A busy worker reports after this many tickets, or after fewer if they take longer than this.
const MOST_STEPS_PER_REPORT: u32 = 64;
const REPORT_PERIOD: Duration = Duration::from_millis(1);

/// Why the workers stop. All of them draw it from the same round.
#[derive(Clone, Copy)]
pub(crate) enum Verdict {
    /// A stop, a fault or the last LP's being done is committed.
    Halted { all_done: bool },
    /// The run has come to its end, and no later event has run.
    Over(StopReason),
    /// The run pauses after the events before this GVT.
    Paused(Moment),
}

pub(super) struct Round {
    number: u64,
    has_reported: bool,
    last_report: Instant,
    /// The tickets used since then, and how many make the next report due.
    steps: u32,
    stride: u32,
    nanoseconds_per_step: f64,
}

impl Round {
    pub(super) fn first() -> Self {
        let last_report = Instant::now();
        Self {
            number: 0,
            has_reported: false,
            last_report,
            steps: 0,
            stride: 1,
            nanoseconds_per_step: 100.0,
        }
    }
}

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// Learns of stops and faults. If they have changed, the events that they held back may run.
    #[inline]
    pub(super) fn update_gate(&mut self) {
        if self.seat.gate.refresh(&self.seat.commons.halts) {
            self.parked.drain(..).for_each(|ticket| self.seat.post.issue(ticket));
        }
    }

    #[inline]
    pub(super) fn report_if_due(&mut self, has_worked: bool) {
        let Self { round, seat, lodge, .. } = self;
        round.steps = round.steps.saturating_add(u32::from(has_worked));
        let is_due = !has_worked || round.steps >= round.stride || seat.crew.is_to_pause();
        // A round's output must be handed in before the next report.
        if !is_due || round.has_reported || !seat.ledger.due.is_empty() {
            return;
        }
        let (now, steps) = (Instant::now(), mem::take(&mut round.steps));
        let elapsed = now - mem::replace(&mut round.last_report, now);
        if steps > 0 {
            round.nanoseconds_per_step = elapsed.as_nanos().max(1) as f64 / f64::from(steps);
            let fitting = REPORT_PERIOD.as_nanos() as f64 / round.nanoseconds_per_step;
            round.stride = (fitting as u32).clamp(1, MOST_STEPS_PER_REPORT);
        }
        let lined_up = lodge.as_ref().map_or(Moment::NEVER, |_| seat.commons.lineup.earliest());
        let estimate = Estimate {
            pending: seat.post.cursor.earliest(seat.gvt, &pin()).min(lined_up),
            in_flight: seat.post.take_in_flight(),
            halt: seat.gate.last().map_or(Moment::NEVER, Envelope::moment),
            all_done: Moment::NEVER,
            // It stands for either reason to meet: the meeting finds out which.
            pause: seat.crew.is_to_pause() || seat.commons.may_be_done(),
        };
        round.has_reported = true;
        seat.crew.gvt.report(seat.id, round.number, estimate);
    }

    /// The outcome of the round in which this worker has reported, once it is over.
    #[inline]
    pub(super) fn poll_round(&mut self) -> Option<Estimate> {
        let round = &mut self.round;
        let estimate = round.has_reported.then(|| self.seat.crew.gvt.poll(round.number))??;
        (round.number, round.has_reported) = (round.number + 1, false);
        Some(estimate)
    }

    /// Commits what a round allows, or says why the workers stop.
    pub(super) fn finish_round(&mut self, estimate: Estimate) -> Option<Verdict> {
        let (crew, commons) = (self.seat.crew, self.seat.commons);
        let gvt = estimate.gvt().max(self.seat.gvt);
        let is_all_done = || commons.each_unit().all(|unit| unit.timeline.journal.all_done() < gvt);
        let all_done = estimate.pause && commons.meet(crew, is_all_done)?;
        if all_done || estimate.halt < gvt {
            return Some(Verdict::Halted { all_done });
        }
        if mem::replace(&mut self.seat.gvt, gvt) < gvt {
            self.seat.ledger.advance(gvt);
        }
        crew.vitals[self.seat.id].set_progress(gvt.time, self.committed);
        if gvt.time >= self.schedule.barrier()
            && let Some(reason) = self.pass_barrier()?
        {
            return Some(Verdict::Over(reason));
        }
        if estimate.pause && commons.meet(crew, || crew.is_to_pause())? {
            self.commit_all_due();
            return Some(Verdict::Paused(gvt));
        }
        None
    }

    /// With every event before the barrier run: observes, or says why the run ends.
    fn pass_barrier(&mut self) -> Option<Option<StopReason>> {
        self.commit_all_due();
        let Self { seat, executor, schedule, round, .. } = self;
        let (crew, commons) = (seat.crew, seat.commons);
        // Tickets cannot tell, since their events may have been cancelled.
        let events_left = commons.meet(crew, || {
            let events_left = commons.each_unit().enumerate().any(|(index, mut unit)| {
                seat.post.read_mail(index, &mut unit, executor);
                unit.pending.peek().is_some()
            });
            if schedule.end(events_left).is_none() {
                let lps: Vec<_> =
                    commons.each_unit().map(|mut unit| mem::take(&mut unit.timeline.lps)).collect();
                let (epilogue, fate) = schedule.observe(crew.plan, &lps, &commons.placement);
                commons.each_unit().zip(lps).for_each(|(mut unit, lps)| unit.timeline.lps = lps);
                if !epilogue.is_empty() {
                    crew.hand_in(Batch { epilogue, ..Batch::new(round.number - 1) });
                }
                crew.vouch_for_output(round.number);
                fate.unwrap_or_else(|error| crew.fail(error));
            }
            events_left
        })?;
        let end = schedule.end(events_left);
        if end.is_none() {
            schedule.advance(crew.plan.model);
        }
        Some(end)
    }

    /// Commits the units that are due and free. The others get their turn after the next event.
    #[inline]
    pub(super) fn commit_due(&mut self) {
        let (crew, commons) = (self.seat.crew, self.seat.commons);
        for at in (0..self.seat.ledger.due.len()).rev() {
            let index = self.seat.ledger.due[at] as usize;
            let Ok(mut unit) = commons.units[index].book(self.seat.id) else { continue };
            self.seat.ledger.due.swap_remove(at);
            self.collect_fossils(&mut unit);
            unit.review(self.round.nanoseconds_per_step);
            let output = unit.timeline.journal.commit(self.seat.gvt, self.round.number - 1);
            drop(unit);
            output.into_iter().for_each(|batch| crew.hand_in(batch));
        }
    }

    fn commit_all_due(&mut self) {
        let mut backoff = Backoff::new(self.seat.crew.vitals.len());
        while !self.seat.ledger.due.is_empty() {
            self.commit_due();
            backoff.wait();
        }
    }

    #[inline]
    pub(super) fn collect_fossils(&mut self, unit: &mut Unit<M, S>) {
        let before = unit.timeline.tally.events;
        unit.timeline.collect_fossils(self.seat.gvt);
        self.committed += unit.timeline.tally.events - before;
    }
}
