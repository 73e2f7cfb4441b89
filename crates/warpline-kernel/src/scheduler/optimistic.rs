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

use crate::state::{Fate, Neighbours, Partition, unless_ordinary};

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
        if pending.is_plainly_empty_before(end) {
            return false;
        } else if pending.open_events() > 0 || !pending.has_bucket_before(end) {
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
    let boundary = timeline.post.boundary();
    while budget > 0 {
        let (mut events, mut last) = (0, None);
        if !timeline.post.is_watchful {
            (events, last) = run_ordinary(timeline, end.min(boundary), budget);
            timeline.post.counts.processed_events += events as u64;
        }
        if events == 0 {
            let most = if timeline.post.is_watchful { budget } else { 1 };
            let before = timeline.post.counts.processed_events;
            let outcome = run_visitors(timeline, worker, (end, boundary), most);
            events = (timeline.post.counts.processed_events - before) as usize;
            match outcome {
                Outcome::Spent => {}
                Outcome::Blocked => return false,
                Outcome::Unconcluded(event) => last = Some(event),
                Outcome::Straggler(slot) => {
                    let straggler = timeline.partition.pending.pop_peeked();
                    timeline.handle_straggler(worker, slot, straggler);
                }
            }
        }
        budget -= events;
        if last.is_some_and(|(event, fate)| !timeline.conclude(worker, event, fate)) {
            return false;
        }
    }
    true
}

/// Why [`run_visitors`] has returned.
enum Outcome {
    /// It has used up its budget.
    Spent,
    /// No event may run now, or another partition is waiting.
    Blocked,
    /// The next event is too late for the LP in this slot.
    Straggler(usize),
    Unconcluded(Unconcluded),
}

/// The loop for events that may visit, or that are watched. From `boundary` on, an event needs permission.
#[inline(never)]
fn run_visitors<M: Model>(
    timeline: &mut Timeline<'_, M>,
    worker: &Worker<'_>,
    (end, boundary): (u64, u64),
    mut budget: usize,
) -> Outcome {
    let Timeline { partition, executor, contacts, post, placement, .. } = timeline;
    let is_watched = partition.profile.is_some() || executor.is_watched();
    let Partition { lps, timers, pending, history, replicas, .. } = &mut **partition;
    let (lps, placement, own) = (&mut lps[..], *placement, post.partition);
    history.prefetcher.offer_upcoming(pending, lps, placement);
    while budget > 0 {
        let (first_send, deadline) = (executor.effects.sends.len(), executor.effects.deadline());
        history.prefetcher.fetch_upcoming(pending, lps, |lp| placement.slot(lp));
        // The event stays in the queue while it runs, since guests may be logged meanwhile.
        let Some(event) = pending.peek_before(end.min(deadline)) else {
            if deadline >= end {
                return Outcome::Blocked;
            }
            post.deliver(&mut executor.effects, pending);
            continue;
        };
        if event.key.time >= boundary && !post.may_run(event) {
            return Outcome::Blocked;
        }
        let (slot, moment) = (placement.slot(event.to), event.moment());
        let (lp, neighbours) = Neighbours::around((lps, timers), slot, placement, contacts);
        if history.is_ahead(lp, slot, event) {
            return Outcome::Straggler(slot);
        }
        history.before_event_in_group(lp, (neighbours.timers, slot));
        (budget, post.counts.processed_events) = (budget - 1, post.counts.processed_events + 1);
        let mut visitor = Visitor::new(neighbours, (history, replicas), post, (event, worker));
        let fate = executor.run::<Partition<M>, _>(lp, event, &mut visitor);
        let has_finished_other = visitor.has_finished_other;
        history.high_water = history.high_water.max(moment);
        let (index, _) = history.append_next(lp, pending);
        let is_ordinary = |is_done: bool| {
            !(is_done | is_watched | has_finished_other) && post.is_ordinary_visitor(executor)
        };
        if let Some(fate) = unless_ordinary(fate, is_ordinary) {
            return Outcome::Unconcluded(((index, slot, first_send), fate));
        }
        history.link_visits(lps, contacts);
        contacts.clear();

        if executor.effects.earliest == moment.time {
            let is_own = |lp: u32| placement.partition(lp) == own;
            pending.take_immediate(&mut executor.effects, (first_send, deadline), is_own);
        }
        if post.has_request() {
            return Outcome::Blocked;
        }
    }
    Outcome::Spent
}

/// The loop for the usual case alone: events that are in order, and only change their LP and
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
    let host = &mut NoVisits { post, timers, slot: 0 };
    history.prefetcher.offer_upcoming(pending, lps, placement);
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

        history.prefetcher.fetch_upcoming(pending, lps, |lp| placement.slot(lp));
    }
    (events, None)
}
