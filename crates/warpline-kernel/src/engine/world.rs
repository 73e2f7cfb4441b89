//! The committed state of a run, divided among its workers.

use std::mem;

use super::{Outlet, Placement, Plan, Schedule};
use crate::distributed::{self, Abroad};
use crate::fault;
use crate::model::Counters;
use crate::output::Spool;
use crate::queue::Queue;
use crate::report::Tally;
use crate::time::{Clock, Envelope};
use crate::{Digest, Error, Model, Report, Results, Snapshot, Statistics, StopReason};

/// A logical process.
pub(crate) struct Lp<M: Model> {
    pub(crate) state: M::State,
    pub(crate) counters: Counters,
    /// The index of its latest history entry, or 0. It sits here to share the state's cache line.
    pub(crate) latest: u64,
}

impl<M: Model> Lp<M> {
    pub(crate) fn new(state: M::State, counters: Counters) -> Self {
        Self { state, counters, latest: 0 }
    }
}

/// Which of a worker's LPs have reported that they are done.
#[derive(Default)]
pub(crate) struct Completion {
    done: Vec<bool>,
    remaining: usize,
}

impl Completion {
    pub(crate) fn push(&mut self, done: bool) {
        self.done.push(done);
        self.remaining += usize::from(!done);
    }

    /// Returns whether this is news.
    #[inline]
    pub(crate) fn mark(&mut self, slot: usize) -> bool {
        let news = !mem::replace(&mut self.done[slot], true);
        self.remaining -= usize::from(news);
        news
    }

    pub(crate) fn unmark(&mut self, slot: usize) {
        self.remaining += usize::from(mem::take(&mut self.done[slot]));
    }

    pub(crate) fn is_done(&self, slot: usize) -> bool {
        self.done[slot]
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.remaining == 0
    }
}

/// One worker's LPs, by slot, and their pending events.
pub(crate) struct Share<M: Model> {
    pub(crate) lps: Vec<Lp<M>>,
    pub(crate) queue: Queue<M>,
    pub(crate) completion: Completion,
    pub(crate) tally: Tally,
}

impl<M: Model> Share<M> {
    pub(crate) fn new(lps: Vec<Lp<M>>) -> Self {
        Self {
            lps,
            queue: Queue::new(),
            completion: Completion::default(),
            tally: Tally::default(),
        }
    }
}

pub(crate) struct World<M: Model> {
    pub(crate) placement: Placement,
    pub(crate) shares: Vec<Share<M>>,
    pub(crate) schedule: Schedule<M>,
    pub(crate) statistics: Statistics,
    /// How far ahead the optimistic engine has found it wise to run, in simulated time.
    pub(crate) window: f64,
}

impl<M: Model> World<M> {
    pub(crate) fn new(
        plan: &Plan<M>,
        placement: Placement,
        shares: Vec<Share<M>>,
        schedule: Schedule<M>,
    ) -> Self {
        let ranks = plan.network.as_ref().map_or(1, |network| network.ranks);
        let statistics =
            Statistics { threads: placement.workers(), ranks, ..Statistics::default() };
        let window = plan.model.lookahead().into().as_f64();
        Self { placement, shares, schedule, statistics, window }
    }

    /// The events that all ranks have committed, and the rank of the latest one's time.
    pub(crate) fn progress(&self, plan: &Plan<M>) -> Result<(u64, u64), Error> {
        let join = |a: (u64, u64), b: (u64, u64)| (a.0 + b.0, a.1.max(b.1));
        let shares = self.shares.iter().map(|share| (share.tally.events, share.tally.latest));
        plan.reduce(shares.fold((0, 0), join), join)
    }

    /// The LPs and the pending events, which is what the cost of rearranging goes by.
    pub(crate) fn size(&self) -> usize {
        self.placement.lps() as usize
            + self.shares.iter().map(|share| share.queue.len()).sum::<usize>()
    }

    /// The time of the last committed event, as a number.
    pub(crate) fn latest_time(&self) -> f64 {
        M::Time::span(0, self.shares.iter().map(|share| share.tally.latest).max().unwrap_or(0))
    }

    /// Moves LPs and their pending events to where `placement` says, and returns the old placement.
    pub(crate) fn rearrange(&mut self, placement: Placement) -> Placement {
        let old = mem::replace(&mut self.placement, placement);
        let new = &self.placement;
        self.shares.resize_with(old.workers().max(new.workers()), || Share::new(Vec::new()));
        for from in 0..old.workers() {
            let mut queue = mem::replace(&mut self.shares[from].queue, Queue::new());
            let leaves = |envelope: &Envelope<M>| new.worker(envelope.to) != from;
            queue.extract(leaves, |envelope| {
                self.shares[new.worker(envelope.to)].queue.push(envelope)
            });
            self.shares[from].queue = if from < new.workers() { queue } else { Queue::new() };
        }

        let mut sources = Vec::new();
        for (worker, share) in self.shares.iter_mut().enumerate() {
            let room =
                Vec::with_capacity(if worker < new.workers() { new.count(worker) } else { 0 });
            let (lps, done) =
                (mem::replace(&mut share.lps, room), mem::take(&mut share.completion).done);
            sources
                .push((lps.into_iter().zip(done), mem::take(&mut share.tally.hashes).into_iter()));
        }
        for gone in self.shares.split_off(new.workers()) {
            let first = &mut self.shares[0].tally;
            (first.events, first.latest) =
                (first.events + gone.tally.events, first.latest.max(gone.tally.latest));
        }
        for id in 0..old.lps() {
            let (from, to) = (old.worker(id), self.placement.worker(id));
            let (lp, done) = sources[from].0.next().expect("slots are in id order");
            let share = &mut self.shares[to];
            share.lps.push(lp);
            share.completion.push(done);
            share.tally.hashes.extend(sources[from].1.next());
            self.statistics.migrations += u64::from(from != to);
        }
        old
    }

    /// Lets the model sum up, and gathers the report.
    pub(super) fn into_report(
        self,
        plan: &Plan<M>,
        stop_reason: StopReason,
        outlet: &mut Outlet<'_>,
    ) -> Result<Report<M>, Error> {
        let (committed_events, latest) = self.progress(plan)?;
        let Self { placement, shares, schedule, mut statistics, .. } = self;
        let (lps, tallies): (Vec<_>, Vec<_>) =
            shares.into_iter().map(|share| (share.lps, share.tally)).unzip();
        let end = if stop_reason == StopReason::Until { schedule.until } else { latest };

        let mut results = Results::default();
        let finish = &mut |snapshot: &mut Snapshot<M>| plan.model.finish(snapshot, &mut results);
        let (frames, finished) = show(plan, ("`finish`", end), &lps, &placement, finish);
        // A saved run that was interrupted is to go on, and its last part prints the summing up.
        if !(plan.saves && stop_reason == StopReason::Interrupted) {
            outlet.sink.write(&frames)?;
        }
        finished?;

        let tallies = plan.settings.digest.then_some(tallies);
        let digest = match &plan.network {
            Some(network) => {
                distributed::sum_up(network, (&mut statistics, &mut results), tallies, &placement)?
            }
            None => tallies.map(|tallies| Digest::of(&tallies, &placement)),
        };
        let mut lps: Vec<_> = lps.into_iter().map(Vec::into_iter).collect();
        let mut state = |lp: u32| Some(lps[placement.share(lp)?].next()?.state);
        let (mut states, mut own_states) = (Vec::new(), Vec::new());
        if plan.network.is_some() {
            own_states.extend((0..plan.lps).filter_map(|lp| Some((lp, state(lp)?))));
        } else {
            states.extend((0..plan.lps).map(|lp| state(lp).expect("slots are in id order")));
        }
        Ok(Report {
            states,
            own_states,
            results,
            stop_reason,
            end_time: M::Time::from_rank(end),
            committed_events,
            digest,
            critical_path: outlet.path_finder.take().map(|finder| finder.path),
            statistics,
        })
    }
}

/// Shows committed states to the model code called `name`, and returns its output and its fate.
pub(super) fn show<M: Model>(
    plan: &Plan<M>,
    (name, time): (&str, u64),
    shares: &[Vec<Lp<M>>],
    placement: &Placement,
    code: &mut dyn FnMut(&mut Snapshot<M>),
) -> (Vec<u8>, Result<(), Error>) {
    let mut run = |abroad: Option<&Abroad<'_, M>>| {
        let (_spool, mut frames) = (Spool::enter(None), Vec::new());
        let now = M::Time::from_rank(time);
        let fate = fault::catch(|| code(&mut Snapshot { now, shares, placement, abroad }));
        Spool::take(&mut frames);
        (
            frames,
            fate.map_err(|unwound| unwound.into_error(format!("{name} at time {}", now.into()))),
        )
    };
    match plan.cluster() {
        Some(cluster) => distributed::show(cluster, shares, placement, |abroad| run(Some(abroad))),
        None => run(None),
    }
}
