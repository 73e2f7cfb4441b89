//! Building the LPs, each worker's on a thread of its own.

use std::io;
use std::ops::Range;
use std::thread;

use super::{Executor, Lp, Outlet, Placement, Plan, Schedule, Share, World, threads};
use crate::fault::Alarm;
use crate::memory::{self, Gauge};
use crate::output::Spool;

use crate::report::Tally;
use crate::time::Envelope;
use crate::{Error, Fault, Model, Statistics, StopReason};

/// What the `init` calls of one worker's LPs came to.
struct Built<M: Model> {
    share: Share<M>,
    for_others: Vec<Envelope<M>>,
    /// Each LP that wrote, with its part of `frames`.
    writers: Vec<(u32, Range<usize>)>,
    frames: Vec<u8>,
    stop: bool,
    /// The first fault. Later LPs were not built.
    fault: Option<Box<Fault>>,
}

/// Has the effect of calling `init` for each LP in turn. Also says if that ended the run.
pub(super) fn initialise<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    outlet: &mut Outlet<'_>,
) -> Result<(World<M>, Option<StopReason>), Error> {
    // Asking once for the whole refuses an absurd model before any thread fills the memory.
    std::hint::black_box(reserve::<M>(plan.lps as usize)?);
    let placement = Placement::hinted(plan.model, plan.lps, plan.workers());
    let mut built = build_all(plan, &placement)?;

    let fault = built.iter_mut().filter_map(|part| part.fault.take()).min_by_key(|fault| fault.lp);
    let mut output: Vec<(u32, &[u8])> = Vec::new();
    for part in &built {
        output.extend(part.writers.iter().map(|(lp, range)| (*lp, &part.frames[range.clone()])));
    }
    output.retain(|(lp, _)| fault.as_ref().is_none_or(|fault| *lp <= fault.lp));
    output.sort_by_key(|(lp, _)| *lp);
    output.iter().try_for_each(|(_, frames)| outlet.sink.write(frames))?;
    if let Some(fault) = fault {
        return Err(Error::Fault(fault));
    }

    let stopped = built.iter().any(|part| part.stop).then_some(StopReason::Stopped);
    let (mut shares, for_others): (Vec<_>, Vec<_>) =
        built.into_iter().map(|part| (part.share, part.for_others)).unzip();
    for envelope in for_others.into_iter().flatten() {
        shares[placement.worker(envelope.to)].queue.push(envelope);
    }
    let all_done = plan.lps > 0 && shares.iter().all(|share| share.completion.is_complete());
    let ended = stopped.or(all_done.then_some(StopReason::AllDone));
    let statistics = Statistics { threads: shares.len(), ..Statistics::default() };
    let window = plan.model.lookahead().into().as_f64();
    Ok((World { placement, shares, schedule, statistics, window }, ended))
}

fn reserve<M: Model>(count: usize) -> Result<Vec<Lp<M>>, Error> {
    let mut lps = Vec::new();
    let source = io::ErrorKind::OutOfMemory.into();
    match lps.try_reserve_exact(count) {
        Ok(()) => Ok(lps),
        Err(_) => Err(Error::Resource { resource: format!("memory for {count} LPs"), source }),
    }
}

fn build_all<M: Model>(plan: &Plan<M>, placement: &Placement) -> Result<Vec<Built<M>>, Error> {
    if placement.workers() == 1 {
        return Ok(vec![build(plan, placement, 0)?]);
    }
    thread::scope(|scope| {
        let spawn = |worker: usize| {
            threads::spawn(scope, worker, move || {
                threads::contained(|| build(plan, placement, worker))
            })
        };
        let builders = (0..placement.workers()).map(spawn).collect::<Result<Vec<_>, _>>()?;
        builders.into_iter().map(threads::join).collect()
    })
}

fn build<M: Model>(
    plan: &Plan<M>,
    placement: &Placement,
    worker: usize,
) -> Result<Built<M>, Error> {
    let members = placement.members(worker);
    let hashes = vec![0; if plan.settings.digest { members.len() } else { 0 }];
    let mut share = Share {
        tally: Tally { hashes, ..Tally::default() },
        ..Share::new(reserve(members.len())?)
    };
    memory::prefer_huge_pages(&mut share.lps);
    let (for_others, writers, frames) = (Vec::new(), Vec::new(), Vec::new());
    let mut built = Built { share, for_others, writers, frames, stop: false, fault: None };

    let _spool = Spool::enter(None);
    let mut executor = Executor::new(plan, Alarm::silent());
    let mut gauge = plan.settings.memory_limit.map(Gauge::new);
    for id in members {
        let outcome = executor.init(id, plan.settings.seed);
        if Spool::is_written() {
            let start = built.frames.len();
            Spool::take(&mut built.frames);
            built.writers.push((id, start..built.frames.len()));
        }
        let (lp, done) = match outcome {
            Ok(lp_and_done) => lp_and_done,
            Err(fault) => return Ok(Built { fault: Some(fault), ..built }),
        };
        built.share.lps.push(lp);
        built.share.completion.push(done);
        for envelope in executor.effects.drain() {
            if placement.worker(envelope.to) == worker {
                built.share.queue.push(envelope);
            } else {
                built.for_others.push(envelope);
            }
        }
        gauge.as_mut().map(Gauge::headroom).transpose()?;
    }
    Ok(Built { stop: executor.effects.stop, ..built })
}
