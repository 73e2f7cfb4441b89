//! From the options to a run: checking them, meeting the other ranks, and opening the files.

use std::time::Instant;

use super::advance::Run;
use super::finish::Outcome;
use super::outlet::ProgressCallback;
use super::plan::on_or_off;
use super::save::{SaveFiles, SaveOptions};
use super::typed_world::TypedWorld;
use super::{Cluster, Outlet, Plan, Report, Settings, Simulation, World};
use crate::model::{Clock, Error, Model, fault};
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
        let Self { model, until, check, codec, options } = self;
        let mut plan = Plan::new(&model, until, check.is_some(), &options);
        let codec = codec.filter(|_| options.cluster.is_some() || options.save.needs_codec());
        let codec = codec.map(|codec| codec(&model));
        if let (Ok(plan), Some(codec)) = (&mut plan, &codec) {
            (plan.identity, plan.is_resident) = (Some(codec.facts.clone()), codec.is_resident);
        }
        let plan = plan.map_err(|error| options.refuse(error))?;
        let mut world = TypedWorld::new(&model, &plan, codec.as_ref(), check);
        let outcome = launch(plan, options, &mut world)?;
        Ok(Report {
            states: world.states,
            own_states: world.own_states,
            results: outcome.results,
            stop_reason: outcome.stop_reason,
            end_time: M::Time::from_time_key(outcome.end_time),
            committed_events: outcome.committed_events,
            digest: outcome.digest,
            critical_path: outcome.critical_path,
            statistics: outcome.statistics,
        })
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
    let start = Instant::now();
    let mut outcome = match options.cluster.take() {
        None => open_and_execute(plan, options, world)?,
        Some(cluster) => {
            let threads = plan.settings.workers(plan.lps.div_ceil(cluster.ranks() as u32));
            let (mut options, mut outcome) = (Some(options), None);
            cluster.run((threads, plan.settings.stress), &mut |network| {
                let plan = Plan { network: Some(network.clone()), ..plan.clone() };
                let options = options.take().expect("it is called once");
                outcome = Some(open_and_execute(plan, options, world)?);
                Ok(())
            })?;
            outcome.expect("the run has succeeded")
        }
    };
    let statistics = &mut outcome.statistics;
    statistics.wall_time = start.elapsed();
    statistics.peak_memory_bytes = statistics.peak_memory_bytes.max(memory::peak_bytes());
    Ok(outcome)
}

fn open_and_execute(
    plan: Plan,
    options: Options<'_>,
    world: &mut dyn World,
) -> Result<Outcome, Error> {
    let Options { stop, streams, forwarder, progress, save, .. } = options;
    if let Some(network) = &plan.network {
        let facts = (plan.shared_facts())
            .with("saving", on_or_off(save.save.is_some()))
            .with("saving along the way", on_or_off(save.period.is_some()))
            .with("resuming", on_or_off(save.resume.is_some()));
        network.greet(facts)?;
    }
    plan.check()?;
    let files = SaveFiles::open(save, plan.is_root())?;
    let sink: Box<dyn Sink> = match forwarder {
        Some(forwarder) => Box::new(forwarder.beside(streams)),
        None => files.watch(streams),
    };
    execute(&plan, world, files, Outlet::new(sink, stop, progress))
}

/// One run of a plan that has been checked.
pub(super) fn execute(
    plan: &Plan,
    world: &mut dyn World,
    files: SaveFiles,
    mut outlet: Outlet<'_>,
) -> Result<Outcome, Error> {
    let (settings, cores) = (&plan.settings, threads::cores());
    let threads = settings.threads.min(plan.lps as usize);
    let config =
        AllocatorConfig::new(settings.allocator.options(), threads, cores, settings.memory_limit);
    let _thread_cache = ThreadCacheGuard::enter(config.map(AllocatorConfig::for_this_caller));
    let outcome = fault::contained(|| {
        let mut run = Run::start(plan, world, files, &mut outlet)?;
        let reason = loop {
            if let Some(reason) = run.advance()? {
                break reason;
            }
        };
        run.finish(reason)
    });
    outlet.close(outcome)
}
