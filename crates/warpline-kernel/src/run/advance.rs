//! Advancing a run by one phase, and what happens in the pause after it.

use std::mem;
use std::time::{Duration, Instant};

use super::save::SaveFiles;
use super::{Outlet, Plan, Progress, Schedule, StopReason, World};
use crate::model::{Error, NEVER};
use crate::runtime::{
    Action, Backups, Census, Load, LoadBalancer, Measurement, Statistics, ThreadPool, Tuner,
    Watchdog,
};
use crate::scheduler::{PathFinder, SliceEnd};
use crate::state::memory::Gauge;
use crate::state::{Counts, Placement};

/// Output, progress and saves wait for a pause, so a phase lasts about this long at most.
pub(super) const LONGEST_PHASE: Duration = Duration::from_millis(5);
/// A recording needs samples of a short run too: about this many, but no closer together than this.
const RECORDED_PHASES: (u32, Duration) = (100, Duration::from_micros(200));
/// Between slices of events the sequential engine reads the clock and looks at the stop handle.
const SLICE_TIME: Duration = Duration::from_micros(100);
const SLICE_EVENTS: u64 = 4096;

/// A run that is paused: every event that has run is committed, and its threads wait.
pub(super) type Run<'a, 'o> = RunWith<&'a Plan, &'a mut dyn World, &'a mut Outlet<'o>>;
/// A [`Run`] that has given back what it borrows, between the calls on a [`PausedRun`](super::PausedRun).
pub(super) type ParkedRun = RunWith<(), (), ()>;

pub(super) struct RunWith<P, W, O> {
    pub(super) plan: P,
    pub(super) world: W,
    pub(super) outlet: O,
    pub(super) files: SaveFiles,
    pub(super) placement: Placement,
    /// The threads of this process that run the next phase, and whether it is the sequential engine's.
    pub(super) workers: usize,
    pub(super) is_in_order: bool,
    pub(super) schedule: Schedule,
    /// The time of the earliest pending event, once a phase has found it. None is before `gvt`.
    pub(super) next: Option<u64>,
    pub(super) gvt: u64,
    pub(super) ended: Option<StopReason>,
    /// Of all ranks, on rank 0.
    pub(super) committed_events: u64,
    pub(super) next_save: Option<Instant>,
    pub(super) pool: ThreadPool,
    /// It starts with the first phase that needs it.
    pub(super) watchdog: Option<Watchdog>,
    pub(super) tuner: Tuner,
    pub(super) backups: Backups,
    /// On a cluster, that of rank 0 decides for all.
    pub(super) balancer: LoadBalancer,
    pub(super) census: Census,
    pub(super) path_finder: Option<PathFinder>,
    pub(super) gauge: Option<Gauge>,
    pub(super) statistics: Statistics,
    /// When the first phase began, and GVT then.
    pub(super) began: (Instant, u64),
    /// How long the load balancer lets the next phase last.
    pub(super) patience: Duration,
    /// The events in the sequential engine's next slice.
    pub(super) slice: u64,
}

/// What rank 0 tells all ranks in a pause.
#[derive(serde::Serialize, serde::Deserialize)]
struct Verdict {
    is_interrupted: bool,
    saves: bool,
    action: Action,
}

impl<P, W, O> RunWith<P, W, O> {
    fn with<Q, X, Y>(self, plan: Q, world: X, outlet: Y) -> RunWith<Q, X, Y> {
        RunWith {
            plan,
            world,
            outlet,
            files: self.files,
            placement: self.placement,
            workers: self.workers,
            is_in_order: self.is_in_order,
            schedule: self.schedule,
            next: self.next,
            gvt: self.gvt,
            ended: self.ended,
            committed_events: self.committed_events,
            next_save: self.next_save,
            pool: self.pool,
            watchdog: self.watchdog,
            tuner: self.tuner,
            backups: self.backups,
            balancer: self.balancer,
            census: self.census,
            path_finder: self.path_finder,
            gauge: self.gauge,
            statistics: self.statistics,
            began: self.began,
            patience: self.patience,
            slice: self.slice,
        }
    }
}

impl ParkedRun {
    pub(super) fn unpark<'a, 'o>(
        self,
        plan: &'a Plan,
        world: &'a mut dyn World,
        outlet: &'a mut Outlet<'o>,
    ) -> Run<'a, 'o> {
        self.with(plan, world, outlet)
    }
}

impl Run<'_, '_> {
    pub(super) fn park(self) -> ParkedRun {
        self.watchdog.iter().for_each(|watchdog| watchdog.set_on_duty(false));
        self.with((), (), ())
    }

    /// [Advances](Self::advance) for as long as that can be done.
    pub(super) fn advance_to_end(&mut self) -> Result<StopReason, Error> {
        loop {
            if let Some(reason) = self.advance()? {
                return Ok(reason);
            }
        }
    }

    /// Runs one phase or one observation. Returns why the run has ended, if it has. If the schedule has
    /// a pause, reaching that or running out of events is returned too, but does not end the run.
    pub(super) fn advance(&mut self) -> Result<Option<StopReason>, Error> {
        if self.ended.is_some() {
            return Ok(self.ended);
        }
        let start = Instant::now();
        if self.next.is_none_or(|next| next < self.schedule.barrier()) {
            let deadline = self.deadline(start);
            self.ended = if self.is_in_order {
                self.run_in_order(deadline)
            } else {
                self.run_phase(deadline)
            }?;
        }
        let (next, mut end) = (self.next.unwrap_or(0), None);
        if self.ended.is_none() && next >= self.schedule.barrier() {
            let has_events =
                next != NEVER && self.plan.reduce(self.world.has_events(), |a, b| a || b)?;
            end = self.schedule.end(has_events);
            if end.is_none() {
                self.observe()?;
            } else if self.schedule.pause.is_none() {
                self.ended = end;
            }
        }
        // A paused run that has no events may be given some for any later time.
        if next != NEVER || self.schedule.pause.is_none() {
            self.gvt = self.gvt.max(next.min(self.schedule.barrier()));
        }
        self.pause(start)?;
        Ok(self.ended.or(end))
    }

    fn deadline(&self, start: Instant) -> Instant {
        let mut length = self.patience.min(LONGEST_PHASE);
        if self.plan.settings.recorder.is_some() {
            length =
                length.min(((start - self.began.0) / RECORDED_PHASES.0).max(RECORDED_PHASES.1));
        }
        self.next_save.map_or(start + length, |due| due.min(start + length))
    }

    fn run_in_order(&mut self, deadline: Instant) -> Result<Option<StopReason>, Error> {
        let (barrier, mut slice_start) = (self.schedule.barrier(), Instant::now());
        loop {
            let (sink, finder) = (&mut *self.outlet.sink, self.path_finder.as_mut());
            let (end, next) =
                self.world.run_in_order(&self.placement, (barrier, self.slice), sink, finder)?;
            self.next = Some(next);
            match end {
                SliceEnd::Stopped => return Ok(Some(StopReason::Stopped)),
                SliceEnd::AllDone => return Ok(Some(StopReason::AllDone)),
                SliceEnd::Paused => _ = self.gauge.as_mut().map(Gauge::headroom).transpose()?,
            }
            let now = Instant::now();
            let is_quick = now - mem::replace(&mut slice_start, now) < SLICE_TIME;
            self.slice =
                if is_quick { self.slice * 2 } else { self.slice / 2 }.clamp(1, SLICE_EVENTS);
            // Under stress, the load balancer gets its turn after a few events.
            let is_restless = self.plan.settings.stress.is_some() && self.slice > 16;
            if next >= barrier || now >= deadline || self.outlet.stop.is_stopped() || is_restless {
                self.slice = if is_restless { 1 } else { self.slice };
                return Ok(None);
            }
        }
    }

    fn observe(&mut self) -> Result<(), Error> {
        // The observer may change what handlers do, so no earlier event may run again.
        self.world.clear_logs(false);
        self.world.compare_orders()?;
        let time = self.schedule.next_observation;
        let (frames, fate) = self.world.show(self.plan, &self.placement, time, None);
        let observation = (self.plan.scale.timestamp(time), &frames[..]);
        self.outlet.logs.write_observation(observation, &mut *self.outlet.sink).and(fate)?;
        self.schedule.advance(self.world.next_observation());
        Ok(())
    }

    /// Takes stock of the phase that began at `start`, tells the outside world, and prepares the next.
    fn pause(&mut self, start: Instant) -> Result<(), Error> {
        let (plan, books) = (self.plan, self.world.books());
        let bytes: usize = books.iter().map(|books| books.bytes).sum();
        let recopying = books.iter().map(|books| books.recopying_nanoseconds).fold(0.0, f64::max);
        let counts =
            books.into_iter().map(|books| (mem::take(books.counts), self.outlet.stop.is_stopped()));
        let (counts, stops): (Vec<Counts>, Vec<bool>) =
            plan.gather(counts.collect())?.into_iter().unzip();
        let (all, now) = (Counts::sum(&counts), Instant::now());
        self.statistics.add(&all);
        self.backups.note_phase(&all, counts.len(), self.tuner.epochs);
        self.committed_events += all.net_events();
        if self.placement.partitions() == 1 {
            self.statistics.solo_events +=
                if self.statistics.threads > 1 { all.processed_events } else { 0 };
            let load = Load { events: all.processed_events, time: now - start, lost: None };
            plan.settings.recorder.iter().for_each(|recorder| recorder.add_solo(load));
        }
        if self.ended.is_some() {
            return Ok(());
        }
        self.report_progress(now)?;

        let unwinds = cfg!(panic = "unwind");
        let has_windows = self.tuner.has_windows() && unwinds;
        let measurement = Measurement {
            counts: &counts,
            seconds: (now - start).as_secs_f64(),
            stalled_seconds: self.pool.take_stall().as_secs_f64(),
            elapsed: (now - self.began.0).as_secs_f64(),
            progress: self.progress(),
            bytes: bytes * self.statistics.ranks,
            recopying_seconds: recopying / 1e9,
            has_payloads: self.world.has_payloads(),
            event_bytes: self.world.event_bytes(),
            has_windows,
            has_batches: has_windows || (self.may_speculate() && !self.tuner.has_visits && unwinds),
        };
        let Verdict { is_interrupted, saves, action } = plan.broadcast(|| Verdict {
            is_interrupted: stops.contains(&true),
            saves: self.next_save.is_some_and(|due| now >= due),
            action: self.balancer.after_phase(&measurement),
        })?;
        if is_interrupted {
            self.ended = Some(StopReason::Interrupted);
            return Ok(());
        } else if saves {
            self.save(StopReason::Interrupted)?;
            self.next_save = self.files.next_save();
        }
        self.act(action)?;
        self.adapt_grain(&all)?;
        self.patience = if plan.is_root() { self.balancer.patience() } else { Duration::MAX };
        self.relieve_memory()
    }

    /// The share of the simulated time that has passed, or 0 if the run has no known end.
    fn progress(&self) -> f64 {
        let (scale, from) = (self.plan.scale, self.began.1);
        let whole = if self.plan.until == NEVER {
            f64::INFINITY
        } else {
            scale.span(from, self.plan.until)
        };
        scale.span(from, self.gvt) / whole
    }

    fn report_progress(&mut self, now: Instant) -> Result<(), Error> {
        let (plan, time) = (self.plan, self.plan.scale.timestamp(self.gvt));
        if let Some(recorder) = &plan.settings.recorder {
            recorder.tick(
                now,
                Some(time.as_f64()),
                self.committed_events - self.statistics.resumed_events,
            );
        }
        let until = (plan.until != NEVER).then(|| plan.scale.timestamp(plan.until));
        self.outlet
            .pass_on(now, Some(Progress { time, until, committed_events: self.committed_events }))
    }
}
