//! Sparse checkpoints, for states that are dear to copy.
//!
//! The adaptive interval is that of Palaniswamy and Wilsey, equation 2.1 of the ROOT-Sim groups
//! thesis: `⌈√(2 δs/δc · (N/k + γ − 1))⌉`, where δs is the cost of a checkpoint, δc that of coasting
//! over one event, and `N/k + γ` the events run for each rollback. δs is measured for each LP: the
//! time of the copy, plus what a paged container says that it has put off until the next writes.

use std::mem;
use std::time::Instant;

use super::checkpoint::Trailhead;
use super::{Checkpoints, Costs, Entry, Marks, Saver};
use crate::Model;
use crate::memory::{self, AllocatorConfig, Deferred};
use crate::model::Counters;
use crate::time::Envelope;

const LONGEST_INTERVAL: f64 = 256.0;
/// How many safe events may go without a checkpoint that is due, before one is taken to cut the trail.
const LONGEST_REPRIEVE: u32 = 64;
/// The engine cannot see how much heap a state owns, so it judges that by the time to copy it.
const BYTES_PER_NANOSECOND: u64 = 8;
/// The most that one worker's checkpoints in the ring may hold when no limit asks for less.
const DEFAULT_RATION: u64 = 64 << 20;
/// More trails than this do not stay in the cache. A state that [is small](Model::is_small) is then
/// copied for every event instead, which takes less time and far less memory.
const CACHED_TRAILS: usize = 2048;
/// What such a checkpoint counts as.
const SMALL_BYTES: u64 = 256;
/// Reading the clock would add much to a copy that takes less than this,
const CHEAP_NANOSECONDS: u32 = 500;
/// so this many of the LP's next copies are taken to cost the same.
const UNTIMED_COPIES: u32 = 15;
/// How much of the past rollback rate each new measurement keeps.
const MEMORY: f64 = 0.95;

pub(crate) struct Checkpoint<M: Model> {
    state: M::State,
    bytes: u64,
    /// Whether the LP's next entry may lack a checkpoint, and so may need this one.
    outlives_entry: bool,
    /// Whether it shares pages with the live state. Kept as a spare, it would pin more and more.
    shares_pages: bool,
}

/// What one LP needs to coast forward from before the ring's tail. Keeping it out of the ring
/// means that an LP with few events holds up nobody's fossil collection.
struct Trail<M: Model> {
    /// Events until the next checkpoint.
    countdown: u32,
    /// How many more safe events may put that checkpoint off.
    reprieve: u32,
    /// What the last timed copy took, and how many more need no timing.
    nanoseconds: u32,
    untimed: u32,
    checkpoint: Option<(Box<Checkpoint<M>>, Counters)>,
    events: Vec<Envelope<M>>,
}

impl<M: Model> Trail<M> {
    fn cost_of_copy(&mut self, start: Option<Instant>) -> u64 {
        self.untimed = self.untimed.saturating_sub(1);
        if let Some(start) = start {
            self.nanoseconds = start.elapsed().as_nanos().try_into().unwrap_or(u32::MAX);
            self.untimed = if self.nanoseconds < CHEAP_NANOSECONDS { UNTIMED_COPIES } else { 0 };
        }
        self.nanoseconds.into()
    }

    fn demand_checkpoint(&mut self) {
        (self.countdown, self.reprieve) = (0, 0);
    }
}

pub(crate) struct Sparse<M: Model> {
    policy: Checkpoints,
    trails: Vec<Trail<M>>,
    /// Old checkpoints, whose memory `clone_from` may reuse.
    spare: Vec<Box<Checkpoint<M>>>,
    taken: u64,
    bytes_in_ring: u64,
    ration: u64,
    frugal: bool,
    skips_safe_events: bool,
    nanoseconds_per_event: f64,
    recent_events: f64,
    recent_rollbacks: f64,
}

impl<M: Model> Sparse<M> {
    pub(crate) fn new(policy: Checkpoints, lps: usize) -> Self {
        Self {
            policy,
            trails: (0..lps)
                .map(|_| Trail {
                    countdown: 0,
                    reprieve: 0,
                    nanoseconds: 0,
                    untimed: 0,
                    checkpoint: None,
                    events: Vec::new(),
                })
                .collect(),
            spare: Vec::new(),
            taken: 0,
            bytes_in_ring: 0,
            ration: DEFAULT_RATION,
            frugal: false,
            skips_safe_events: false,
            nanoseconds_per_event: 100.0,
            recent_events: 32.0,
            recent_rollbacks: 0.0,
        }
    }

    /// Makes [`Saver::skip_next`] work, for which every LP keeps a checkpoint outside the ring.
    /// No spare ones are kept besides, since such a saver has few LPs to share them.
    pub(crate) fn skipping_safe_events(self) -> Self {
        Self { skips_safe_events: true, ..self }
    }

    #[inline(never)]
    fn take_checkpoint(&mut self, slot: usize, state: &M::State) -> Box<Checkpoint<M>> {
        let may_copy_all = self.policy == Checkpoints::Adaptive && !self.skips_safe_events;
        if self.trails.len() > CACHED_TRAILS
            && M::is_small(state)
            && may_copy_all
            && !self.is_full()
        {
            let mut checkpoint = self.copy(state);
            (checkpoint.bytes, checkpoint.outlives_entry) = (SMALL_BYTES, false);
            self.bytes_in_ring += SMALL_BYTES;
            self.taken += 1;
            return checkpoint;
        }
        let start = (self.trails[slot].untimed == 0).then(Instant::now);
        let (mut checkpoint, deferred) = Deferred::by(|| memory::mild(|| self.copy(state)));
        let nanoseconds = self.trails[slot].cost_of_copy(start);
        let Deferred { held_bytes, avoidable_bytes } = deferred.unwrap_or_default();
        let copied = (nanoseconds * BYTES_PER_NANOSECOND).max(size_of::<M::State>() as u64);
        (checkpoint.bytes, checkpoint.shares_pages) = (copied + held_bytes, deferred.is_some());
        let cost = nanoseconds + avoidable_bytes / BYTES_PER_NANOSECOND;
        let interval = self.interval(cost, checkpoint.bytes);
        let may_skip = self.skips_safe_events && !self.frugal;
        checkpoint.outlives_entry = interval > 1 || may_skip;
        self.trails[slot].reprieve = if may_skip { LONGEST_REPRIEVE } else { 0 };
        self.trails[slot].countdown = interval - 1;
        self.bytes_in_ring += checkpoint.bytes;
        self.taken += 1;
        checkpoint
    }

    fn copy(&mut self, state: &M::State) -> Box<Checkpoint<M>> {
        let Some(mut old) = self.spare.pop() else {
            let (state, outlives_entry, shares_pages) = (state.clone(), false, false);
            return Box::new(Checkpoint { state, bytes: 0, outlives_entry, shares_pages });
        };
        old.state.clone_from(state);
        old
    }

    fn interval(&self, nanoseconds: u64, bytes: u64) -> u32 {
        match self.policy {
            // Simultaneous events at GVT run even when the ration is used up.
            _ if self.bytes_in_ring > 2 * self.ration.max(4 * bytes) => 4 * LONGEST_INTERVAL as u32,
            _ if self.frugal => 1,
            Checkpoints::Every(events) => events.get(),
            Checkpoints::Adaptive => {
                let events_per_rollback = self.recent_events / (self.recent_rollbacks + 1.0);
                let best = best_interval(
                    nanoseconds as f64,
                    self.nanoseconds_per_event,
                    events_per_rollback,
                );
                // An LP's trail should not outweigh its state.
                let affordable =
                    (bytes as f64 / size_of::<Envelope<M>>() as f64).clamp(1.0, LONGEST_INTERVAL);
                best.min(affordable) as u32
            }
        }
    }

    fn recycle(&mut self, checkpoint: Box<Checkpoint<M>>) {
        let most = if checkpoint.bytes == SMALL_BYTES { 16384 } else { 256 };
        if !(self.frugal || self.skips_safe_events || checkpoint.shares_pages)
            && self.spare.len() < most
            && (self.spare.len() as u64 + 1) * checkpoint.bytes <= self.ration
        {
            self.spare.push(checkpoint);
        }
    }
}

fn best_interval(checkpoint_cost: f64, event_cost: f64, events_per_rollback: f64) -> f64 {
    (2.0 * checkpoint_cost / event_cost * (events_per_rollback - 1.0)).sqrt().ceil().max(1.0)
}

impl<M: Model> Saver<M> for Sparse<M> {
    type Saved = Option<Box<Checkpoint<M>>>;

    #[inline(always)]
    fn save(&mut self, slot: usize, state: &M::State) -> Self::Saved {
        let countdown = &mut self.trails[slot].countdown;
        if *countdown == 0 {
            return Some(self.take_checkpoint(slot, state));
        }
        *countdown -= 1;
        None
    }

    #[inline(always)]
    fn prefetch(&self, slot: usize) {
        memory::prefetch(&self.trails, slot);
    }

    fn save_next(&mut self, slot: usize) {
        self.trails[slot].demand_checkpoint();
    }

    fn skip_next(&mut self, slot: usize) {
        let trail = &mut self.trails[slot];
        if trail.countdown == 0 && trail.reprieve > 0 {
            (trail.countdown, trail.reprieve) = (1, trail.reprieve - 1);
        }
    }

    fn restore(&mut self, slot: usize, saved: &mut Self::Saved, state: &mut M::State) -> bool {
        self.trails[slot].demand_checkpoint();
        let Some(checkpoint) = saved else { return false };
        // Swapping is free, but leaves the live state in mild memory, which a split cache punishes.
        if AllocatorConfig::current().is_some_and(AllocatorConfig::is_split) {
            state.clone_from(&checkpoint.state);
        } else {
            mem::swap(&mut checkpoint.state, state);
        }
        true
    }

    fn checkpoint(saved: &Self::Saved) -> Option<&M::State> {
        saved.as_ref().map(|checkpoint| &checkpoint.state)
    }

    fn committed_checkpoint(&self, slot: usize) -> Option<Trailhead<'_, M>> {
        let Trail { checkpoint, events, .. } = &self.trails[slot];
        checkpoint
            .as_ref()
            .map(|(checkpoint, counters)| (&checkpoint.state, *counters, &events[..]))
    }

    fn retire(&mut self, fossils: impl Iterator<Item = Entry<M, Self::Saved>>) {
        for Entry { envelope, counters, slot, marks: Marks { undone, .. }, saved, .. } in fossils {
            let trail = &mut self.trails[slot as usize];
            let Some(checkpoint) = saved else {
                trail.events.extend((!undone).then_some(envelope));
                continue;
            };
            self.bytes_in_ring -= checkpoint.bytes;
            if undone {
                self.recycle(checkpoint);
                continue;
            }
            let older = trail.checkpoint.take();
            trail.events.clear();
            if checkpoint.outlives_entry {
                trail.checkpoint = Some((checkpoint, counters));
                trail.events.push(envelope);
            } else {
                self.recycle(checkpoint);
            }
            older.into_iter().for_each(|(older, _)| self.recycle(older));
        }
    }

    fn taken(&self, _events: u64) -> u64 {
        self.taken
    }

    fn adapt(&mut self, costs: Costs) {
        self.nanoseconds_per_event +=
            (costs.nanoseconds_per_event - self.nanoseconds_per_event) / 4.0;
        self.recent_events = self.recent_events * MEMORY + costs.events as f64;
        self.recent_rollbacks = self.recent_rollbacks * MEMORY + costs.rollbacks as f64;
    }

    fn ration(&mut self, bytes: u64, frugal: bool) {
        self.ration = bytes.min(DEFAULT_RATION);
        if frugal && !self.frugal {
            self.trails.iter_mut().for_each(Trail::demand_checkpoint);
            self.spare.clear();
        }
        self.frugal = frugal;
    }

    fn bytes(&self) -> u64 {
        self.bytes_in_ring
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.bytes_in_ring > self.ration
    }
}

#[cfg(test)]
mod tests {
    use super::best_interval;

    /// The cost of each event is a share of a checkpoint, plus half an interval of coasting for
    /// each rollback.
    #[test]
    fn the_interval_minimises_the_cost_model() {
        for (checkpoint, event, between) in
            [(500.0, 100.0, 50.0), (9e4, 800.0, 200.0), (20.0, 4e3, 9.0)]
        {
            let cost = |n: f64| checkpoint / n + event * (n - 1.0) / 2.0 / between;
            let least = (1..1000).map(|n| cost(f64::from(n))).fold(f64::MAX, f64::min);
            assert!(cost(best_interval(checkpoint, event, between)) <= least * 1.01);
        }
    }
}
