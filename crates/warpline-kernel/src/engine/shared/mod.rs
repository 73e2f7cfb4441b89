//! The share-everything engine, after Ianni, Marotta, Pellegrini and Quaglia, "Towards a Fully
//! Non-blocking Share-everything PDES Platform".
//!
//! Workers own nothing. Each finds the earliest ticket in the [`pool`] whose [`unit`] is free, books
//! that unit, runs one event and frees it again. In the paper a worker then waits until its event is
//! safe. Here the event joins its LP's history and its sends go out at once, as in Time Warp, so an
//! LP can speculate along a chain and the worker moves on.

mod booking;
mod commons;
mod ledger;
mod lineup;
mod pool;
mod post;
#[cfg(test)]
mod tests;
mod unit;
mod visit;
mod worker;

use std::sync::mpsc;
use std::{mem, thread};

use super::optimistic::crew::{Crew, Era};
use super::optimistic::supervisor::Supervisor;
use super::{Ending, Executor, Outlet, Placement, Plan, World, threads};
use crate::balance::Governor;
use crate::fault::Alarm;
use crate::history::{Copied, Saver, Sparse};
use crate::model::mix;
use crate::time::{Envelope, Moment};
use crate::{Checkpoints, Error, Model};
use commons::Commons;
use post::Post;
use worker::{Verdict, Worker};

/// With this many units, two workers rarely want the same one for different LPs.
const MOST_UNITS: usize = 4096;

/// Runs a world of two or more shares until it ends or is interrupted. It is left with a share for
/// each unit.
pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
) -> Result<Ending, Error> {
    // Under stress, small models too have several LPs in a unit.
    let most = plan.settings.stress.map_or(MOST_UNITS, |seed| 4 << (mix(seed) % 8));
    let migrations = world.statistics.migrations;
    world.rearrange(Placement::dealt(plan.lps, most.min(plan.lps as usize)));
    world.statistics.migrations = migrations;

    let policy = plan.settings.checkpoints;
    let is_periodic = matches!(policy, Checkpoints::Every(events) if events.get() > 1);
    if const { Copied::suits::<M>() } && !is_periodic {
        run_units(plan, world, outlet, |_| Copied)
    } else {
        run_units(plan, world, outlet, |lps| Sparse::new(policy, lps).skipping_safe_events())
    }
}

fn run_units<M: Model, S: Saver<M>>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
    saver_for: impl Fn(usize) -> S,
) -> Result<Ending, Error> {
    let (workers, shares) = (plan.workers(), mem::take(&mut world.shares));
    let committed = shares.iter().map(|share| share.tally.events).sum();
    let units = Placement::dealt(plan.lps, shares.len());
    let commons = Commons::new(shares, units, workers, saver_for);

    let era = Era { number: 0, window: 0.0, is_governed: false, stop: outlet.stop.clone() };
    let ((sender, receiver), seats) = (mpsc::channel(), Placement::dealt(plan.lps, workers));
    let crew = &Crew::new(plan, &seats, world.schedule.clone(), era, sender);
    let mut supervisor = Supervisor::new(crew, receiver, outlet);
    let departure = thread::scope(|scope| {
        let (commons, mut running) = (&commons, Vec::new());
        for id in 0..workers {
            let work =
                move || Worker::new(id, crew, commons, if id == 0 { committed } else { 0 }).run();
            match threads::spawn(scope, id, move || crew.leave(threads::contained(work))) {
                Ok(thread) => running.push(thread),
                Err(error) => crew.fail(error),
            }
        }
        supervisor.supervise(running.len(), &mut Governor::inactive());
        running.into_iter().filter_map(threads::join).flatten().reduce(|first, _| first)
    });
    supervisor.check()?;
    let (verdict, schedule) = departure.expect("workers leave with a verdict unless the run fails");

    let ending = rewind(plan, &commons, verdict);
    if let Some(recorder) = &plan.settings.recorder {
        (0..workers).for_each(|id| recorder.add_load(id, crew.vitals[id].shared_load()));
    }
    world.schedule = schedule;
    world.statistics.gvt_rounds += crew.gvt.round();
    for unit in commons.units {
        let mut unit = unit.into_inner().into_inner();
        unit.timeline.collect_fossils(Moment::NEVER);
        let last_output = unit.timeline.journal.commit(Moment::NEVER, u64::MAX - 1);
        last_output.into_iter().for_each(|batch| supervisor.merger.add(batch));
        world.statistics.absorb(&unit.timeline.statistics());
        world.shares.push(unit.into_share(ending.is_pause() || plan.saves));
    }
    supervisor.write_rest()?;
    Ok(ending)
}

/// Once the workers have left, undoes all that lies after the verdict's point.
fn rewind<M: Model, S: Saver<M>>(
    plan: &Plan<M>,
    commons: &Commons<M, S>,
    verdict: Verdict,
) -> Ending {
    let (executor, mut post) = (Executor::new(plan, Alarm::silent()), Post::new(commons));
    let mut undo = |too_late: &dyn Fn(&Envelope<M>) -> bool| {
        commons
            .each_unit()
            .for_each(|mut unit| unit.timeline.rewind(too_late, &executor, &mut post));
        for (index, mut unit) in commons.each_unit().enumerate() {
            post.read_mail(index, &mut unit, &executor);
        }
    };
    match verdict {
        Verdict::Over(reason) => {
            // Nothing is too late, but the events in the mail must be there to be saved.
            undo(&|_| false);
            Ending::Over(reason)
        }
        Verdict::Paused(gvt) => {
            undo(&|envelope| envelope.moment() >= gvt);
            Ending::Paused
        }
        Verdict::Halted { all_done } => {
            for unit in commons.each_unit().filter(|_| all_done) {
                commons.halts.post_finish(unit.timeline.journal.last_finish());
            }
            let (last, ending) = commons.halts.last_event();
            undo(&|envelope| last.precedes(envelope));
            ending
        }
    }
}
