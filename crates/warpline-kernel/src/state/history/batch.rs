//! Logging a batch of events before they run, each LP's in order.
//!
//! Events come off the queue bucket by bucket, unsorted, and few LPs have two in one bucket. So one
//! pass links each event into its LP's chain, and only an LP with several has them sorted, along that
//! chain. The events then run in the order in which they stand.
//!
//! Whether an LP is due for a checkpoint, or has an earlier event in the batch, cannot be predicted. The pass lists
//! those cases with no branch, and other loops deal with them.

use std::hint::select_unpredictable;
use std::{mem, slice};

use super::chain_sorter::ChainSorter;
use super::{Account, CHECKPOINT, History, INDEX, Link, NOTHING};
use crate::model::{Envelope, Lp, Model, Moment, NEVER};
use crate::state::memory::{prefetch, prefetch_ends};
use crate::state::{Partition, Placement, TimerTables};

/// If an event belongs further back than this among those of its LP, they are sorted all at once.
const LONGEST_INSERTION: usize = 6;
/// Inserting what LPs send themselves may take this many steps for each event, and these few more, before the batch
/// gives up.
const STEPS_PER_EVENT: usize = 6;
const FIRST_STEPS: usize = 256;
/// Linking fetches an LP a second time, so many events ahead. A processor drops some of a long row of prefetches.
const LINK_DISTANCE: usize = 24;
/// So many cheap checkpoints are taken one after another.
const COPIES_AT_ONCE: usize = 16;

/// The entries at the end of the log that are being run as a batch.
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
    /// Its events' sends to other LPs for no later than that time. A safe window has none.
    pub(crate) late_sends: u64,
    pub(crate) account: Account,
    /// The index of its first checkpoint. For each, the slot of the LP and what the checkpoint links to.
    first_checkpoint: usize,
    due: Vec<(u32, Link)>,
    /// How many of those are in use.
    dues: usize,
    /// The entries that follow another of the batch.
    followers: Vec<u32>,
    steps_left: usize,
    sorter: ChainSorter,
}

impl<M: Model> Partition<M> {
    /// Links the entries from the batch's first on. Returns false if they must not run as a batch, since one
    /// may be a straggler.
    #[inline(never)]
    pub(crate) fn start_batch(&mut self, placement: &Placement) -> bool {
        let Self { lps, timers, history, batch, .. } = self;
        let (events, high_water) = (history.entries.len() - batch.first, history.high_water);
        (batch.steps_left, batch.late_sends) = (FIRST_STEPS + STEPS_PER_EVENT * events, 0);

        let (earliest, due, followers) = history.link_batch(batch, lps, placement);
        if History::<M>::IS_PLAIN {
            history.copy_plain(lps, timers, &batch.due[..due]);
        }
        // The queue may have been laid out anew while it had events that were late.
        if earliest <= high_water.time && history.uncommitted < batch.first {
            return false;
        }
        for at in 0..followers {
            let index = batch.followers[at] as usize;
            if !history.move_forward(index, batch.first, &mut { LONGEST_INSERTION }) {
                let last = lps[batch.slots[index - batch.first] as usize].latest;
                batch.sorter.sort(&mut history.entries, batch.first as Link..=last);
            }
        }
        true
    }

    /// Adds an event that the LP in `slot` has just sent itself. It follows its sender, so it
    /// displaces no event that has run. Returns false if finding its place takes too long.
    #[inline(never)]
    pub(crate) fn add_to_batch(&mut self, slot: usize, event: Envelope<M>) -> bool {
        let Self { lps, history, batch, .. } = self;
        batch.slots.push(slot as u32);
        batch.steps_left += STEPS_PER_EVENT;
        let index = history.append(&mut lps[slot], event);
        history.move_forward(index, batch.first, &mut batch.steps_left)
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
                // That checkpoint has not been taken, and is still due.
                lp.latest = batch.due[(entry.previous & INDEX) as usize - batch.first_checkpoint].1;
                lp.countdown = if lp.latest == NOTHING { 0 } else { history.floor };
            }
            pending.push(entry.envelope);
            history.is_high_water_loose = true;
        }
    }
}

impl<M: Model> History<M> {
    /// Links the batch into its LPs' chains, with the checkpoints that are due, though they are yet to be
    /// taken. Returns its earliest time, and the numbers of those checkpoints and of followers.
    #[inline(never)]
    fn link_batch(
        &mut self,
        batch: &mut Batch,
        lps: &mut [Lp<M>],
        placement: &Placement,
    ) -> (u64, usize, usize) {
        let (floor, renewed) = (self.floor, self.floor + self.intervals.current() - 1);
        let (first, checkpoint) = (batch.first as Link, CHECKPOINT | self.used as Link);
        let entries = &mut self.entries[batch.first..];
        let events = entries.len();
        batch.slots.resize(events, 0);
        batch.due.resize(events.max(batch.due.len()), (0, 0));
        batch.followers.resize(events.max(batch.followers.len()), 0);
        let (mut earliest, mut latest) = (NEVER, 0);
        for (slot, entry) in batch.slots.iter_mut().zip(&mut *entries) {
            *slot = placement.slot(entry.envelope.to) as u32;
            prefetch(slice::from_ref(&lps[*slot as usize].countdown), 0);
            M::prefetch(entry.envelope.to);
            entry.incarnation = self.incarnation;
            let time = entry.envelope.key.time;
            (earliest, latest) = (time.min(earliest), time.max(latest));
        }
        let (all_due, all_followers) = (&mut batch.due[..], &mut batch.followers[..]);
        let (mut due, mut followers) = (0, 0);
        for ((entry, &slot), link) in entries.iter_mut().zip(&batch.slots).zip(first..) {
            if let Some(&upcoming) = batch.slots.get((link - first) as usize + LINK_DISTANCE) {
                prefetch(slice::from_ref(&lps[upcoming as usize].countdown), 0);
            }
            let lp = &mut lps[slot as usize];
            let last = select_unpredictable(lp.countdown < floor, NOTHING, lp.latest);
            let is_follower = last.wrapping_sub(first) < events as Link;
            // No checkpoint may come between two events that have yet to be put in order.
            let is_due = (lp.countdown <= floor) & !is_follower;
            entry.previous = select_unpredictable(is_due, checkpoint + due as Link, last);
            let left = lp.countdown.saturating_sub(1).max(floor);
            (lp.latest, lp.countdown) = (link, select_unpredictable(is_due, renewed, left));
            (all_due[due], all_followers[followers]) = ((slot, last), link);
            due += usize::from(is_due);
            followers += usize::from(is_follower);
        }
        (batch.latest, batch.first_checkpoint, batch.dues) = (latest, self.used, due);
        self.high_water = self.high_water.max(Moment { time: latest, depth: u64::MAX });
        (earliest, due, followers)
    }

    /// Call this before the batch's entry at `index` runs, with so many `left` in the slice. A state that may be
    /// large is copied only in its slice, so that the memory is looked at between copies.
    #[inline(always)]
    pub(crate) fn before_batch_event(
        &mut self,
        (lps, timers): (&[Lp<M>], &TimerTables<M>),
        (index, left): (usize, usize),
        batch: &Batch,
    ) {
        if !Self::IS_PLAIN && self.entries[index].previous == CHECKPOINT | self.used as Link {
            let due = &batch.due[self.used - batch.first_checkpoint..batch.dues];
            self.copy_due(lps, timers, &due[..due.len().min(left).min(COPIES_AT_ONCE)]);
        }
    }

    /// Copies the first of the LPs that are `due`, and the next few too if that is cheap. Their cache misses
    /// then overlap.
    #[inline(never)]
    fn copy_due(&mut self, lps: &[Lp<M>], timers: &TimerTables<M>, due: &[(u32, Link)]) {
        due.iter().for_each(|&(slot, _)| prefetch_ends(lps, slot as usize));
        due.iter()
            .for_each(|&(slot, _)| self.prefetcher.states.prefetch(&lps[slot as usize].state));
        for &(slot, previous) in due {
            self.copy_and_count(&lps[slot as usize], (timers, slot as usize), previous);
            if !self.intervals.are_copies_cheap() {
                return;
            }
        }
    }

    /// Moves the event at `index` back along its LP's chain, as far as it belongs among the entries from `first` on.
    /// Returns false if it has run out of `steps` before that.
    #[inline]
    fn move_forward(&mut self, mut index: usize, first: usize, steps: &mut usize) -> bool {
        loop {
            let previous = self.entries[index].previous as usize;
            if !(first..index).contains(&previous) {
                return true;
            }
            let (before, rest) = self.entries.split_at_mut(index);
            let (earlier, event) = (&mut before[previous].envelope, &mut rest[0].envelope);
            if !event.precedes(earlier) {
                return true;
            } else if *steps == 0 {
                return false;
            }
            mem::swap(earlier, event);
            (index, *steps) = (previous, *steps - 1);
        }
    }
}
