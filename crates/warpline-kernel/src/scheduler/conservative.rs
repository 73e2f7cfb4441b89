//! The event loop of a safe window.
//!
//! Within the lookahead no LP can send another an event, so only each LP's own order matters, and the
//! window's events need not be sorted. They run [batch by batch](super::batch).
//!
//! A stop, a fault or a first visit can still come before some that have run. For that a batch stays
//! where it ran, in the log, and an LP is copied once each time that the log is cleared.

use super::batch::run_batch;
use crate::model::Model;
use crate::runtime::{Timeline, Worker};

/// A batch takes buckets until it has this many events. It then still fits in the first-level cache.
const ENOUGH_EVENTS: usize = 256;

/// Runs the window's events. Returns false if it has left some in the queue, to be run in order.
pub(super) fn run_window<M: Model>(timeline: &mut Timeline<'_, M>, worker: &Worker<'_>) -> bool {
    // Only the events that LPs send themselves meanwhile count against the epoch's allowance.
    let (mut budget, mut known) = (timeline.pace.slice, timeline.partition.pending.len());
    while !timeline.post.limit.is_cut() {
        let (end, partition) = (timeline.post.limit.end(), &mut *timeline.partition);
        let (log, batch) = (&mut partition.history.entries, &mut partition.batch);
        batch.first = log.len();
        batch.has_more = partition.pending.take_before(end, ENOUGH_EVENTS, log);
        if batch.has_more && log.len() == batch.first {
            return false;
        }
        let taken = known.min(log.len() - batch.first);
        (timeline.pace.allowance, known) = (timeline.pace.allowance + taken as u64, known - taken);
        if !run_batch(timeline, worker, &mut budget) {
            return false;
        } else if !timeline.partition.batch.has_more && timeline.executor.effects.earliest >= end {
            return true;
        }
        timeline.deliver();
    }
    false
}
