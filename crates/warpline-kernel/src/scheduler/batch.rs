//! The event loop of a [batch](crate::state::Batch): events that are in order for each LP, but not
//! among LPs. That spares the sort, and leaves little to do for each event.

use crate::model::Model;
use crate::runtime::{NoVisits, Timeline, Worker};
use crate::state::memory::prefetch_ends;
use crate::state::{
    Entry, Fate, HEAP_DISTANCE, LP_DISTANCE, Partition, Prefetcher, Ran, unless_ordinary,
};

/// Runs the events that have just been moved to the log, and pauses whenever it has used up `budget`.
/// Returns false if it has had to put some back in the queue.
pub(super) fn run_batch<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    budget: &mut usize,
) -> bool {
    let (mut goes_on, mut next) = (timeline.partition.start_batch(timeline.placement), 0);
    while goes_on && next < timeline.partition.batch.slots.len() {
        if *budget == 0 {
            *budget = timeline.pause_batch(worker, timeline.partition.batch.first + next);
            goes_on = !timeline.post.limit.is_cut();
            continue;
        }
        let stop = timeline.partition.batch.slots.len().min(next + *budget);
        let (reached, last) = run_events(timeline, next, stop);
        timeline.post.counts.processed_events += (reached - next) as u64;
        let is_no_event = matches!(last, Some((Ok(Ran::CancelledTimer), _)));
        timeline.post.counts.unsorted_events += (reached - next) as u64 - u64::from(is_no_event);
        (*budget, next) = (*budget - (reached - next), reached);
        goes_on = last.is_none_or(|last| follow_up(timeline, worker, next - 1, last));
    }
    if !goes_on {
        timeline.partition.abandon_batch(timeline.partition.batch.first + next);
    }
    goes_on
}

/// Runs the batch's events from `next` on and before `stop`, until one needs a [`follow_up`]. Returns
/// how far it came, and that event's fate and first send.
#[inline(never)]
fn run_events<M: Model>(
    timeline: &mut Timeline<'_, M>,
    next: usize,
    stop: usize,
) -> (usize, Option<(Fate, usize)>) {
    let Timeline { partition, executor, post, .. } = timeline;
    let Partition { lps, timers, history, batch, completion, .. } = &mut **partition;
    let (lps, slots, first, latest) = (&mut lps[..], &batch.slots[..], batch.first, batch.latest);
    let host = &mut NoVisits { post, timers, slot: 0 };
    if let (0, Some(&slot)) = (next, slots.first()) {
        history.prefetcher.offer(&lps[slot as usize], &history.entries[first].envelope);
    }
    for at in next..stop.min(slots.len()) {
        // Linking has fetched only the part of an LP that the engine keeps, and a long batch pushes that out again.
        if (const { size_of::<M::State>() > 32 } || Prefetcher::are_lps_far(lps))
            && let Some(&upcoming) = slots.get(at + LP_DISTANCE)
        {
            prefetch_ends(lps, upcoming as usize);
            host.timers.prefetch(upcoming as usize);
        }
        if let Some(upcoming) = history.entries.get(first + at + LP_DISTANCE) {
            M::prefetch(upcoming.envelope.to);
        }
        if Prefetcher::are_heaps_far(lps)
            && let Some(&slot) = slots.get(at + HEAP_DISTANCE)
        {
            let upcoming = &history.entries[first + at + HEAP_DISTANCE].envelope;
            history.prefetcher.fetch_heaps(&lps[slot as usize], upcoming);
        }

        history.before_batch_event((lps, host.timers), (first + at, stop - at), batch);
        let slot = slots[at] as usize;
        let (lp, first_send) = (&mut lps[slot], executor.effects.sends.len());
        host.slot = slot;
        let fate = executor.run::<Entry<M>, _>(lp, &history.entries[first + at].envelope, host);
        let is_ordinary = |done| {
            host.post.is_ordinary(executor)
                && !completion.is_news(slot, done)
                && executor.effects.deadline() > latest
        };
        if let Some(fate) = unless_ordinary(fate, is_ordinary) {
            return (at + 1, Some((fate, first_send)));
        }
    }
    (stop, None)
}

/// Concludes the batch's event `at`, adds to the batch what it has sent its own LP for the batch's
/// times, and routes the other sends once they are many. Returns whether the batch may go on.
#[inline(never)]
fn follow_up<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    at: usize,
    (fate, first_send): (Fate, usize),
) -> bool {
    let batch = &timeline.partition.batch;
    let (index, slot, latest) = (batch.first + at, batch.slots[at] as usize, batch.latest);
    let has_unwound = timeline.has_unwound(&fate);
    if has_unwound {
        // Its conclusion rolls back, which must find only events that have run.
        timeline.partition.abandon_batch(index + 1);
    }
    if !(matches!(fate, Ok(Ran::Unfinished)) && timeline.post.is_ordinary(&timeline.executor)) {
        timeline.conclude(worker, (index, slot, first_send), fate);
        if has_unwound || timeline.post.limit.is_cut() {
            return false;
        }
    }
    let (effects, mut is_ordered) = (&mut timeline.executor.effects, true);
    if effects.earliest <= latest {
        let lp = timeline.partition.history.entries[index].envelope.to;
        for at in (first_send..effects.sends.len()).rev() {
            let send = &effects.sends[at];
            if send.key.time <= latest && send.to == lp {
                is_ordered &= timeline.partition.add_to_batch(slot, effects.sends.swap_remove(at));
            } else if send.key.time <= latest {
                timeline.partition.batch.late_sends += 1;
            }
        }
        effects.earliest = latest + 1;
    }
    if effects.is_full() {
        timeline.partition.batch.has_more |= effects.earliest < timeline.post.limit.end();
        timeline.deliver();
    }
    is_ordered
}
