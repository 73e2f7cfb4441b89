//! Logging a batch of a safe window's events before they run, each LP's in order.
//!
//! Events come off the queue bucket by bucket, unsorted, and few LPs have two in one bucket. So one
//! pass links each event into its LP's chain, and only an LP with several has them sorted, along that
//! chain. The events then run in the order in which they stand.
//!
//! Whether an LP has a history, or an earlier event in the batch, cannot be predicted. The pass lists
//! those cases with no branch, and other loops deal with them.

use std::hint::select_unpredictable;
use std::{mem, slice};

use super::{CHECKPOINT, History, Link, NOTHING};
use crate::model::{Envelope, Lp, Model};
use crate::state::memory::prefetch;
use crate::state::{Partition, Placement};

/// A batch takes buckets until it has this many events. It then still fits in the first-level cache.
const ENOUGH_EVENTS: usize = 256;
/// Sorting may take this many steps for each event, and these few more, before it gives up.
const STEPS_PER_EVENT: usize = 6;
const FIRST_STEPS: usize = 256;

/// The entries at the end of the log that a safe window is running.
#[derive(Default)]
pub(crate) struct Batch {
    /// The index of its first entry.
    pub(crate) first: usize,
    /// The slot of each entry's LP.
    pub(crate) slots: Vec<u32>,
    /// The time of its latest event. No pending event is earlier.
    pub(crate) latest: u64,
    /// Whether the queue may have more events of the window.
    pub(crate) has_more: bool,
    /// The slots of the LPs that had no history, and the entries that follow another of the batch.
    unsaved: Vec<u32>,
    followers: Vec<u32>,
    steps_left: usize,
}

impl<M: Model> Partition<M> {
    /// Moves the next few events before `end` from the queue to the log. Returns false if ordering
    /// them takes too long, as when one LP has very many simultaneous events.
    #[inline(never)]
    pub(crate) fn start_batch(&mut self, end: u64, placement: &Placement) -> bool {
        let Self { lps, pending, history, batch, .. } = self;
        batch.first = history.entries.len();
        batch.has_more = pending.take_before(end, ENOUGH_EVENTS, &mut history.entries);
        let events = history.entries.len() - batch.first;
        batch.steps_left = FIRST_STEPS + STEPS_PER_EVENT * events;
        let (unsaved, followers) = history.link_batch(batch, lps, placement);
        if History::<M>::IS_PLAIN {
            for &slot in &batch.unsaved[..unsaved] {
                history.copy(&lps[slot as usize], NOTHING);
            }
            history.intervals.count_first_copies(unsaved as u64);
        }
        (0..followers).all(|at| history.move_forward(batch.followers[at] as usize, batch))
    }

    /// Adds an event that the LP in `slot` has just sent itself. It follows its sender, so it
    /// displaces no event that has run. Returns as [`start_batch`](Self::start_batch) does.
    #[inline(never)]
    pub(crate) fn add_to_batch(&mut self, slot: usize, event: Envelope<M>) -> bool {
        let Self { lps, history, batch, .. } = self;
        batch.slots.push(slot as u32);
        batch.steps_left += STEPS_PER_EVENT;
        let index = history.append(&mut lps[slot], event);
        history.move_forward(index, batch)
    }

    /// Returns the entries from `index` on, which have not run, to the queue.
    #[cold]
    pub(crate) fn abandon_batch(&mut self, index: usize) {
        let Self { lps, pending, history, batch, .. } = self;
        while history.entries.len() > index
            && let (Some(entry), Some(slot)) = (history.entries.pop(), batch.slots.pop())
        {
            let lp = &mut lps[slot as usize];
            lp.latest = entry.previous;
            if entry.previous >= CHECKPOINT | history.used as Link {
                // The checkpoint that was to start its chain has not been taken.
                lp.countdown = 0;
            }
            pending.push(entry.envelope);
            history.is_high_water_loose = true;
        }
    }
}

impl<M: Model> History<M> {
    /// Links the batch into its LPs' chains. A new chain starts at a checkpoint that is yet to be
    /// taken. Returns the numbers of unsaved LPs and of followers.
    #[inline(never)]
    fn link_batch(
        &mut self,
        batch: &mut Batch,
        lps: &mut [Lp<M>],
        placement: &Placement,
    ) -> (usize, usize) {
        let (floor, countdown) = (self.floor, self.floor + self.intervals.current());
        let (first, checkpoint) = (batch.first as Link, CHECKPOINT | self.used as Link);
        let entries = &mut self.entries[batch.first..];
        let events = entries.len();
        let [slots, unsaved_slots, following] =
            [&mut batch.slots, &mut batch.unsaved, &mut batch.followers].map(|list| {
                list.resize(events, 0);
                &mut list[..events]
            });
        let (mut unsaved, mut followers, mut latest) = (0, 0, 0);
        for (slot, entry) in slots.iter_mut().zip(&mut *entries) {
            *slot = placement.slot(entry.envelope.to) as u32;
            prefetch(slice::from_ref(&lps[*slot as usize].countdown), 0);
            entry.incarnation = self.incarnation;
            latest = entry.envelope.key.time.max(latest);
        }
        for at in 0..events {
            let (slot, link) = (slots[at] as usize, first + at as Link);
            let previous = &mut entries[at].previous;
            let lp = &mut lps[slot];
            let is_unsaved = lp.countdown < floor;
            let last = mem::replace(&mut lp.latest, link);
            *previous = select_unpredictable(is_unsaved, checkpoint + unsaved as Link, last);
            lp.countdown = select_unpredictable(is_unsaved, countdown, lp.countdown);
            following[followers] = link;
            followers += usize::from(previous.wrapping_sub(first) < events as Link);
            if Self::IS_PLAIN {
                unsaved_slots[unsaved] = slot as u32;
            }
            unsaved += usize::from(is_unsaved);
        }
        batch.latest = latest;
        self.high_water.time = self.high_water.time.max(latest);
        self.high_water.depth = u64::MAX;
        (unsaved, followers)
    }

    /// Call this before the entry at `index` runs on `lp`. A state that may be large is copied only
    /// now, so that the memory is looked at between copies.
    #[inline(always)]
    pub(crate) fn before_batch_event(&mut self, lp: &Lp<M>, index: usize) {
        if !Self::IS_PLAIN && self.entries[index].previous == CHECKPOINT | self.used as Link {
            self.copy_and_count(lp, NOTHING);
        }
    }

    /// Moves the event at `index` back along its LP's chain, as far as it belongs.
    #[inline]
    fn move_forward(&mut self, mut index: usize, batch: &mut Batch) -> bool {
        loop {
            let previous = self.entries[index].previous as usize;
            if !(batch.first..index).contains(&previous) {
                return true;
            }
            let (before, rest) = self.entries.split_at_mut(index);
            let (earlier, event) = (&mut before[previous].envelope, &mut rest[0].envelope);
            if !event.precedes(earlier) {
                return true;
            } else if batch.steps_left == 0 {
                return false;
            }
            mem::swap(earlier, event);
            (index, batch.steps_left) = (previous, batch.steps_left - 1);
        }
    }
}
