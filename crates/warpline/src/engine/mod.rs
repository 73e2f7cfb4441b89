//! The engines, and what they share.
//!
//! A run builds a [`World`], an engine takes it to its end, and the report is read off it. Engines
//! differ in who picks the next event; all run it through an [`Executor`].

mod conservative;
mod executor;
mod optimistic;
mod outlet;
mod placement;
mod schedule;
pub(crate) mod sequential;
mod series;
mod shared;
mod start;
mod threads;
mod world;

pub(crate) use executor::{Executor, final_fault};
pub(crate) use outlet::{Outlet, ProgressCallback};
pub(crate) use placement::Placement;
pub(crate) use schedule::Schedule;
pub(crate) use series::Series;
pub(crate) use threads::{contained, cores};
pub(crate) use world::{Completion, Lp, Share, World};

use std::sync::Arc;

use crate::check::Lens;
use crate::model::Rules;
use crate::report::Recorder;
use crate::{Checkpoints, Error, Fault, Model, Report, StopReason};

/// How events are run. The choice changes the speed, never the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// One event after another, on the calling thread.
    Sequential,
    /// Time Warp: threads run their own LPs ahead, and undo what turns out to be premature.
    #[default]
    Optimistic,
    /// Threads run only events that the model's lookahead makes safe, and save no state.
    Conservative,
    /// Threads own no LPs: each takes the earliest event whose LP is free from one shared pool.
    Shared,
}

/// Why an engine returned.
pub(crate) enum Ending {
    Over(StopReason),
    Failed(Box<Fault>),
    /// The world is at a committed point, from which the run can go on.
    Paused,
    /// An event at this time ended the run, but later ones have run and cannot be undone.
    Overshot(u64),
}

impl Ending {
    pub(crate) fn is_pause(&self) -> bool {
        matches!(self, Self::Paused)
    }
}

/// The options of a run that do not depend on the model's types.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) engine: Engine,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) checkpoints: Checkpoints,
    pub(crate) digest: bool,
    pub(crate) critical_path: bool,
    pub(crate) recorder: Option<Arc<Recorder>>,
    pub(crate) allocator: crate::memory::Policy,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) stress: Option<u64>,
    pub(crate) groups: bool,
    pub(crate) rebalance: bool,
}

/// Everything about a run that stays fixed.
pub(crate) struct Plan<'m, M: Model> {
    pub(crate) model: &'m M,
    pub(crate) lps: u32,
    pub(crate) settings: Settings,
    /// Present if the run is to check the model's determinism.
    pub(crate) lens: Option<Lens<M>>,
}

impl<M: Model> Plan<'_, M> {
    pub(crate) fn rules(&self) -> Rules<M> {
        Rules {
            lps: self.lps,
            lookahead: self.model.lookahead(),
            allows_visits: self.settings.engine != Engine::Conservative,
        }
    }

    fn workers(&self) -> usize {
        match self.settings.engine {
            Engine::Sequential => 1,
            _ if self.lens.is_some() || self.settings.critical_path => 1,
            _ => self.settings.threads.min(self.lps as usize).clamp(1, threads::most()),
        }
    }
}

/// Runs the model from its start to its end.
pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    outlet: &mut Outlet<'_>,
) -> Result<Report<M>, Error> {
    let (mut world, ended) = start::initialise(plan, schedule, outlet)?;
    let ending = match (ended, plan.settings.engine) {
        (Some(reason), _) => Ending::Over(reason),
        // With nobody to send it a straggler, a lone worker has no use for history.
        _ if world.shares.len() == 1 => sequential::run(plan, &mut world, outlet, None)?,
        (None, Engine::Conservative) => conservative::run(plan, &mut world, outlet)?,
        (None, Engine::Shared) => shared::run(plan, &mut world, outlet)?,
        (None, _) => optimistic::run(plan, &mut world, outlet)?,
    };
    let reason = match ending {
        Ending::Over(reason) => reason,
        Ending::Failed(fault) => return Err(Error::Fault(fault)),
        Ending::Paused => StopReason::Interrupted,
        Ending::Overshot(_) => unreachable!("the conservative engine replays"),
    };
    world.into_report(plan, reason, outlet)
}
