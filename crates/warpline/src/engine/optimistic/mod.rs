//! The optimistic engine: Jefferson's Time Warp on threads.
//!
//! Each [`Worker`] owns some LPs, and runs their events in order without knowing whether an earlier
//! one is still to come. One that does come is a straggler: it rolls its LP back, and anti-messages
//! cancel what the undone events sent. The calling thread supervises: it writes committed output,
//! reports progress and watches for stuck handlers.

mod allowance;
mod clocks;
mod crew;
mod ending;
mod mailbox;
mod pending;
mod post;
mod stress;
mod supervisor;
mod watchdog;
mod window;
mod worker;

use std::sync::mpsc;
use std::{mem, thread};

use super::{Outlet, Plan, World, threads};
use crate::history::{Copied, Saver, Sparse};
use crate::{Checkpoints, Error, Model, StopReason};
use crew::Crew;
use stress::Stress;
use supervisor::Supervisor;
use worker::Worker;

/// Runs a world of two or more shares to its end.
pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
) -> Result<StopReason, Error> {
    let policy = plan.settings.checkpoints;
    let is_periodic = matches!(policy, Checkpoints::Every(events) if events.get() > 1);
    if const { Copied::suits::<M>() } && !is_periodic {
        run_with(plan, world, outlet, |_| Copied)
    } else {
        run_with(plan, world, outlet, |lps| Sparse::new(policy, lps))
    }
}

fn run_with<M: Model, S: Saver<M>>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
    saver_for: impl Fn(usize) -> S + Sync,
) -> Result<StopReason, Error> {
    let World { placement, shares, schedule, statistics } = world;
    let (sender, receiver) = mpsc::channel();
    let (crew, saver_for) = (&Crew::new(plan, placement, sender), &saver_for);
    let mut supervisor = Supervisor::new(crew, receiver, outlet, schedule.clone());
    let capacity =
        plan.settings.stress.map(|seed| Stress::new(seed, usize::MAX).mailbox_capacity());
    let wirings = post::wire(shares.len(), capacity);

    let finished = thread::scope(|scope| {
        let mut running = Vec::new();
        for (id, (share, wiring)) in mem::take(shares).into_iter().zip(wirings).enumerate() {
            let schedule = schedule.clone();
            let work = move || {
                let saver = saver_for(share.lps.len());
                let mut worker = Box::new(Worker::new(id, crew, share, saver, wiring, schedule));
                Ok(worker.run()?.map(|verdict| (worker, verdict)))
            };
            match threads::spawn(scope, id, move || crew.leave(threads::contained(work))) {
                Ok(thread) => running.push(thread),
                Err(error) => crew.fail(error, false),
            }
        }
        supervisor.supervise(running.len());
        running.into_iter().filter_map(threads::join).flatten().collect::<Vec<_>>()
    });

    supervisor.check()?;
    let verdict = finished[0].1;
    let mut workers: Vec<_> = finished.into_iter().map(|(worker, _)| *worker).collect();
    let ending = ending::settle(&mut workers, verdict);
    statistics.gvt_rounds += crew.gvt.round();
    for worker in workers {
        statistics.absorb(&worker.timeline.statistics());
        *schedule = worker.schedule.clone();
        shares.push(ending::commit(worker, |batch| supervisor.merger.add(batch)));
    }
    supervisor.write_rest()?;
    ending
}
