//! The engine's side of a [`PausedRun`](super::PausedRun), compiled once for all models.
//!
//! It owns what [`Simulation::run`](super::Simulation::run) keeps on its stack, and lends it to the
//! [`Run`] for the length of each call.

use std::time::{Duration, Instant};

use super::advance::{ParkedRun, Run};
use super::finish::Outcome;
use super::injections::Injections;
use super::launch::{self, Options};
use super::{Cluster, Outlet, Plan, StopReason, World};
use crate::model::{Directory, Error, Key, NEVER, TimeScale, Timestamp, fault};
use crate::state::Placement;
use crate::state::memory::{AllocatorConfig, ThreadCacheGuard};

/// A call that all ranks must make together.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
enum Call {
    Start,
    AdvanceTo(u64),
    Step,
    Snapshot,
    Save,
    Finish,
}

pub(super) struct Stepper<'a> {
    plan: Plan,
    /// Both are absent once the run has finished or failed.
    run: Option<ParkedRun>,
    outlet: Option<Outlet<'a>>,
    /// Present while the plan's network is open.
    cluster: Option<Cluster>,
    allocator: Option<AllocatorConfig>,
    injections: Injections,
    /// Time keys: how far the run has come, and the earliest that an event may be injected for.
    pub(super) now: u64,
    earliest: u64,
    pub(super) committed_events: u64,
    /// The real time spent in calls, and when the last one returned.
    wall_time: Duration,
    paused_at: Instant,
}

fn has_failed() -> Error {
    Error::invalid("the run", "has failed, so it cannot go on")
}

impl<'a> Stepper<'a> {
    pub(super) fn start(
        mut plan: Plan,
        mut options: Options<'a>,
        world: &mut dyn World,
    ) -> Result<Self, Error> {
        let (start, cluster) = (Instant::now(), options.cluster.take());
        if let Some(cluster) = &cluster {
            plan.network = Some(cluster.open(launch::share_of(&plan, cluster))?);
        }
        let mut this = Self {
            allocator: launch::allocator(&plan),
            plan,
            run: None,
            outlet: None,
            cluster,
            injections: Injections::default(),
            now: 0,
            earliest: 0,
            committed_events: 0,
            wall_time: Duration::ZERO,
            paused_at: start,
        };
        let _thread_cache = ThreadCacheGuard::enter(this.allocator);
        let run = fault::contained(|| {
            let (files, outlet) = launch::open(&this.plan, options)?;
            Ok(Run::start(&this.plan, world, files, this.outlet.insert(outlet))?.park())
        });
        let run = this.unless_failed(run)?;
        this.run = Some(run);
        (this.wall_time, this.paused_at) = (start.elapsed(), Instant::now());
        Ok(this)
    }

    /// Completes the start, given the `times` of the injected events that this rank has resumed.
    pub(super) fn count_injections(
        &mut self,
        world: &mut dyn World,
        times: Vec<u64>,
    ) -> Result<(), Error> {
        let (times, committed) = self.drive(world, Call::Start, |run| {
            Ok((run.plan.reduce(times, |a, b| [a, b].concat())?, run.committed()?))
        })?;
        times.into_iter().for_each(|time| _ = self.injections.add(0, time));
        self.move_to(0, committed);
        Ok(())
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(super) fn placement(&self) -> Result<&Placement, Error> {
        self.run.as_ref().map(|run| &run.placement).ok_or_else(has_failed)
    }

    pub(super) fn advance_to(
        &mut self,
        world: &mut dyn World,
        time: Timestamp,
    ) -> Result<Option<StopReason>, Error> {
        let key = TimeScale::split(time).1;
        if key < self.now || time.as_f64() < 0.0 || time.as_f64().is_nan() {
            let now = self.plan.scale.timestamp(self.now);
            let problem = format!("must be at least the run's own, {now}, not {time}");
            return Err(Error::invalid("the time to advance to", problem));
        }
        let target = key.min(self.plan.until);
        let (reason, committed) = self.drive(world, Call::AdvanceTo(key), |run| {
            run.schedule.pause = Some(target);
            let reason = run.advance_to_end()?;
            if target == NEVER {
                run.forget_cancelled_timers();
            }
            Ok((reason, run.committed()?))
        })?;
        let has_arrived = matches!(reason, StopReason::Until | StopReason::Exhausted);
        self.move_to(if has_arrived && target != NEVER { target } else { 0 }, committed);
        Ok(match reason {
            _ if has_arrived && self.now >= self.plan.until => Some(StopReason::Until),
            StopReason::Until => None,
            reason => Some(reason),
        })
    }

    /// The first half of a step, in which every event stops the run. Returns whether one has.
    pub(super) fn run_to_first_stop(&mut self, world: &mut dyn World) -> Result<bool, Error> {
        let (has_run, committed) = self.drive(world, Call::Step, |run| {
            let mut has_run = false;
            while run.ended.is_none() {
                // Later events would only be undone.
                let pause = run.next.map_or(NEVER, |next| next.saturating_add(1));
                run.schedule.pause = Some(pause);
                match run.advance()? {
                    Some(StopReason::Stopped) => has_run = true,
                    Some(StopReason::Until) if pause < run.plan.until => {}
                    Some(_) => break,
                    None => {}
                }
            }
            if !has_run {
                run.forget_cancelled_timers();
            }
            Ok((has_run, run.committed()?))
        })?;
        self.move_to(0, committed);
        Ok(has_run)
    }

    /// Takes the step's stop back, unless the event `stops` the run itself or the LPs of all ranks are
    /// complete.
    pub(super) fn end_step(&mut self, stops: bool, is_complete: bool) -> Result<(), Error> {
        let is_complete = self.plan.reduce(is_complete, |a, b| a && b);
        let is_complete = self.unless_failed(is_complete)?;
        if let Some(run) = self.run.as_mut().filter(|_| !stops) {
            run.ended = is_complete.then_some(StopReason::AllDone);
        }
        Ok(())
    }

    /// Moves `now` on to `time`, or to the latest of the committed events if that is later.
    fn move_to(&mut self, time: u64, (events, latest): (u64, u64)) {
        let observed = self.run.as_ref().map_or(0, |run| run.schedule.last_observation());
        self.now = self.now.max(time).max(latest).max(observed);
        (self.earliest, self.committed_events) = (self.now.max(latest + events.min(1)), events);
        self.injections.prune(self.earliest);
    }

    /// Checks an injection. Returns its key, and the index of its LP's partition if this rank has that.
    pub(super) fn admit(
        &mut self,
        lp: u32,
        time: Timestamp,
    ) -> Result<(Key, Option<usize>), Error> {
        let run = self.run.as_mut().ok_or_else(has_failed)?;
        let (key, now) = (TimeScale::split(time).1, self.plan.scale.timestamp(self.now));
        let problem = if lp >= self.plan.lps {
            format!("is for LP {lp}, but the model has {} LPs", self.plan.lps)
        } else if key == NEVER {
            format!("is for time {time}, but a time must be finite and not negative")
        } else if key < self.now {
            format!("is for time {time}, but the run is already at time {now}")
        } else if key < self.earliest {
            format!("is for time {time}, at which an event has already run; choose a later one")
        } else {
            run.ended.take_if(|reason| *reason == StopReason::Exhausted);
            (run.next, run.gvt) = (run.next.map(|next| next.min(key)), run.gvt.min(key));
            return Ok((self.injections.add(lp, key), run.placement.own_index(lp)));
        };
        Err(Error::invalid("the injected event", problem))
    }

    /// On a cluster, the encoded states of each partition of all ranks.
    pub(super) fn gather_states(
        &mut self,
        world: &mut dyn World,
    ) -> Result<Option<Vec<Vec<u8>>>, Error> {
        if self.plan.network.is_none() {
            return Ok(None);
        }
        self.drive(world, Call::Snapshot, |run| {
            let mut own = vec![Vec::new(); run.placement.own().len()];
            for (index, bytes) in own.iter_mut().enumerate() {
                run.world.put_states((index, 0..usize::MAX, usize::MAX), bytes)?;
            }
            let all = run.plan.gather(own)?;
            let all = run.plan.broadcast(|| all)?;
            // Rank 0 sends nothing while it is paused, so it must not return before all has arrived.
            run.plan.reduce((), |(), ()| ()).map(|()| Some(all))
        })
    }

    pub(super) fn save(&mut self, world: &mut dyn World) -> Result<(), Error> {
        if !self.plan.saves {
            return Err(Error::invalid("saving", "needs a file; give one with `with_save`"));
        }
        self.drive(world, Call::Save, |run| {
            run.save(run.ended.unwrap_or(StopReason::Interrupted))?;
            run.plan.reduce((), |(), ()| ())
        })
    }

    pub(super) fn finish(&mut self, world: &mut dyn World) -> Result<Outcome, Error> {
        let reason = self.drive(world, Call::Finish, |run| {
            run.schedule.pause = None;
            run.advance_to_end()
        })?;
        let (run, outlet) = self.run.take().zip(self.outlet.as_mut()).ok_or_else(has_failed)?;
        let _thread_cache = ThreadCacheGuard::enter(self.allocator);
        let outcome = fault::contained(|| run.unpark(&self.plan, world, outlet).finish(reason));
        let outcome = self.close(outcome)?;
        Ok(launch::timed(outcome, self.wall_time + self.paused_at.elapsed()))
    }

    /// Wakes the run, lets `job` work on it, and pauses it again. An error ends the run.
    fn drive<T>(
        &mut self,
        world: &mut dyn World,
        call: Call,
        job: impl FnOnce(&mut Run<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (run, outlet) = self.run.take().zip(self.outlet.as_mut()).ok_or_else(has_failed)?;
        let (start, _thread_cache) = (Instant::now(), ThreadCacheGuard::enter(self.allocator));
        let mut run = run.unpark(&self.plan, world, outlet);
        // The load balancer must not take the pause for a cost of its own.
        run.began.0 += start - self.paused_at;
        let outcome = fault::contained(|| {
            run.agree_on((call, self.injections.hash))?;
            let value = job(&mut run)?;
            run.outlet.sink.flush().map(|()| value)
        });
        (self.run, self.paused_at) = (Some(run.park()), Instant::now());
        self.wall_time += self.paused_at - start;
        self.unless_failed(outcome)
    }

    /// Returns `outcome`, and ends the run if it is an error.
    pub(super) fn unless_failed<T>(&mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        outcome.or_else(|error| self.close(Err(error)))
    }

    /// Ends the threads, delivers the remaining output, and leaves the other ranks.
    fn close<T>(&mut self, mut outcome: Result<T, Error>) -> Result<T, Error> {
        self.run = None;
        if let Some(outlet) = self.outlet.take() {
            outcome = outlet.close(outcome);
        }
        match self.cluster.take().zip(self.plan.network.as_deref()) {
            Some((cluster, network)) => cluster.close(network, outcome),
            None => outcome,
        }
    }
}

impl Drop for Stepper<'_> {
    fn drop(&mut self) {
        _ = self.close(Ok(()));
    }
}

impl Run<'_, '_> {
    /// After a search for an event that found none, the history may hold cancelled timers that are
    /// later than the run's time. An event that is injected before them must not pass for a straggler.
    fn forget_cancelled_timers(&mut self) {
        self.world.clear_logs(false);
    }

    /// Fails unless all ranks make the same `call` after the same injections, since they would wait for
    /// each other for ever. Also ends the run if any rank's stop handle has been used.
    fn agree_on(&mut self, call: (Call, u64)) -> Result<(), Error> {
        let own = (Some(call), self.outlet.stop.is_stopped());
        let (call, is_stopped) =
            self.plan.reduce(own, |a, b| (a.0.filter(|_| a.0 == b.0), a.1 || b.1))?;
        self.ended = self.ended.or(is_stopped.then_some(StopReason::Interrupted));
        let problem = "must all make the same calls on a paused run, with the same arguments";
        call.map(drop).ok_or_else(|| Error::invalid("the ranks", problem))
    }
}
