//! Building the LPs, each worker's on a thread of its own.

use std::io;
use std::thread;

use super::{Executor, Lp, Outlet, Placement, Plan, Schedule, Share, World, threads};
use crate::distributed::Network;
use crate::fault::Alarm;
use crate::memory::{self, Gauge};
use crate::output::Spool;
use crate::report::Tally;
use crate::save::Archive;
use crate::time::Envelope;
use crate::{Error, Fault, Model, StopReason};

/// What the `init` calls of one worker's LPs came to.
struct Built<M: Model> {
    share: Share<M>,
    for_others: Vec<Envelope<M>>,
    /// Each LP that wrote, with its frames.
    output: Vec<(u32, Vec<u8>)>,
    stop: bool,
    /// The first fault. Later LPs were not built.
    fault: Option<Box<Fault>>,
}

/// Builds the world that the run starts from, and brings the output files to that point. Also says
/// if the run has ended there.
pub(super) fn begin<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    archive: &mut Archive,
    outlet: &mut Outlet<'_>,
) -> Result<(World<M>, Option<StopReason>), Error> {
    // Asking once for the whole refuses an absurd model before any thread fills the memory.
    let ranks = plan.network.as_ref().map_or(1, |network| network.ranks);
    std::hint::black_box(reserve::<M>(plan.lps as usize / ranks)?);
    if archive.resumes() {
        let loaded = archive.load(plan, schedule)?;
        // No file is cut before every rank has accepted its part.
        plan.barrier()?;
        archive.rewind_output().map(|()| loaded)
    } else {
        archive.rewind_output()?;
        initialise(plan, schedule, outlet)
    }
}

/// Has the effect of calling `init` for each LP in turn. Also says if that ended the run.
pub(super) fn initialise<M: Model>(
    plan: &Plan<M>,
    schedule: Schedule<M>,
    outlet: &mut Outlet<'_>,
) -> Result<(World<M>, Option<StopReason>), Error> {
    let placement = plan.placement();
    let (mut shares, mut for_others, mut output) = (Vec::new(), Vec::new(), Vec::new());
    let mut verdict = Verdict::default();
    for part in build_all(plan, &placement)? {
        let is_unfinished = !part.share.completion.is_complete();
        verdict = verdict.join(Verdict { fault: part.fault, stop: part.stop, is_unfinished });
        shares.push(part.share);
        for_others.push(part.for_others);
        output.extend(part.output);
    }
    let Verdict { fault, stop, is_unfinished } = plan.reduce(verdict, Verdict::join)?;
    write_output(output, fault.as_deref(), plan.network.as_deref(), outlet)?;
    if let Some(fault) = fault {
        return Err(Error::Fault(fault));
    }
    distribute(plan, &placement, for_others.into_iter().flatten(), &mut shares)?;
    let ended = match plan.lps {
        _ if stop => Some(StopReason::Stopped),
        0 => Some(StopReason::Exhausted),
        _ => (!is_unfinished).then_some(StopReason::AllDone),
    };
    Ok((World::new(plan, placement, shares, schedule), ended))
}

/// What the `init` calls of some LPs mean for the run.
#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Verdict {
    fault: Option<Box<Fault>>,
    stop: bool,
    /// Whether an LP is not done.
    is_unfinished: bool,
}

impl Verdict {
    fn join(self, other: Self) -> Self {
        Self {
            fault: self.fault.into_iter().chain(other.fault).min_by_key(|fault| fault.lp),
            stop: self.stop || other.stop,
            is_unfinished: self.is_unfinished || other.is_unfinished,
        }
    }
}

/// Writes in the order of LP ids, up to the LP of the fault.
fn write_output(
    mut output: Vec<(u32, Vec<u8>)>,
    fault: Option<&Fault>,
    network: Option<&Network>,
    outlet: &mut Outlet<'_>,
) -> Result<(), Error> {
    output.retain(|(lp, _)| fault.is_none_or(|fault| *lp <= fault.lp));
    if let Some(network) = network {
        output = network.gather(output)?.into_iter().flatten().collect();
    }
    output.sort_by_key(|(lp, _)| *lp);
    output.iter().try_for_each(|(_, frames)| outlet.sink.write(frames))
}

/// Puts the first events into their LPs' queues, on whichever rank.
fn distribute<M: Model>(
    plan: &Plan<M>,
    placement: &Placement,
    envelopes: impl Iterator<Item = Envelope<M>>,
    shares: &mut [Share<M>],
) -> Result<(), Error> {
    let mut file = |envelope: Envelope<M>| {
        shares[placement.worker(envelope.to) - placement.own().start].queue.push(envelope)
    };
    let Some((network, codec)) = plan.cluster() else {
        envelopes.for_each(file);
        return Ok(());
    };
    let mut letters = vec![Vec::new(); network.ranks];
    for envelope in envelopes {
        match network.rank_of(placement.worker(envelope.to)) {
            rank if rank == network.rank => file(envelope),
            rank => codec.put_envelope(&envelope, &mut letters[rank])?,
        }
    }
    network.others().for_each(|rank| network.send(rank, &std::mem::take(&mut letters[rank])));
    for rank in network.others() {
        let mut rest = &network.receive(rank)?[..];
        while !rest.is_empty() {
            file(codec.take_envelope(&mut rest)?);
        }
    }
    Ok(())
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
    if placement.own().len() == 1 {
        return Ok(vec![build(plan, placement, placement.own().start)?]);
    }
    thread::scope(|scope| {
        let spawn = |worker: usize| {
            threads::spawn(scope, worker - placement.own().start, move || {
                threads::contained(|| build(plan, placement, worker))
            })
        };
        let builders = placement.own().map(spawn).collect::<Result<Vec<_>, _>>()?;
        builders.into_iter().map(threads::join).collect()
    })
}

fn build<M: Model>(
    plan: &Plan<M>,
    placement: &Placement,
    worker: usize,
) -> Result<Built<M>, Error> {
    let members = placement.members(worker);
    let hashes = vec![0; if plan.keeps_hashes() { members.len() } else { 0 }];
    let mut share = Share {
        tally: Tally { hashes, ..Tally::default() },
        ..Share::new(reserve(members.len())?)
    };
    memory::prefer_huge_pages(&mut share.lps);
    let mut built =
        Built { share, for_others: Vec::new(), output: Vec::new(), stop: false, fault: None };

    let _spool = Spool::enter(None);
    let mut executor = Executor::new(plan, Alarm::silent());
    let mut gauge = plan.settings.memory_limit.map(Gauge::new);
    for id in members {
        let outcome = executor.init(id, plan.settings.seed);
        if Spool::is_written() {
            let mut frames = Vec::new();
            Spool::take(&mut frames);
            built.output.push((id, frames));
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
