//! From the options to a run: checking them, meeting the other ranks, and opening the files.

use std::sync::Arc;
use std::time::Instant;

use super::Simulation;
use crate::distributed::{self, Network};
use crate::engine::{self, Outlet, Plan, Schedule};
use crate::output::Sink;
use crate::portable::Facts;
use crate::save::{Archive, Wishes};
use crate::time::{Clock, NEVER};
use crate::{Cluster, Engine, Error, Model, Report, memory};

impl<M: Model> Simulation<'_, M> {
    /// Runs the model to its end. All output has been written and flushed when this returns.
    pub fn run(mut self) -> Result<Report<M>, Error> {
        let start = Instant::now();
        self.settle_threads();
        let mut report = match self.cluster.take() {
            Some(cluster) => {
                let lps = self.model.lps().div_ceil(cluster.ranks() as u32);
                let terms = (self.settings.workers(lps), self.settings.stress);
                cluster.run(terms, |network| self.launch(Some(network.clone())))
            }
            None => self.launch(None),
        }?;
        let statistics = &mut report.statistics;
        statistics.wall_time = start.elapsed();
        statistics.peak_memory_bytes = statistics.peak_memory_bytes.max(memory::peak_bytes());
        Ok(report)
    }

    pub(crate) fn settle_threads(&mut self) {
        let cores = || self.cluster.as_ref().map_or_else(engine::cores, Cluster::cores);
        self.settings.threads = self.threads.unwrap_or_else(cores);
    }

    fn launch(self, network: Option<Arc<Network>>) -> Result<Report<M>, Error> {
        let Self {
            model,
            until,
            settings,
            lens,
            stop,
            streams,
            forwarder,
            progress,
            wishes,
            codec,
            ..
        } = self;
        let schedule = Schedule::new(&model, until)?;
        let codec = codec.filter(|_| network.is_some() || wishes.needs_codec());
        let plan = Plan {
            codec: codec.map(|codec| codec(&model)),
            saves: wishes.save.is_some(),
            network,
            ..Plan::new(&model, schedule.until, settings, lens)
        };
        if let Some(network) = &plan.network {
            distributed::greet(network, shared_facts(&plan, &wishes))?;
        }
        check(&plan)?;
        let is_root = plan.network.as_ref().is_none_or(|network| network.is_root());
        let archive = Archive::open(wishes, is_root)?;
        let sink: Box<dyn Sink> = match forwarder {
            Some(forwarder) => Box::new(forwarder.beside(streams)),
            None => archive.watch(streams),
        };
        execute(&plan, schedule, archive, Outlet::new(sink, stop, progress))
    }
}

/// One run of a plan that has been checked.
pub(super) fn execute<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    mut archive: Archive,
    mut outlet: Outlet<'_>,
) -> Result<Report<M>, Error> {
    let settings = &plan.settings;
    let (threads, cores) = (settings.threads.min(plan.lps as usize), engine::cores());
    let config = memory::AllocatorConfig::new(
        settings.allocator.options(),
        threads,
        cores,
        settings.memory_limit,
    );
    let _thread_cache =
        memory::ThreadCacheGuard::enter(config.map(memory::AllocatorConfig::for_this_caller));
    outlet.recorder = settings.recorder.clone();
    outlet.path_finder = settings.critical_path.then(Default::default);
    let report = engine::contained(|| engine::run(plan, schedule, &mut archive, &mut outlet));
    outlet.close(report)
}

pub(super) fn check<M: Model>(plan: &Plan<M>) -> Result<(), Error> {
    let (lookahead, engine) = (plan.model.lookahead(), plan.settings.engine);
    let (setting, problem) = if plan.settings.threads == 0 {
        ("the number of threads", "must be at least 1".to_owned())
    } else if !lookahead.is_valid() {
        ("the model's lookahead", format!("must be finite and not negative, not {lookahead}"))
    } else if engine == Engine::Conservative && lookahead == M::Time::default() {
        let problem = "is 0, but the conservative engine needs one above 0; declare it, or use another engine";
        ("the model's lookahead", problem.to_owned())
    } else if plan.network.is_some() && matches!(engine, Engine::Sequential | Engine::Shared) {
        let problem =
            "needs all LPs in one process; on several ranks use optimistic or conservative";
        (
            if engine == Engine::Shared { "the shared engine" } else { "the sequential engine" },
            problem.to_owned(),
        )
    } else if plan.network.is_some() && plan.lens.is_some() {
        ("the determinism check", "runs sequentially, so it needs one rank".to_owned())
    } else if plan.network.is_some() && plan.settings.critical_path {
        ("the critical path", "is found in a sequential run, so it needs one rank".to_owned())
    } else {
        return Ok(());
    };
    Err(Error::invalid(setting, problem))
}

/// What all ranks must have in common. Threads and memory may differ with the machine.
fn shared_facts<M: Model>(plan: &Plan<M>, wishes: &Wishes) -> Facts {
    let (settings, switch) = (&plan.settings, |is_on: bool| if is_on { "on" } else { "off" });
    let until = (plan.until != NEVER).then(|| M::Time::from_rank(plan.until).to_string());
    plan.facts()
        .with("Warpline's version", env!("CARGO_PKG_VERSION"))
        .with("the end", until.as_deref().unwrap_or("none"))
        .with("the lookahead", plan.model.lookahead())
        .with("the engine", format_args!("{:?}", settings.engine))
        .with("the checkpoint policy", format_args!("{:?}", settings.checkpoints))
        .with("stress", format_args!("{:?}", settings.stress))
        .with("the digest", switch(settings.digest))
        .with("grouping", switch(settings.groups))
        .with("rebalancing", switch(settings.rebalance))
        .with("the determinism check", switch(plan.lens.is_some()))
        .with("saving", switch(wishes.save.is_some()))
        .with("saving along the way", switch(wishes.period.is_some()))
        .with("resuming", switch(wishes.resume.is_some()))
}
