//! Moving LPs and their pending events to a new placement, within one process.
//!
//! It has two steps, in each of which all partitions can work at once: each [sends away](Migration::send_away) what it
//! loses, and then [takes in](Migration::take_in) what it gains. LPs that stay go round a ring in their own memory, so
//! only those that move need more.

use std::collections::VecDeque;
use std::mem;

use super::memory::{self, Managed};
use super::{Chunk, Partition, Pending, Placement, Publications, Replicas, TimerTables};
use crate::model::{Envelope, Lp, Model, Timers};

/// Events move in chunks of up to about this size, which reuse the memory of those that their queue frees.
const CHUNK_BYTES: usize = 2048;

pub(crate) struct Migration<'a> {
    pub(crate) old: &'a Placement,
    pub(crate) new: &'a Placement,
}

/// What one partition has for another, or keeps. The LPs are in the order of their ids.
pub(crate) struct Migrants<M: Model> {
    from: usize,
    pub(crate) to: usize,
    lps: VecDeque<Lp<M>>,
    done: VecDeque<bool>,
    /// It is empty if the run keeps none.
    hashes: VecDeque<u64>,
    /// Of the LPs that have any, each with its id.
    timers: Vec<(u32, Timers<M>)>,
    events: Vec<Chunk<M>>,
}

/// One LP of [`Migrants`].
type Migrant<M> = (Lp<M>, bool, Option<u64>);

impl<M: Model> Migrants<M> {
    fn new(from: usize, to: usize, count: usize) -> Self {
        let (lps, (done, hashes, timers)) = (VecDeque::with_capacity(count), Default::default());
        Self { from, to, lps, done, hashes, timers, events: Vec::new() }
    }

    /// How many LPs change their partition.
    pub(crate) fn moved(&self) -> usize {
        if self.from == self.to { 0 } else { self.lps.len() }
    }

    #[inline(always)]
    fn pop(&mut self) -> Migrant<M> {
        let lp = self.lps.pop_front().expect("slots are in the order of ids");
        (lp, self.done.pop_front() == Some(true), self.hashes.pop_front())
    }

    #[inline(always)]
    fn push(&mut self, (lp, is_done, hash): Migrant<M>) {
        self.lps.push_back(Lp { countdown: 0, ..lp });
        self.done.push_back(is_done);
        hash.into_iter().for_each(|hash| self.hashes.push_back(hash));
    }

    fn push_event(&mut self, event: Envelope<M>) {
        if self.events.last().is_none_or(|chunk| chunk.len() == chunk.capacity()) {
            // Among many partitions, most pairs have only a few events, so chunks start small.
            let doubled = self.events.last().map_or(0, |chunk| 2 * chunk.len());
            let capacity = doubled.min(CHUNK_BYTES / size_of::<Envelope<M>>()).max(2);
            self.events.push(Chunk::with_capacity_in(capacity, Managed));
        }
        self.events.last_mut().expect("it has a chunk with room").push(event);
    }
}

impl Migration<'_> {
    /// Takes all LPs out of the partition with the index `from`, and the events of those that leave. Its log must be clear.
    #[cold]
    pub(crate) fn send_away<M: Model>(
        &self,
        from: usize,
        partition: &mut Partition<M>,
    ) -> Vec<Migrants<M>> {
        let members = self.old.members(from);
        let destinations = members.iter().map(|&lp| self.new.partition(lp));
        let (index_of, shares) = shares(destinations.clone(), from, self.new.partitions());
        let Partition { lps, timers, pending, history, replicas, completion, committed, .. } =
            partition;
        let mut all =
            Vec::from_iter(shares.into_iter().map(|(to, count)| Migrants::new(from, to, count)));
        for (slot, timers) in mem::replace(timers, TimerTables::new()).into_used() {
            let lp = members[slot];
            all[index_of[self.new.partition(lp)]].timers.push((lp, timers));
        }
        (all[0].lps, all[0].done) = (mem::take(lps).into(), mem::take(completion).done.into());
        all[0].hashes = mem::take(&mut committed.hashes).into();
        for to in destinations {
            let migrant = all[0].pop();
            all[index_of[to]].push(migrant);
        }
        let send =
            &mut |event: Envelope<M>| all[index_of[self.new.partition(event.to)]].push_event(event);
        if from < self.new.partitions() {
            pending.extract(&|lp| self.new.partition(lp) != from, send);
        } else {
            mem::replace(pending, Pending::new()).drain(send);
        }
        history.forget_timers();
        (*replicas, history.publications) = (Replicas::new(), Publications::default());
        all.retain(|migrants| !migrants.lps.is_empty());
        all
    }

    /// Gives the partition with the index `to` all that is for it.
    #[cold]
    pub(crate) fn take_in<M: Model>(
        &self,
        to: usize,
        partition: &mut Partition<M>,
        mut all: Vec<Migrants<M>>,
    ) {
        let Some(largest) = (0..all.len()).max_by_key(|&at| all[at].lps.capacity()) else { return };
        all.swap(0, largest);
        let mut index_of = vec![0; self.old.partitions()];
        for (index, migrants) in all.iter_mut().enumerate() {
            index_of[migrants.from] = index;
            mem::take(&mut migrants.events)
                .into_iter()
                .flatten()
                .for_each(|event| partition.pending.push(event));
            for (lp, timers) in mem::take(&mut migrants.timers) {
                partition.timers.put(self.new.slot(lp), timers);
            }
        }
        if self.old.partitions() != self.new.partitions() {
            // Its LPs now have another mix of delays, and it gets another share of stragglers.
            partition.pending.forget_sizing();
        }
        let members = self.new.members(to);
        let mut ring = Vec::from(mem::take(&mut all[0].lps));
        ring.reserve_exact(members.len() - ring.len());
        memory::prefer_huge_pages(&mut ring);
        all[0].lps = ring.into();
        for id in members {
            let (lp, is_done, hash) = all[index_of[self.old.partition(id)]].pop();
            all[0].lps.push_back(lp);
            partition.completion.push(is_done);
            partition.committed.hashes.extend(hash);
        }
        partition.lps = mem::take(&mut all[0].lps).into();
        partition.lps.shrink_to_fit();
    }
}

/// The partitions that get LPs from the one with the index `own`, each with their number, and where each of all
/// `partitions` stands in that list. It begins with `own`, which needs no room.
fn shares(
    destinations: impl Iterator<Item = usize>,
    own: usize,
    partitions: usize,
) -> (Vec<usize>, Vec<(usize, usize)>) {
    let (mut counts, mut index_of) = (vec![0; partitions], vec![0; partitions]);
    destinations.for_each(|to| counts[to] += 1);
    let mut shares = vec![(own, 0)];
    for (to, count) in counts.into_iter().enumerate().filter(|&(to, count)| to != own && count > 0)
    {
        index_of[to] = shares.len();
        shares.push((to, count));
    }
    (index_of, shares)
}
