//! A partition: the LPs that one thread runs at a time, with their pending events and their history.

use std::mem;

use super::{
    Batch, Checkpoints, Committed, Counts, History, Pending, Profile, Replicas, TimerTables,
};
use crate::model::{Lp, Model, Timers};

/// Which of a partition's LPs have reported that they are done.
#[derive(Clone, Default)]
pub(crate) struct Completion {
    pub(super) done: Vec<bool>,
    remaining: usize,
}

impl Completion {
    #[inline]
    pub(super) fn push(&mut self, is_done: bool) {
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
