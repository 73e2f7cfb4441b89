//! Choosing how many events to run before the next look at the mail, and running them.

use std::time::Instant;

use super::Worker;
use crate::Model;
use crate::balance::Survey;
use crate::history::{Outcome, Router, Saver};
use crate::memory::prefetch_ends;
use crate::time::{Clock, Envelope, Moment};

/// Others may be waiting for this worker's answer to a visit, so slices are then this much shorter.
const VISITING_DIVISOR: usize = 4;

/// What a worker found when it tried to run a slice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slice {
    Ran,
    /// Its next event lies beyond the window.
    HeldBack,
    /// It has no event that it may run.
    Idle,
}

/// What one slice may run.
struct Bounds {
    /// Events before this time,
    limit: u64,
    /// and not after this moment,
    ceiling: Moment,
    /// and at most this many.
    budget: usize,
}

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// The moment of the next event or request, leaving out those that follow a stop or a fault.
    #[inline]
    pub(super) fn next(&mut self) -> Moment {
        let admitted = |next: Option<&Envelope<M>>| match next {
            Some(next) if self.gate.admits(next) => next.moment(),
            _ => Moment::NEVER,
        };
        admitted(self.post.pending.peek()).min(admitted(self.desk.first_request()))
    }

    pub(super) fn run_slice(&mut self) -> Slice {
        let next = self.next();
        let bounds =
            if S::CAN_UNDO { self.optimistic_bounds(next) } else { self.safe_bounds(next) };
        let bounds = match bounds {
            Ok(bounds) if next.time < self.schedule.barrier() => bounds,
            refusal => return self.wait(refusal.err().unwrap_or(Slice::Idle)),
        };
        self.window.stop_waiting();
        if self.survey.is_none() && self.crew.is_surveying() {
            self.survey = Some(Survey::new(self.timeline.lps.len(), self.crew.freshness()));
        }

        let limit = bounds.limit.max(next.time + 1).min(self.schedule.barrier());
        let is_plain = self.gate.is_open() && self.survey.is_none();
        if is_plain && !self.hosts_visits {
            self.run_events(Bounds { limit, ..bounds });
        } else {
            self.run_one_by_one(Bounds { limit, ..bounds });
        }
        self.take_stock(next, limit);
        Slice::Ran
    }

    fn wait(&mut self, why: Slice) -> Slice {
        self.window.wait(why == Slice::HeldBack);
        self.publish_effort();
        why
    }

    /// Events at GVT are always allowed, or a worker could hold up the very GVT that it waits for.
    #[inline]
    fn optimistic_bounds(&mut self, next: Moment) -> Result<Bounds, Slice> {
        let clock = next.min(self.desk.earliest_hold()).time;
        self.clocks.publish(clock, self.window.is_waiting());
        let room = self.room(next);
        let is_stuck = self.desk.first_request().is_none() && self.is_crowded();
        if is_stuck || next.time >= self.schedule.barrier() || (room == 0 && next > self.gvt) {
            return Err(Slice::Idle);
        }
        let slice_end = M::Time::rank_after(next.time, self.window.slice_width());
        // Reading the clocks costs cache misses, so the horizon stays until it is in the way or too far off.
        if self.horizon < slice_end || self.horizon > M::Time::rank_after(clock, self.window.width)
        {
            self.horizon = M::Time::rank_after(self.clocks.slowest(clock), self.window.width);
        }
        if next.time >= self.horizon && next > self.gvt {
            return Err(Slice::HeldBack);
        }
        let (limit, budget) = (slice_end.min(self.horizon), self.window.slice_events);
        Ok(match room {
            0 => Bounds { limit, ceiling: self.gvt, budget },
            _ => Bounds { limit, ceiling: Moment::NEVER, budget: budget.min(room) },
        })
    }

    /// The conservative engine's window is the lookahead. Where that is too small to change a large
    /// time, the events at GVT are still safe.
    #[inline]
    fn safe_bounds(&mut self, next: Moment) -> Result<Bounds, Slice> {
        let bounds = Bounds {
            limit: self.horizon,
            ceiling: Moment::NEVER,
            budget: self.window.slice_events,
        };
        if self.post.is_backed_up() {
            Err(Slice::Idle)
        } else if next.time < self.horizon && !self.timeline.journal.is_full() {
            Ok(bounds)
        } else if next <= self.gvt {
            Ok(Bounds { ceiling: self.gvt, ..bounds })
        } else {
            Err(Slice::Idle)
        }
    }

    /// How many more events may be run on speculation.
    #[inline]
    fn room(&mut self, next: Moment) -> usize {
        let room = self.allowance.entries.saturating_sub(self.timeline.len());
        if room == 0 || self.timeline.saver.is_full() || self.timeline.journal.is_full() {
            if self.timeline.blocked_tail(next).is_some_and(|slot| !self.desk.is_held(slot)) {
                self.timeline.release_tail(&self.executor, &mut self.post);
                self.settle();
            }
            return 0;
        }
        let is_retrying = self.abandoned.is_some_and(|key| key.moment() >= self.gvt);
        if is_retrying || self.post.is_clogged() { 0 } else { room }
    }

    /// The fast path. Returns whether it has used up its budget, with nothing notable on the way.
    #[inline(never)]
    fn run_events(&mut self, Bounds { limit, ceiling, mut budget }: Bounds) -> bool {
        let placement = self.crew.placement;
        let is_spent = loop {
            let deadline = self.executor.effects.deadline();
            let Some(envelope) = self.post.pending.pop_before(limit.min(deadline)) else {
                if deadline >= limit {
                    break false;
                }
                self.timeline.deliver(&mut self.executor, &mut self.post);
                continue;
            };
            if envelope.key.time >= ceiling.time && envelope.moment() > ceiling {
                self.post.requeue(envelope);
                break false;
            }
            if let Some(upcoming) = self.post.pending.queue.upcoming_lp() {
                let slot = placement.slot(upcoming);
                prefetch_ends(&self.timeline.lps, slot);
                self.timeline.saver.prefetch(slot);
            }
            let slot = placement.slot(envelope.to);
            if S::CAN_UNDO && self.timeline.is_straggler(slot, &envelope) {
                self.make_way(slot, envelope);
                continue;
            }
            let outcome =
                self.timeline.execute::<Self>(slot, envelope, &mut self.executor, &mut self.post);
            budget -= 1;
            if outcome != Outcome::Ran || self.timeline.saver.is_full() {
                self.absorb(outcome);
                break false;
            } else if budget == 0 {
                break true;
            }
        };
        self.timeline.deliver(&mut self.executor, &mut self.post);
        is_spent
    }

    /// Rolls an LP back for a straggler, which returns to the front of the queue.
    #[cold]
    fn make_way(&mut self, slot: usize, straggler: Envelope<M>) {
        self.timeline.deliver(&mut self.executor, &mut self.post);
        self.timeline.roll_back(slot, &straggler, &self.executor, &mut self.post);
        self.post.pending.queue.push(straggler);
        self.settle();
    }

    #[cold]
    pub(super) fn absorb(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Abandoned(key) if self.abandoned.replace(key) == Some(key) => {
                self.vitals.ask_for_patience()
            }
            Outcome::NeedsHost => self.hosts_visits = true,
            _ => {}
        }
    }

    /// The general path, which can mind the gate, host visits and time each event.
    fn run_one_by_one(&mut self, Bounds { limit, ceiling, budget }: Bounds) {
        let budget = if self.hosts_visits { budget.div_ceil(VISITING_DIVISOR) } else { budget };
        for _ in 0..budget {
            let next = self.next();
            if next.time >= limit || next > ceiling {
                return;
            }
            let goes_on = if S::CAN_UNDO && self.hosts_visits {
                self.step_hosting()
            } else {
                self.step(limit)
            };
            if !goes_on {
                break;
            }
        }
    }

    /// Runs the next event. Returns whether the slice may go on.
    fn step(&mut self, limit: u64) -> bool {
        let lp = self.post.pending.peek().map_or(0, |next| next.to);
        let start = self.survey.is_some().then(Instant::now);
        let goes_on = self.run_events(Bounds { limit, ceiling: Moment::NEVER, budget: 1 });
        self.charge(self.crew.placement.slot(lp), start);
        goes_on
    }

    /// Tells the survey, if there is one, that the LP in `slot` has been running since `start`.
    pub(super) fn charge(&mut self, slot: usize, start: Option<Instant>) {
        if let (Some(survey), Some(start)) = (&mut self.survey, start) {
            survey.charge(slot, start.elapsed());
        }
    }

    /// After a slice that began at `first`. It counts as cut short by its `limit` even if its budget
    /// ran out too, or a window of no width would stay so wherever one event fills a slice.
    #[inline]
    fn take_stock(&mut self, first: Moment, limit: u64) {
        let next = self.post.pending.peek().map(|next| next.key.time);
        let next = next.filter(|&next| next >= limit && next < self.schedule.barrier());
        let cut = next.map(|next| M::Time::span(first.time, next));
        if let Some(costs) = self.window.end_slice(cut, &self.timeline.statistics) {
            self.timeline.saver.adapt(costs);
            self.publish_effort();
        }
    }

    fn publish_effort(&self) {
        self.vitals.set_effort(self.window.lost_nanoseconds(), &self.timeline.statistics);
    }
}
