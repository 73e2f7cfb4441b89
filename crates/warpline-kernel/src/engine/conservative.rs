//! The conservative engine: the optimistic engine's workers, with no history and with the window
//! closed to the lookahead. An event before GVT + lookahead is safe, since no other LP can still
//! send its LP an earlier one.
//!
//! Safe events can still lie after an event that ends the run, and with no state saved they cannot
//! be undone. So a run that ends at a stop, or with every LP done, is repeated in silence, this time
//! knowing where to slow down.

use super::{Ending, Outlet, Placement, Plan, World, optimistic, sequential, start};
use crate::balance::Governor;
use crate::history::Unsaved;
use crate::output::Discard;
use crate::save::Archive;
use crate::{Error, Model, Statistics, StopHandle, StopReason};

pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    archive: &mut Archive,
    outlet: &mut Outlet<'_>,
) -> Result<Ending, Error> {
    match run_safely(plan, world, outlet)? {
        Ending::Overshot(last_time) => replay(plan, world, archive, last_time),
        ending => Ok(ending),
    }
}

fn run_safely<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
) -> Result<Ending, Error> {
    optimistic::run_era(plan, world, outlet, &mut Governor::inactive(), |_| Unsaved)
}

/// Replaces `world` by one that has run in parallel up to `last_time`, and from there with care.
/// The output has all been written by now, so a request to stop is too late to be heeded.
fn replay<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    archive: &mut Archive,
    last_time: u64,
) -> Result<Ending, Error> {
    let first_run = world.statistics.processed_events;
    let silence = &mut Outlet::new(Box::new(Discard), StopHandle::new(), None);
    world.shares.clear();
    let schedule = world.schedule.unobserved_until(last_time);
    (*world, _) = match archive.resumes() {
        true => archive.load(plan, schedule)?,
        false => start::initialise(plan, schedule, silence)?,
    };
    let mut ending = run_safely(plan, world, silence)?;
    if matches!(ending, Ending::Over(StopReason::Until)) {
        world.schedule = world.schedule.unobserved_until(last_time + 1);
        ending = if plan.network.is_some() {
            // No mail of the next era may reach a rank that is still winding down.
            plan.barrier()?;
            optimistic::run(plan, world, silence)?
        } else {
            world.rearrange(Placement::dealt(plan.lps, 1));
            sequential::run(plan, world, silence, None)?
        };
    }
    world.statistics =
        Statistics { coasted_events: first_run, migrations: 0, ..world.statistics.clone() };
    assert!(
        matches!(ending, Ending::Over(StopReason::Stopped | StopReason::AllDone)),
        "the model is not deterministic: a second run did not end where the first did"
    );
    Ok(ending)
}
