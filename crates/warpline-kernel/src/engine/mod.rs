//! The engines, and what they share.
//!
//! A run builds a [`World`], an engine takes it to its end, and the report is read off it. Engines
//! differ in who picks the next event; all run it through an [`Executor`].

mod conservative;
mod executor;
mod optimistic;
mod outlet;
mod placement;
mod plan;
mod schedule;
pub(crate) mod sequential;
mod series;
mod shared;
mod start;
pub(crate) mod threads;
mod world;

pub(crate) use executor::{Executor, final_fault};
pub(crate) use outlet::{Outlet, ProgressCallback};
pub(crate) use placement::Placement;
pub(crate) use plan::{Plan, Settings};
pub(crate) use schedule::Schedule;
pub(crate) use series::Series;
pub(crate) use threads::{contained, cores};
pub(crate) use world::{Completion, Lp, Share, World};

use crate::save::Archive;
use crate::{Error, Fault, Model, Report, StopReason};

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

/// Runs the model from its start, or from a save point, to its end.
pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    archive: &mut Archive,
    outlet: &mut Outlet<'_>,
) -> Result<Report<M>, Error> {
    let (mut world, mut ended) = start::begin(plan, schedule, archive, outlet)?;
    outlet.resumed_events = world.statistics.resumed_events;
    let reason = loop {
        if let Some(reason) = ended {
            break reason;
        }
        outlet.next_save = archive.next_save();
        let ending = match plan.settings.engine {
            // With nobody to send it a straggler, a lone worker has no use for history.
            _ if world.placement.workers() == 1 => sequential::run(plan, &mut world, outlet, None)?,
            Engine::Conservative => conservative::run(plan, &mut world, archive, outlet)?,
            Engine::Shared => shared::run(plan, &mut world, outlet)?,
            _ => optimistic::run(plan, &mut world, outlet)?,
        };
        // This also keeps every rank here until all have handed in their output.
        let is_interrupted = plan.reduce(outlet.stop.is_stopped(), |a, b| a || b)?;
        match ending {
            Ending::Over(reason) => ended = Some(reason),
            Ending::Failed(fault) => return Err(Error::Fault(fault)),
            Ending::Paused if is_interrupted => ended = Some(StopReason::Interrupted),
            Ending::Paused => {
                archive.save(plan, &world, StopReason::Interrupted, &mut *outlet.sink)?
            }
            Ending::Overshot(_) => unreachable!("the conservative engine replays"),
        }
    };
    archive.save(plan, &world, reason, &mut *outlet.sink)?;
    world.into_report(plan, reason, outlet)
}
