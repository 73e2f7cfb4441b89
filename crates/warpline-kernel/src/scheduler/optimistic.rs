//! The event loop of Jefferson's Time Warp.
//!
//! A partition runs its events in order without knowing whether an earlier one is still to come. One
//! that does come is a straggler: it rolls its LP back, and anti-messages cancel what the undone
//! events sent.
//!
//! Stragglers make up for any wrong order, so where few events have a short delay, a bucket of the
//! queue is not even sorted: see [`run_buckets`].

use super::batch::run_batch;
use crate::model::Model;
use crate::runtime::{NoVisits, Timeline, Visitor, Worker};
use crate::state::memory::prefetch_ends;
use crate::state::{Fate, Neighbours, Partition, unless_ordinary};

/// LPs that take less than this stay in the first-level cache, and need no prefetching.
const CACHED_BYTES: usize = 24 << 10;

/// The index of an event's entry, the slot of its LP and the index of its first send; and its fate.
type Unconcluded = ((usize, usize, usize), Fate);

/// A batch pauses after this many events. Only one of simultaneous events is longer.
const LONG_BATCH: usize = 2048;

/// Runs whole buckets before `end` as batches, until it has run at least `budget` events. What is sent
/// for a bucket that has been taken runs in order, and may be a straggler. Returns as [`run_slice`] does.
pub(super) fn run_buckets<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    end: u64,
    budget: usize,
) -> bool {
    let goal = timeline.post.counts.processed_events + budget as u64;
    while let left @ 1.. = goal.saturating_sub(timeline.post.counts.processed_events) as usize {
        timeline.deliver();
        if !timeline.may_batch() {
            return run_slice(timeline, worker, end, left);
        }
        let Partition { pending, history, batch, .. } = &mut *timeline.partition;
        if pending.open_events() > 0 || !pending.has_bucket_before(end) {
            let events = pending.open_events().clamp(1, left);
            if !run_slice(timeline, worker, end, events) {
                return false;
            }
            continue;
        }
        batch.first = history.entries.len();
        pending.take_bucket_before(end, &mut history.entries);
        let events = history.entries.len() - batch.first;
        timeline.pace.allowance += events.saturating_sub(LONG_BATCH) as u64;
        let is_whole = run_batch(timeline, worker, &mut { LONG_BATCH });
        let batch = &mut timeline.partition.batch;
        batch.account.add_batch(if is_whole { events } else { 0 }, batch.late_sends);
        if !is_whole {
            return false;
        }
    }
    true
}

/// Runs up to `budget` events before `end`. Returns whether it ran them all, with nothing notable.
pub(super) fn run_slice<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    end: u64,
    mut budget: usize,
) -> bool {
    let (placement, boundary) = (timeline.placement, timeline.post.boundary());
    let is_watched = timeline.partition.profile.is_some() || timeline.executor.is_watched();
    while budget > 0 {
        if !timeline.post.is_watchful {
            let (events, last) = run_ordinary(timeline, end.min(boundary), budget);
            timeline.post.counts.processed_events += events as u64;
            budget -= events;
            if last.is_some_and(|(event, fate)| !timeline.conclude(worker, event, fate)) {
                return false;
            } else if events > 0 {
                continue;
            }
        }
        let Timeline { partition, executor, contacts, post, .. } = timeline;
        let Partition { lps, timers, pending, history, replicas, .. } = &mut **partition;
        let deadline = executor.effects.deadline();
        if let Some(upcoming) = pending.upcoming_lp() {
            prefetch_ends(lps, placement.slot(upcoming));
            M::prefetch(upcoming);
        }
        // The event stays in the queue while it runs, and is then copied straight to the log.
        let Some(event) = pending.peek_before(end.min(deadline)) else {
            if deadline >= end {
                return false;
            }
            timeline.deliver();
            continue;
        };
        if event.key.time >= boundary && !post.may_run(event) {
            return false;
        }
        let slot = placement.slot(event.to);
        let (lp, neighbours) = Neighbours::around((lps, timers), slot, placement, contacts);
        if history.is_ahead(lp, slot, event) {
            let straggler = pending.pop_peeked();
            timeline.handle_straggler(worker, slot, straggler);
            continue;
        }

        history.before_event_in_group(lp, (neighbours.timers, slot));
        (budget, post.counts.processed_events) = (budget - 1, post.counts.processed_events + 1);
        let (first_send, moment) = (executor.effects.sends.len(), event.moment());
        let visitor = &mut Visitor { neighbours, history, replicas, post, event, worker };
        let fate = executor.run_aside(lp, event, visitor);
        history.high_water = history.high_water.max(moment);
        let (index, _) = history.append_next(lp, pending);
        let is_ordinary = |is_done: bool| {
            !(is_done || is_watched || contacts.iter().any(|contact| contact.is_done))
                && post.is_ordinary_visitor(executor)
        };
        if let Some(fate) = unless_ordinary(fate, is_ordinary) {
            if timeline.conclude(worker, (index, slot, first_send), fate) {
                continue;
            }
            return false;
        }
        history.link_visits(lps, contacts);
        contacts.clear();
        if executor.effects.earliest == moment.time {
            let is_own = |lp: u32| placement.partition(lp) == post.partition;
            pending.take_immediate(&mut executor.effects, (first_send, deadline), is_own);
        }
        if post.has_request() {
            return false;
        }
    }
    true
}

/// The same loop for the usual case alone: events that are in order, and only change their LP and
/// send. Returns how many it ran, and the last if that did more.
#[inline(never)]
fn run_ordinary<M: Model>(
    timeline: &mut Timeline<'_, M>,
    end: u64,
    budget: usize,
) -> (usize, Option<Unconcluded>) {
    let Timeline { partition, executor, post, placement, .. } = timeline;
    let Partition { lps, timers, pending, history, completion, .. } = &mut **partition;
    let (lps, placement, own) = (&mut lps[..], *placement, post.partition);
    let (host, is_large) =
        (&mut NoVisits { post, timers, slot: 0 }, size_of_val(lps) > CACHED_BYTES);
    let mut events = 0;
    while events < budget {
        let (first_send, deadline) = (executor.effects.sends.len(), executor.effects.deadline());
        let Some(event) = pending.peek_before(end.min(deadline)) else {
            if deadline >= end {
                break;
            }
            host.post.deliver(&mut executor.effects, pending);
            continue;
        };
        let slot = placement.slot(event.to);
        let lp = &mut lps[slot];
        if !history.admit(lp, event) {
            break;
        }
        history.before_event(lp, (host.timers, slot));
        let (index, event) = history.append_next(lp, pending);
        host.slot = slot;
        let fate = executor.run::<Timeline<M>, _>(lp, event, host);
        events += 1;
        let is_ordinary = |done| host.post.is_ordinary(executor) && !completion.is_news(slot, done);
        if let Some(fate) = unless_ordinary(fate, is_ordinary) {
            return (events, Some(((index, slot, first_send), fate)));
        }
        if executor.effects.earliest == event.key.time {
            let is_own = |lp: u32| placement.partition(lp) == own;
            pending.take_immediate(&mut executor.effects, (first_send, deadline), is_own);
        }
        if is_large && let Some(upcoming) = pending.upcoming_lp() {
            prefetch_ends(lps, placement.slot(upcoming));
            M::prefetch(upcoming);
        }
    }
    (events, None)
}
