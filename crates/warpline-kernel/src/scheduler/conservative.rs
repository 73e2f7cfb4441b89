//! The event loop of a safe window.
//!
//! Within the lookahead no LP can send another an event, so only each LP's own order matters, and the
//! window's events need not be sorted: see [`Batch`](crate::state::Batch).
//!
//! They take no checkpoints and make no log entries. A stop, a fault or a first visit can still come
//! before some of them. For that the batch simply stays where the log is, and an LP is copied once each
//! time that the log is cleared.

use crate::model::Model;
use crate::runtime::{NoVisits, Timeline, Worker};
use crate::state::memory::prefetch_ends;
use crate::state::{Entry, Partition};

/// How many events ahead the LP to prefetch is.
const PREFETCH_DISTANCE: usize = 12;

/// Runs the window's events. Returns false if it has left some in the queue, to be run in order.
pub(super) fn run_window<M: Model>(timeline: &mut Timeline<'_, M>, worker: &Worker<'_>) -> bool {
    let (placement, first) = (timeline.placement, timeline.partition.history.entries.len());
    let mut is_ordered = gather(timeline);
    let (mut index, mut budget) = (first, timeline.pace.slice);
    while is_ordered && index < timeline.partition.history.entries.len() {
        if budget == 0 {
            budget = timeline.pause_window(worker, index);
        }
        let Timeline { partition, executor, post, .. } = timeline;
        let Partition { lps, history, .. } = &mut **partition;
        if let Some(upcoming) = history.entries.get(index + PREFETCH_DISTANCE) {
            prefetch_ends(lps, placement.slot(upcoming.envelope.to));
        }
        let event = &history.entries[index].envelope;
        if event.key.time >= post.limit.boundary() {
            // The epoch has been cut.
            break;
        }
        let slot = placement.slot(event.to);
        let (lp, first_send) = (&mut lps[slot], executor.effects.sends.len());
        history.before_touch(lp);
        post.counts.processed_events += 1;
        let event = &history.entries[index].envelope;
        let fate = executor.run::<Entry<M>, _>(lp, event, &mut NoVisits(post));
        history.link(lp, index);
        if !timeline.is_ordinary(&fate) {
            timeline.conclude(worker, (index, slot, first_send), fate);
        }
        if timeline.executor.effects.deadline() < timeline.post.limit.end() {
            is_ordered = deliver(timeline, first, index, first_send);
        }
        (index, budget) = (index + 1, budget - 1);
    }
    let Partition { pending, history, .. } = &mut *timeline.partition;
    let is_whole = index == history.entries.len();
    while history.entries.len() > index {
        history.entries.pop().into_iter().for_each(|entry| pending.push(entry.envelope));
    }
    is_whole && !timeline.post.limit.is_cut()
}

/// Moves the window's events from the queue to the end of the log, each LP's in order if it can.
#[inline(never)]
fn gather<M: Model>(timeline: &mut Timeline<'_, M>) -> bool {
    let Partition { lps, pending, history, batch, .. } = &mut *timeline.partition;
    let first = history.entries.len();
    pending.take_before(timeline.post.limit.end(), &mut history.entries);
    timeline.pace.allowance += (history.entries.len() - first) as u64;
    batch.order(&mut history.entries[first..], timeline.placement, lps.len())
}

/// Adds to the window, which starts at entry `first`, what the entry at `sender` has sent its own LP for
/// it. The other sends are routed once they fill a batch. Returns whether the window is still in order.
#[inline(never)]
fn deliver<M: Model>(
    timeline: &mut Timeline<'_, M>,
    first: usize,
    sender: usize,
    first_send: usize,
) -> bool {
    let (effects, end) = (&mut timeline.executor.effects, timeline.post.limit.end());
    let Partition { history, batch, .. } = &mut *timeline.partition;
    let mut is_ordered = true;
    if effects.earliest < end {
        for at in (first_send..effects.sends.len()).rev() {
            if effects.sends[at].key.time < end {
                history.entries.push(Entry::new(effects.sends.swap_remove(at)));
                is_ordered =
                    is_ordered && batch.add_own_send(&mut history.entries[first..], sender - first);
            }
        }
        effects.earliest = end;
    }
    if effects.is_full() {
        timeline.deliver();
    }
    is_ordered
}
