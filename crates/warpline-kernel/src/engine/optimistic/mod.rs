//! The optimistic engine: Jefferson's Time Warp on threads.
//!
//! Each [`Worker`] owns some LPs, and runs their events in order without knowing whether an earlier
//! one is still to come. One that does come is a straggler: it rolls its LP back, and anti-messages
//! cancel what the undone events sent. The calling thread supervises: it writes committed output,
//! reports progress and watches for stuck handlers.
//!
//! A run is a series of *eras*. An era ends at a committed point with no mail in flight, where the
//! [`Governor`] can move LPs without any message overtaking another.

mod allowance;
mod clocks;
mod courier;
pub(super) mod crew;
pub(super) mod halts;
mod mailbox;
mod pending;
mod post;
mod rendezvous;
mod stress;
pub(super) mod supervisor;
pub(super) mod watchdog;
mod window;
mod worker;

use std::sync::mpsc;
use std::time::Instant;
use std::{mem, thread};

use super::{Ending, Outlet, Plan, World, threads};
use crate::balance::Governor;
use crate::history::{Copied, Saver, Sparse};
use crate::{Checkpoints, Error, Model};
use crew::{Crew, Era};
use stress::Stress;
use supervisor::Supervisor;
use worker::Worker;

/// Runs a world of two or more shares until it ends, is interrupted or is due to be saved.
pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
) -> Result<Ending, Error> {
    let policy = plan.settings.checkpoints;
    let is_periodic = matches!(policy, Checkpoints::Every(events) if events.get() > 1);
    // LPs cannot change ranks, and each rank must know every LP's worker.
    let mut governor =
        if plan.network.is_some() { Governor::inactive() } else { Governor::new(&plan.settings) };
    loop {
        let mut ending = if const { Copied::suits::<M>() } && !is_periodic {
            run_era(plan, world, outlet, &mut governor, |_| Copied)?
        } else {
            run_era(plan, world, outlet, &mut governor, |lps| Sparse::new(policy, lps))?
        };
        let goes_on = |ending: &Ending, outlet: &Outlet<'_>| {
            ending.is_pause() && !outlet.is_to_pause(Instant::now())
        };
        if governor.is_active() && goes_on(&ending, outlet) {
            ending = governor.intervene(plan, world, outlet)?;
        }
        if !(governor.is_active() && goes_on(&ending, outlet)) {
            governor.close(world);
            return Ok(ending);
        }
    }
}

/// Starts a worker on each share, and supervises them until they have all left.
pub(super) fn run_era<M: Model, S: Saver<M>>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
    governor: &mut Governor,
    saver_for: impl Fn(usize) -> S + Sync,
) -> Result<Ending, Error> {
    let size = world.size();
    let World { placement, shares, schedule, statistics, window } = world;
    let era = Era {
        number: statistics.gvt_rounds,
        window: *window,
        is_governed: governor.is_active() || outlet.next_save.is_some(),
        stop: outlet.stop.clone(),
    };
    let (sender, receiver) = mpsc::channel();
    let (crew, saver_for) =
        (&Crew::new(plan, placement, schedule.clone(), era, sender), &saver_for);
    crew.give(governor.first_order(size));
    let mut supervisor = Supervisor::new(crew, receiver, outlet);
    let capacity =
        plan.settings.stress.map(|seed| Stress::new(seed, usize::MAX).mailbox_capacity());
    let wirings = post::wire(shares.len(), capacity);
    for (vitals, share) in crew.vitals.iter().zip(shares.iter()) {
        vitals.set_progress(0, share.tally.events);
    }

    let began = Instant::now();
    let departures: Vec<_> = thread::scope(|scope| {
        let mut running = Vec::new();
        for (id, (share, wiring)) in mem::take(shares).into_iter().zip(wirings).enumerate() {
            let work = move || {
                let saver = saver_for(share.lps.len());
                Worker::new(id, crew, share, saver, wiring).run()
            };
            match threads::spawn(scope, id, move || crew.leave(threads::contained(work))) {
                Ok(thread) => running.push(thread),
                Err(error) => crew.fail(error),
            }
        }
        supervisor.supervise(running.len(), governor);
        running.into_iter().filter_map(threads::join).flatten().collect()
    });
    supervisor.check()?;

    statistics.gvt_rounds += crew.gvt.round();
    let mut ending = Ending::Paused;
    *window = departures.iter().map(|departure| departure.window).fold(f64::MAX, f64::min);
    for departure in departures {
        statistics.absorb(&departure.statistics);
        if let Some(recorder) = &plan.settings.recorder {
            let (id, events) = (shares.len(), departure.statistics.processed_events);
            recorder.add_load(id, crew.vitals[id].load(began, events));
        }
        governor.collect(departure.survey);
        departure.last_output.into_iter().for_each(|batch| supervisor.merger.add(batch));
        shares.push(departure.share);
        (ending, *schedule) = (departure.ending, departure.schedule);
    }
    supervisor.write_rest()?;
    Ok(ending)
}
