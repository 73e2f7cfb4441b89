//! One thread's loop: run a slice of events, exchange mail, and take part in GVT.

use std::mem;

use super::allowance::Allowance;
use super::clocks::ClockReader;
use super::crew::Crew;
use super::post::{Message, Post, Wiring};
use super::stress::Stress;
use super::window::{Totals, Window};
use crate::engine::threads::Backoff;
use crate::engine::{Executor, Schedule, Share};
use crate::gvt::Estimate;
use crate::history::{AntiMessage, Outcome, Saver, Timeline};
use crate::memory::prefetch;
use crate::output::Spool;
use crate::time::{Clock, Envelope, Key, Moment, NEVER};
use crate::{Error, Model, StopReason};

/// A busy worker reports for GVT after this many slices, or sooner if its history fills fast.
const SLICES_PER_REPORT: u32 = 16;

/// Why the workers stop. All of them draw it from the same GVT round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// A stop, a fault or the last LP's being done lies before this GVT.
    Halted(Moment),
    /// The run ends with the events before this GVT.
    Ended(Moment, StopReason),
}

pub(super) struct Worker<'a, M: Model, S: Saver<M>> {
    id: usize,
    crew: &'a Crew<'a, M>,
    pub(super) executor: Executor<'a, M>,
    pub(super) timeline: Timeline<M, S>,
    pub(super) post: Post<'a, M>,
    pub(super) schedule: Schedule<M>,
    inbox: Vec<Message<M>>,
    clocks: ClockReader<'a>,
    window: Window,
    /// Where the window ended when the clocks were last read.
    horizon: u64,
    allowance: Allowance,
    gvt: Moment,
    round: Round,
    /// The event that the watchdog last stopped. Until GVT reaches it, nothing is run on speculation.
    abandoned: Option<Key>,
    stress: Option<Stress>,
}

/// This worker's part in the open GVT round.
#[derive(Default)]
struct Round {
    number: u64,
    has_reported: bool,
    slices: u32,
    processed_at_last_report: u64,
}

/// What a worker found when it tried to run a slice.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slice {
    Ran,
    /// Its next event lies beyond the window.
    HeldBack,
    /// It has no event that it may run.
    Idle,
}

impl<'a, M: Model, S: Saver<M>> Worker<'a, M, S> {
    pub(super) fn new(
        id: usize,
        crew: &'a Crew<'a, M>,
        share: Share<M>,
        saver: S,
        wiring: Wiring<M>,
        schedule: Schedule<M>,
    ) -> Self {
        let settings = &crew.plan.settings;
        let mut stress = settings.stress.map(|seed| Stress::new(seed, id));
        let entries = stress.as_mut().map(Stress::history_capacity);
        Self {
            id,
            crew,
            executor: Executor::new(crew.plan, &crew.vitals[id].alarm),
            timeline: Timeline::new(share.lps, share.completion, share.tally, saver),
            post: Post::new(id, crew.placement, share.queue, wiring),
            schedule,
            inbox: Vec::new(),
            clocks: ClockReader::new(&crew.clocks, id),
            window: Window::new(crew.plan.model.lookahead().into().as_f64()),
            horizon: 0,
            allowance: Allowance::new::<M, S>(
                entries,
                settings.memory_limit,
                crew.placement.workers(),
            ),
            gvt: Moment::START,
            round: Round::default(),
            abandoned: None,
            stress,
        }
    }

    /// Works until the run ends. Returns no verdict if another thread has failed.
    pub(super) fn run(&mut self) -> Result<Option<Verdict>, Error> {
        let vitals = &self.crew.vitals[self.id];
        let _spool = Spool::enter(Some(vitals.alarm.clone()));
        let mut backoff = Backoff::new(self.crew.placement.workers());
        let mut slice = Slice::Idle;
        while !self.crew.has_failed() {
            vitals.beat();
            self.allowance.review(&mut self.timeline.saver)?;
            slice = self.run_slice(slice);
            self.flush();

            // The order of these three steps is what makes GVT right: see `crate::gvt`.
            if let Some(verdict) = self.finish_round() {
                return Ok(Some(verdict));
            }
            self.read_mail();
            self.report(slice);

            if slice == Slice::Ran {
                backoff.reset()
            } else {
                backoff.wait()
            }
            self.stress.iter_mut().for_each(|stress| stress.disturb(&mut self.window));
        }
        Ok(None)
    }

    /// The moment of the next event, leaving out those that would follow a stop or a fault.
    #[inline]
    fn next(&mut self) -> Moment {
        let halt = self.timeline.journal.halt();
        let next =
            self.post.pending.peek().filter(|next| halt.is_none_or(|halt| next.precedes(halt.0)));
        next.map_or(Moment::NEVER, |next| next.moment())
    }

    fn run_slice(&mut self, last: Slice) -> Slice {
        let next = self.next();
        self.clocks.publish(next.time, last != Slice::Ran);
        let room = self.room(next);
        if next.time >= self.schedule.barrier() || (room == 0 && next > self.gvt) {
            self.window.start_waiting();
            return Slice::Idle;
        }
        let slice_end = M::Time::rank_after(next.time, self.window.slice_width());
        if self.horizon < slice_end {
            self.horizon = M::Time::rank_after(self.clocks.slowest(next.time), self.window.width);
        }
        if next.time >= self.horizon && next > self.gvt {
            self.window.start_waiting();
            return Slice::HeldBack;
        }
        self.window.stop_waiting(last == Slice::HeldBack);

        let limit = slice_end.min(self.horizon).min(self.schedule.barrier()).max(next.time + 1);
        let budget =
            if room == 0 { self.window.slice_events } else { room.min(self.window.slice_events) };
        let was_cut = if room == 0 || self.timeline.journal.halt().is_some() {
            self.run_warily(limit, if room == 0 { self.gvt } else { Moment::NEVER }, budget)
        } else {
            self.run_events(limit, budget)
        };

        if self.window.width == 0.0 {
            self.window.seed(M::Time::span(
                next.time,
                self.post.pending.peek().map_or(next.time, |e| e.key.time),
            ));
        }
        let statistics = &self.timeline.statistics;
        let (rolled_back, rollbacks) = (statistics.rolled_back_events, statistics.rollbacks);
        let totals = Totals { processed: self.timeline.processed(), rolled_back, rollbacks };
        if let Some(costs) = self.window.end_slice(was_cut, totals) {
            self.timeline.saver.adapt(costs);
        }
        Slice::Ran
    }

    /// How many more events may be run on speculation. Events at GVT need no room, or a full worker
    /// could hold up the very GVT that it waits for.
    #[inline]
    fn room(&mut self, next: Moment) -> usize {
        let timeline = &mut self.timeline;
        let room = self.allowance.entries.saturating_sub(timeline.len());
        if room == 0 || timeline.saver.is_full() || timeline.journal.is_full() {
            timeline.release_tail(next, &self.executor, &mut self.post);
            self.settle_antis();
            return 0;
        }
        let must_wait =
            self.post.is_backed_up() || self.abandoned.is_some_and(|key| key.moment() >= self.gvt);
        if must_wait { 0 } else { room }
    }

    /// Runs up to `budget` events before `limit`. Returns whether the limit ended the slice.
    #[inline(never)]
    fn run_events(&mut self, limit: u64, mut budget: usize) -> bool {
        let placement = self.crew.placement;
        while budget > 0 {
            let deadline = self.executor.effects.deadline();
            let Some(envelope) = self.post.pending.pop_before(limit.min(deadline)) else {
                if deadline >= limit {
                    break;
                }
                self.timeline.deliver(&mut self.executor, &mut self.post);
                continue;
            };
            if let Some(upcoming) = self.post.pending.queue.upcoming_lp() {
                prefetch(&self.timeline.lps, placement.slot(upcoming));
            }
            let slot = placement.slot(envelope.to);
            if self.timeline.is_straggler(slot, &envelope) {
                self.roll_back(slot, envelope);
                continue;
            }
            budget -= 1;
            match self.timeline.execute(slot, envelope, &mut self.executor, &mut self.post) {
                Outcome::Ran if !self.timeline.saver.is_full() => continue,
                Outcome::Abandoned(key) if self.abandoned.replace(key) == Some(key) => {
                    self.crew.vitals[self.id].ask_for_patience();
                }
                _ => {}
            }
            budget = 0;
        }
        self.timeline.deliver(&mut self.executor, &mut self.post);
        budget > 0
    }

    /// Makes way for a straggler, and puts it back at the front of the queue.
    #[cold]
    fn roll_back(&mut self, slot: usize, straggler: Envelope<M>) {
        self.timeline.deliver(&mut self.executor, &mut self.post);
        self.timeline.roll_back(slot, &straggler, &self.executor, &mut self.post);
        self.post.pending.queue.push(straggler);
        self.settle_antis();
    }

    /// Like [`run_events`](Self::run_events), but runs nothing after `ceiling`, a stop or a fault.
    fn run_warily(&mut self, limit: u64, ceiling: Moment, budget: usize) -> bool {
        let abandoned = self.abandoned;
        for _ in 0..budget {
            if self.next() > ceiling || self.next().time == NEVER || self.run_events(limit, 1) {
                break;
            }
            if self.abandoned != abandoned || self.crew.vitals[self.id].alarm.is_ringing() {
                break;
            }
        }
        false
    }

    #[inline]
    fn flush(&mut self) {
        self.post.flush(|worker, time| self.clocks.wake(worker, time, self.horizon));
    }

    fn read_mail(&mut self) {
        self.post.collect(&mut self.inbox);
        if self.inbox.is_empty() {
            return;
        }
        let mut inbox = mem::take(&mut self.inbox);
        for message in inbox.drain(..) {
            match message {
                Message::Event(envelope) => self.post.pending.queue.push(envelope),
                Message::Anti(anti) => self.apply(anti),
            }
        }
        self.inbox = inbox;
        self.settle_antis();
        self.flush();
    }

    fn apply(&mut self, anti: AntiMessage) {
        let slot = self.crew.placement.slot(anti.to);
        if !self.timeline.annihilate(slot, &anti, &self.executor, &mut self.post) {
            self.post.pending.cancel(anti);
        }
    }

    /// Follows a cascade of rollbacks among this worker's LPs to its end.
    fn settle_antis(&mut self) {
        while let Some(anti) = self.post.local_antis.pop() {
            self.apply(anti);
        }
    }

    #[inline]
    fn report(&mut self, slice: Slice) {
        let (round, processed) = (&mut self.round, self.timeline.processed());
        round.slices = round.slices.saturating_add(1);
        let is_filling =
            (processed - round.processed_at_last_report) as usize >= self.allowance.entries / 8;
        if round.has_reported
            || !(slice == Slice::Idle || is_filling || round.slices >= SLICES_PER_REPORT)
        {
            return;
        }
        *round =
            Round { has_reported: true, slices: 0, processed_at_last_report: processed, ..*round };
        let estimate = Estimate {
            pending: self.next(),
            in_flight: self.post.take_in_flight(),
            halt: self.timeline.journal.halt().map_or(Moment::NEVER, |halt| halt.0.moment()),
            all_done: self.timeline.journal.all_done(),
            pause: self.crew.plan.settings.stop.is_stopped(),
        };
        self.crew.gvt.report(self.id, self.round.number, estimate);
    }

    /// If the GVT round is over, commits what it allows, or says why the run ends.
    #[inline]
    fn finish_round(&mut self) -> Option<Verdict> {
        let round = self.round.number;
        let estimate = self.round.has_reported.then(|| self.crew.gvt.poll(round))??;
        self.round = Round { number: round + 1, has_reported: false, ..self.round };
        let gvt = estimate.gvt();
        if estimate.halt.min(estimate.all_done) < gvt {
            return Some(Verdict::Halted(gvt));
        }
        // A message in flight may be a cancelled one, so only a quiet round tells if events are left.
        let is_at_barrier =
            gvt.time >= self.schedule.barrier() && estimate.in_flight == Moment::NEVER;
        if let Some(reason) = self.schedule.end(gvt != Moment::NEVER).filter(|_| is_at_barrier) {
            return Some(Verdict::Ended(gvt, reason));
        } else if estimate.pause {
            return Some(Verdict::Ended(gvt, StopReason::Interrupted));
        }

        self.gvt = self.gvt.max(gvt);
        self.timeline.collect_fossils(gvt);
        if let Some(batch) = self.timeline.journal.commit(gvt, round) {
            self.crew.hand_in(batch);
        }
        self.crew.vitals[self.id].set_progress(gvt.time, self.timeline.tally.events);
        if is_at_barrier {
            self.crew.observe(self.id, &mut self.timeline.lps, &self.schedule, round);
            self.schedule.advance();
        }
        None
    }
}
