//! The start of a run: from `init`, or from a save file.

use std::io;
use std::sync::Mutex;
use std::time::Instant;

use super::advance::Run;
use super::arrange::{first_placement, is_hinted};
use super::save::SaveFiles;
use super::{Outlet, Plan, Schedule, StopReason, World};
use crate::model::fault::Fault;
use crate::model::output::Spool;
use crate::model::{Directory, Error};
use crate::runtime::threads::lock;
use crate::runtime::{
    Backups, Census, Layout, LoadBalancer, Permissions, Statistics, ThreadPool, Tuner,
};
use crate::scheduler::Engine;
use crate::state::memory::Gauge;

/// What the `init` calls of some LPs came to.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Built {
    /// The first fault. Later LPs of its partition were not built.
    pub(super) fault: Option<Box<Fault>>,
    pub(super) stop: bool,
    /// Whether an LP is not done.
    pub(super) is_unfinished: bool,
    /// Each LP that wrote, with its frames.
    #[serde(skip)]
    output: Vec<(u32, Vec<u8>)>,
}

impl Built {
    pub(super) fn take_output(&mut self, lp: u32) {
        let mut frames = Vec::new();
        Spool::take(&mut frames);
        self.output.push((lp, frames));
    }

    fn join(mut self, other: Self) -> Self {
        self.output.extend(other.output);
        Self {
            fault: self.fault.into_iter().chain(other.fault).min_by_key(|fault| fault.lp),
            stop: self.stop || other.stop,
            is_unfinished: self.is_unfinished || other.is_unfinished,
            output: self.output,
        }
    }
}

/// Calls `job` for each of `partitions`, which `workers` take in turn.
pub(super) fn for_each_partition(
    pool: &mut ThreadPool,
    workers: usize,
    partitions: usize,
    job: &(dyn Fn(usize) -> Result<Built, Error> + Sync),
) -> Result<Vec<Built>, Error> {
    let all = Mutex::new(Vec::new());
    pool.run(workers, &|worker| {
        let mut own = (worker..partitions).step_by(workers);
        own.try_for_each(|index| job(index).map(|built| lock(&all).push(built)))
    })?;
    Ok(std::mem::take(&mut *lock(&all)))
}

impl<'a, 'o> Run<'a, 'o> {
    /// Builds the world that the run starts from, and brings the output files to that point.
    pub(super) fn start(
        plan: &'a Plan,
        world: &'a mut dyn World,
        files: SaveFiles,
        outlet: &'a mut Outlet<'o>,
    ) -> Result<Self, Error> {
        let (settings, threads) = (&plan.settings, plan.threads());
        let ranks = plan.network.as_ref().map_or(1, |network| network.ranks);
        // Asking once for the whole refuses an absurd model before any thread fills the memory.
        if !world.has_room_for(plan.lps as usize / ranks) {
            let resource = format!("memory for {} LPs", plan.lps as usize / ranks);
            return Err(Error::Resource { resource, source: io::ErrorKind::OutOfMemory.into() });
        }
        let layout = match threads {
            1 => Layout::Sequential,
            count => Layout::Threads { count, owners: None },
        };
        let is_tuned = !plan.is_sequential() && settings.engine != Engine::Shared;
        let may_move = is_tuned && !plan.is_resident && !is_hinted(plan, world);
        let may = Permissions {
            threads: !plan.is_sequential() && settings.rebalance && ranks == 1,
            rebalance: may_move && settings.rebalance,
            groups: may_move && settings.groups,
        };
        let mut run = Self {
            placement: first_placement(plan, world, threads),
            workers: 1,
            is_in_order: true,
            schedule: Schedule::new(plan),
            next: None,
            gvt: 0,
            ended: None,
            committed_events: 0,
            next_save: files.next_save(),
            pool: ThreadPool::default(),
            watchdog: None,
            tuner: Tuner::new(plan.scale, plan.lookahead, settings.stress),
            backups: Backups::new(settings.stress),
            balancer: LoadBalancer::new(may, plan.lps, layout.clone(), settings.stress),
            census: Census::new(settings.recorder.clone()),
            path_finder: settings.critical_path.then(Default::default),
            gauge: settings.memory_limit.map(Gauge::new),
            statistics: Statistics { threads, ranks, ..Statistics::default() },
            began: (Instant::now(), 0),
            patience: std::time::Duration::ZERO,
            slice: 1,
            plan,
            world,
            files,
            outlet,
        };
        run.adopt(&layout);
        if run.files.resumes() {
            run.resume()?
        } else {
            run.initialise()?
        }
        if let Some(recorder) = settings.recorder.as_ref().filter(|_| threads > 1) {
            (0..run.workers).for_each(|worker| recorder.add_load(worker, Default::default()));
        }
        (run.began, run.patience) = ((Instant::now(), run.gvt), run.balancer.patience());
        Ok(run)
    }

    /// Brings the output files and the logs to the point that the run starts from.
    fn start_output(&mut self) -> Result<(), Error> {
        self.files.rewind_output()?;
        if self.plan.is_root() {
            self.outlet.logs.start(self.files.resumes(), &mut *self.outlet.sink)?;
        }
        Ok(())
    }

    fn resume(&mut self) -> Result<(), Error> {
        let world = (self.plan, &mut *self.world as &mut dyn World, &self.placement);
        let position = self.files.load(world, &mut self.schedule)?;
        // No file is cut before every rank has accepted its part.
        self.plan.reduce((), |(), ()| ())?;
        self.start_output()?;
        if self.plan.is_root() {
            let committed = &mut self.world.books()[0].committed;
            (committed.events, committed.latest) = (position.committed_events, position.latest);
        }
        (self.gvt, self.ended) = (position.latest, position.ending.reason());
        self.committed_events = position.committed_events;
        self.statistics.resumed_events = position.committed_events;
        Ok(())
    }

    /// Has the effect of calling `init` for each LP in turn.
    fn initialise(&mut self) -> Result<(), Error> {
        self.start_output()?;
        let threads = (&mut self.pool, self.workers);
        let parts = self.world.initialise(self.plan, &self.placement, threads)?;
        let mut own = parts.into_iter().fold(Built::default(), Built::join);
        let mut output = std::mem::take(&mut own.output);
        let Built { fault, stop, is_unfinished, .. } = self.plan.reduce(own, Built::join)?;

        output.retain(|(lp, _)| fault.as_ref().is_none_or(|fault| *lp <= fault.lp));
        let mut output = self.plan.gather(output)?;
        output.sort_by_key(|(lp, _)| *lp);
        output.iter().try_for_each(|(_, frames)| self.outlet.sink.write(frames))?;
        self.ended = match self.placement.lps() {
            _ if stop => Some(StopReason::Stopped),
            0 => Some(StopReason::Exhausted),
            _ => (!is_unfinished).then_some(StopReason::AllDone),
        };
        fault.map_or(Ok(()), |fault| Err(Error::Fault(fault)))
    }
}
