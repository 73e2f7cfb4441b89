//! The moving time window: a partition waits while it is too far ahead of another.
//!
//! It bounds optimism within an epoch, so epochs can be long and their ends rare. Each partition shows its
//! *clock*, and after each slice looks at that of one other, in turn. A clock is the latest time that the
//! partition has run in the epoch, and a rollback does not lower it. No result depends on a clock.
//!
//! Waiting cannot deadlock: the partition with the lowest clock never waits, and neither does one that a
//! visitor waits for.

use std::sync::atomic::Ordering;

use super::{Mailbox, Timeline};
use crate::model::{Model, TimeScale};
use crate::runtime::Worker;
use crate::runtime::threads::Backoff;

#[derive(Default)]
pub(super) struct Throttle {
    /// The partition whose clock is looked at next.
    pub(super) peer: usize,
    /// The partition's own clock, while that is too far ahead of the peer's.
    ahead_at: Option<u64>,
}

impl Throttle {
    pub(super) fn release(&mut self) {
        self.ahead_at = None;
    }

    /// The time that a partition may run to, by the peer's clock.
    fn window_end<M: Model>(&self, mailboxes: &[Mailbox<M>], max_lead: f64) -> u64 {
        TimeScale::of::<M::Time>()
            .after(mailboxes[self.peer].clock.load(Ordering::Relaxed), max_lead)
    }
}

impl<M: Model> Timeline<'_, M> {
    fn clock(&self) -> u64 {
        self.partition.history.high_water.time.max(self.epoch.start)
    }

    /// Shows how far the partition has come. One that `is_idle` holds nobody up.
    pub(super) fn show_clock(&self, is_idle: bool) {
        if self.epoch.max_lead.is_finite() {
            let clock = if is_idle { self.epoch.end } else { self.clock() };
            self.post.mailboxes[self.post.index].clock.store(clock, Ordering::Relaxed);
        }
    }

    /// Decides whether the next slice has to wait.
    pub(super) fn compare_clocks(&mut self) {
        if self.epoch.max_lead.is_finite() {
            let (clock, mailboxes) = (self.clock(), self.post.mailboxes);
            let is_ahead = clock > self.throttle.window_end(mailboxes, self.epoch.max_lead)
                && self.throttle.peer != self.post.index;
            self.throttle.ahead_at = is_ahead.then_some(clock);
            if !is_ahead {
                let next = |peer: usize| (peer + 1) % mailboxes.len();
                let peer = next(self.throttle.peer);
                self.throttle.peer = if peer == self.post.index { next(peer) } else { peer };
            }
        }
    }

    /// Waits until the partition may go on, or has mail. If it is then still ahead, returns the end of the
    /// moving window.
    #[inline]
    pub(super) fn wait_for_peer(&mut self, worker: &Worker<'_>) -> Option<u64> {
        let clock = self.throttle.ahead_at.take()?;
        let mut backoff = Backoff::new(worker.phase.setup.workers);
        loop {
            let window_end = self.throttle.window_end(self.post.mailboxes, self.epoch.max_lead);
            if clock <= window_end {
                return None;
            } else if self.post.status().has_mail() || worker.phase.is_over() {
                return Some(window_end);
            }
            backoff.wait();
        }
    }
}
