//! From the options to a run: checking them, meeting the other ranks, and opening the files.

use std::time::{Duration, Instant};

use super::advance::Run;
use super::finish::Outcome;
use super::logs::Logs;
use super::outlet::ProgressCallback;
use super::plan::on_or_off;
use super::save::{SaveFiles, SaveOptions};
use super::typed_world::{Held, TypedWorld};
use super::{Cluster, Outlet, Plan, Report, Settings, Simulation, World};
use crate::model::{Error, Model, fault};
use crate::runtime::output::{Forwarder, LocalStreams, Sink};
use crate::runtime::{StopHandle, threads};
use crate::state::memory::{self, AllocatorConfig, ThreadCacheGuard};

/// The options of a [`Simulation`] that do not depend on the model's types.
pub(super) struct Options<'a> {
    pub(super) settings: Settings,
    /// Unless it is given, the number of threads is worked out when the run starts.
    pub(super) threads: Option<usize>,
    pub(super) stop: StopHandle,
    pub(super) streams: LocalStreams<'a>,
    pub(super) forwarder: Option<Forwarder>,
    pub(super) progress: Option<ProgressCallback<'a>>,
    pub(super) save: SaveOptions,
    pub(super) logs: Logs,
    pub(super) cluster: Option<Cluster>,
}

impl Options<'_> {
    pub(super) fn new() -> Self {
        Self {
            settings: Settings { groups: true, rebalance: true, ..Settings::default() },
            threads: None,
            stop: StopHandle::new(),
            streams: LocalStreams::new(),
            forwarder: None,
            progress: None,
            save: SaveOptions::default(),
            logs: Logs::default(),
            cluster: None,
        }
    }

    /// The settings, with the number of threads.
    pub(super) fn settled(&self) -> Settings {
        let cores = || self.cluster.as_ref().map_or_else(threads::cores, Cluster::cores);
        Settings { threads: self.threads.unwrap_or_else(cores), ..self.settings.clone() }
    }
}

impl<M: Model> Simulation<'_, M> {
    /// Runs the model to its end. All output has been written and flushed when this returns.
    pub fn run(self) -> Result<Report<M>, Error> {
        let (plan, options, mut world) = Simulation::into_parts(self)?;
        let outcome = launch(plan, options, &mut world)?;
        Ok(Report::of(outcome, world))
    }
}

impl<'a, M: Model + 'a> Simulation<'a, M> {
    /// The plan, the options that are still to be used, and a world with no LPs yet.
    pub(super) fn into_parts(self) -> Result<(Plan, Options<'a>, TypedWorld<'a, M>), Error> {
        let Self { model, until, check, codec, mut watcher, options } = self;
        let mut plan = Plan::new(&model, until, check.is_some(), &options);
        let codec = codec.filter(|_| options.cluster.is_some() || options.save.needs_codec());
        let codec = codec.map(|codec| codec(&model));
        if let (Ok(plan), Some(codec)) = (&mut plan, &codec) {
            (plan.identity, plan.is_resident) = (Some(codec.facts.clone()), codec.is_resident);
        }
        let plan = plan.map_err(|error| options.refuse(error))?;
        watcher.log = options.logs.events.as_ref().map(|log| log.stream.clone());
        let world = TypedWorld::new(Held::Owned(Box::new(model)), &plan, codec, (check, watcher));
        Ok((plan, options, world))
    }
}

impl Options<'_> {
    /// Tells the other ranks, if there are any, that this one will not start.
    fn refuse(&self, error: Error) -> Error {
        let Some(cluster) = &self.cluster else { return error };
        let mut error = Some(error);
        let outcome = cluster.run((0, None), &mut |_| error.take().map_or(Ok(()), Err));
        outcome.err().or(error).expect("the run was refused")
    }
}

fn launch(plan: Plan, mut options: Options<'_>, world: &mut dyn World) -> Result<Outcome, Error> {
    let (start, cluster) = (Instant::now(), options.cluster.take());
    let mut open_and_execute = |plan: &Plan, options| {
        let (files, outlet) = open(plan, options)?;
        execute(plan, world, files, outlet)
    };
    let outcome = match cluster {
        None => open_and_execute(&plan, options)?,
        Some(cluster) => {
            let (mut options, mut outcome) = (Some(options), None);
            cluster.run(share_of(&plan, &cluster), &mut |network| {
                let plan = Plan { network: Some(network.clone()), ..plan.clone() };
                let options = options.take().expect("it is called once");
                outcome = Some(open_and_execute(&plan, options)?);
                Ok(())
            })?;
            outcome.expect("the run has succeeded")
        }
    };
    Ok(timed(outcome, start.elapsed()))
}

/// The threads of this rank, and the seed of the stress on its network.
pub(super) fn share_of(plan: &Plan, cluster: &Cluster) -> (usize, Option<u64>) {
    (plan.settings.workers(plan.lps.div_ceil(cluster.ranks() as u32)), plan.settings.stress)
}

/// Adds the run's real time and peak memory.
pub(super) fn timed(mut outcome: Outcome, wall_time: Duration) -> Outcome {
    let statistics = &mut outcome.statistics;
    statistics.wall_time = wall_time;
    statistics.peak_memory_bytes = statistics.peak_memory_bytes.max(memory::peak_bytes());
    outcome
}

/// Checks the plan, with the other ranks if there are any, and opens the files.
pub(super) fn open<'a>(
    plan: &Plan,
    options: Options<'a>,
) -> Result<(SaveFiles, Outlet<'a>), Error> {
    let Options { stop, streams, forwarder, progress, mut save, logs, .. } = options;
    if let Some(network) = &plan.network {
        let facts = (plan.shared_facts())
            .with("saving", on_or_off(save.save.is_some()))
            .with("saving along the way", on_or_off(save.period.is_some()))
            .with("resuming", on_or_off(save.resume.is_some()))
            .with("the event log", on_or_off(logs.events.is_some()));
        network.greet(facts)?;
    }
    plan.check()?;
    if plan.is_root() && forwarder.is_none() {
        logs.check(&save)?;
        save.logs = logs.paths();
    }
    let files = SaveFiles::open(save, plan.is_root())?;
    let sink: Box<dyn Sink> = match forwarder {
        Some(forwarder) => Box::new(forwarder.beside(streams)),
        None => files.watch(streams),
    };
    let mut outlet = Outlet::new(sink, stop, progress);
    outlet.logs = logs;
    Ok((files, outlet))
}

/// How the calling thread is to allocate during the run.
pub(super) fn allocator(plan: &Plan) -> Option<AllocatorConfig> {
    let (settings, cores) = (&plan.settings, threads::cores());
    let threads = settings.threads.min(plan.lps as usize);
    AllocatorConfig::new(settings.allocator.options(), threads, cores, settings.memory_limit)
        .map(AllocatorConfig::for_this_caller)
}

/// One run of a plan that has been checked.
pub(super) fn execute(
    plan: &Plan,
    world: &mut dyn World,
    files: SaveFiles,
    mut outlet: Outlet<'_>,
) -> Result<Outcome, Error> {
    let _thread_cache = ThreadCacheGuard::enter(allocator(plan));
    let outcome = fault::contained(|| {
        let mut run = Run::start(plan, world, files, &mut outlet)?;
        let reason = run.advance_to_end()?;
        run.finish(reason)
    });
    outlet.close(outcome)
}
