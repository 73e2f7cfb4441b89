//! A partition: the LPs that one thread runs at a time, with their pending events and their history.

use std::collections::VecDeque;
use std::mem;

use super::{
    Batch, Checkpoints, Committed, Counts, History, Pending, Placement, Profile, Publications,
    Replicas, TimerTables,
};
use crate::model::{Directory, Envelope, Lp, Model, Timers};

/// Which of a partition's LPs have reported that they are done.
#[derive(Default)]
pub(crate) struct Completion {
    done: Vec<bool>,
    remaining: usize,
}

impl Completion {
    #[inline]
    fn push(&mut self, is_done: bool) {
        self.done.push(is_done);
        self.remaining += usize::from(!is_done);
    }

    /// Returns whether the LP was not done before.
    #[inline]
    pub(crate) fn mark(&mut self, slot: usize) -> bool {
        let is_news = !mem::replace(&mut self.done[slot], true);
        self.remaining -= usize::from(is_news);
        is_news
    }

    /// Whether an event that says so of its LP changes anything here.
    #[inline(always)]
    pub(crate) fn is_news(&self, slot: usize, is_done: bool) -> bool {
        is_done && !self.done[slot]
    }

    pub(crate) fn unmark(&mut self, slot: usize) {
        self.remaining += usize::from(mem::take(&mut self.done[slot]));
    }

    pub(crate) fn is_done(&self, slot: usize) -> bool {
        self.done[slot]
    }

    #[inline]
    pub(crate) fn is_complete(&self) -> bool {
        self.remaining == 0
    }
}

/// The alignment keeps the partitions of different threads out of each other's cache lines.
#[repr(align(128))]
pub(crate) struct Partition<M: Model> {
    /// By slot.
    pub(crate) lps: Vec<Lp<M>>,
    pub(crate) timers: TimerTables<M>,
    pub(crate) pending: Pending<M>,
    pub(crate) history: History<M>,
    pub(crate) batch: Batch,
    /// Of other partitions' states.
    pub(crate) replicas: Replicas<M>,
    pub(crate) completion: Completion,
    pub(crate) committed: Committed,
    pub(crate) counts: Counts,
    /// Present while the load balancer wants to know where the time goes.
    pub(crate) profile: Option<Box<Profile>>,
}

impl<M: Model> Partition<M> {
    #[inline(never)]
    pub(crate) fn new(policy: Checkpoints) -> Self {
        Self {
            lps: Vec::new(),
            timers: TimerTables::new(),
            pending: Pending::new(),
            history: History::new(policy),
            batch: Batch::default(),
            replicas: Replicas::new(),
            completion: Completion::default(),
            committed: Committed::default(),
            counts: Counts::default(),
            profile: None,
        }
    }

    /// Adds an LP in the next slot, with its part of the digest if that is kept.
    #[inline]
    pub(crate) fn push(&mut self, lp: Lp<M>, is_done: bool, hash: Option<u64>) {
        self.lps.push(Lp { countdown: 0, ..lp });
        self.completion.push(is_done);
        self.committed.hashes.extend(hash);
    }

    /// Whether any event is pending, other than a cancelled timer.
    pub(crate) fn has_events(&self) -> bool {
        self.timers.iter().any(|timers| timers.held(0).next().is_some())
            || self.pending.uncancelled() > self.timers.iter().map(Timers::cancelled).sum()
    }
}

/// Moves LPs and their pending events from the `old` placement to the `new` one, within one process.
/// The logs must be clear. Partitions that are not needed become `spare`. Returns how many LPs changed their partition.
#[cold]
pub(crate) fn rearrange<M: Model>(
    (partitions, spare): (&mut Vec<Partition<M>>, &mut Vec<Partition<M>>),
    old: &Placement,
    new: &Placement,
    policy: Checkpoints,
) -> u64 {
    let (mut sources, mut moved, count) = (Vec::new(), 0, new.partitions());
    partitions.resize_with(count.max(partitions.len()), || {
        spare.pop().unwrap_or_else(|| Partition::new(policy))
    });
    for from in 0..partitions.len() {
        let mut pending = mem::replace(&mut partitions[from].pending, Pending::new());
        let send =
            &mut |event: Envelope<M>| partitions[new.partition(event.to)].pending.push(event);
        if from < count {
            pending.extract(&|lp| new.partition(lp) != from, send);
            partitions[from].pending = pending;
        } else {
            pending.drain(send);
        }
        let Partition { timers, history, replicas, completion, committed, .. } =
            &mut partitions[from];
        let timers = mem::replace(timers, TimerTables::new());
        history.forget_timers();
        (*replicas, history.publications) = (Replicas::new(), Publications::default());
        let (done, hashes) = (mem::take(completion).done, mem::take(&mut committed.hashes));
        sources.push((timers, done, hashes));
    }
    // Each partition's LPs go round a ring in their own memory, so only those that move need more.
    let mut rings = Vec::with_capacity(partitions.len());
    for (partition, arrivals) in partitions.iter_mut().zip(old.arrivals(new, sources.len())) {
        partition.lps.reserve_exact(arrivals);
        super::memory::prefer_huge_pages(&mut partition.lps);
        rings.push(VecDeque::from(mem::take(&mut partition.lps)));
        moved += arrivals as u64;
    }
    for id in 0..old.lps() {
        let ((from, slot), to) = (old.locate(id), new.partition(id));
        let (partition, (timers, done, hashes)) = (&mut partitions[to], &mut sources[from]);
        let lp = rings[from].pop_front().expect("slots are in the order of ids");
        rings[to].push_back(Lp { countdown: 0, ..lp });
        if !timers.is_unused() {
            partition.timers.put(partition.completion.done.len(), timers.take(slot));
        }
        partition.completion.push(done[slot]);
        partition.committed.hashes.extend(hashes.get(slot));
    }
    for mut emptied in partitions.split_off(count).into_iter().rev() {
        partitions[0].committed.absorb(&mem::take(&mut emptied.committed));
        spare.push(emptied);
    }
    for (partition, ring) in partitions.iter_mut().zip(rings) {
        partition.lps = ring.into();
        partition.lps.shrink_to_fit();
    }
    moved
}
