//! The event loop of Jefferson's Time Warp.
//!
//! A partition runs its events in order without knowing whether an earlier one is still to come. One
//! that does come is a straggler: it rolls its LP back, and anti-messages cancel what the undone
//! events sent.

use crate::model::Model;
use crate::runtime::{Timeline, Visitor, Worker};
use crate::state::memory::prefetch_ends;
use crate::state::{Neighbours, Partition};

/// Runs up to `budget` events before `end`. Returns whether it ran them all, with nothing notable.
pub(super) fn run_slice<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    end: u64,
    mut budget: usize,
) -> bool {
    let (placement, boundary) = (timeline.placement, timeline.post.boundary());
    while budget > 0 {
        let Timeline { partition, executor, contacts, post, .. } = timeline;
        let Partition { lps, pending, history, .. } = &mut **partition;
        let deadline = executor.effects.deadline();
        let Some(event) = pending.pop_before(end.min(deadline)) else {
            if deadline >= end {
                return false;
            }
            timeline.deliver();
            continue;
        };
        if event.key.time >= boundary && !post.may_run(&event) {
            pending.push(event);
            return false;
        }
        if let Some(upcoming) = pending.upcoming_lp() {
            prefetch_ends(lps, placement.slot(upcoming));
        }
        budget -= 1;
        let slot = placement.slot(event.to);
        let (lp, neighbours) = Neighbours::around(lps, slot, placement, contacts);
        if history.is_ahead(lp, &event) {
            timeline.handle_straggler(worker, slot, event);
            continue;
        }

        history.before_event(lp);
        post.counts.processed_events += 1;
        let first_send = executor.effects.sends.len();
        let visitor = &mut Visitor { neighbours, history, post, event: &event, worker };
        let fate = executor.run::<Timeline<M>, _>(lp, &event, visitor);
        let index = history.append(lp, event);
        if !timeline.is_ordinary(&fate)
            && !timeline.conclude(worker, (index, slot, first_send), fate)
        {
            return false;
        }
    }
    true
}
