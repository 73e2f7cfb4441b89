//! Noticing a rank that is frozen: one that has not died, which the launcher would see, but is silent.
//!
//! The time-out is cut into *ticks*. At each, a rank that is driving its connection sends every other
//! an empty packet, and counts one more tick of silence for it. Any packet resets that count. A gap
//! of any length counts as one tick, so a job that was suspended as a whole accuses no rank.

use std::time::{Duration, Instant};

use super::{Connection, Network, RankFailure};

/// The ticks in a time-out.
const TICKS: u32 = 16;

pub(super) struct Ticker {
    pub(super) timeout: Duration,
    /// `None` until the greeting is over, since a program may do anything between its runs.
    pub(super) last_tick: Option<Instant>,
}

impl Network {
    /// Tells the other ranks that this one is alive, if that is due. Long work in a pause calls it.
    pub(crate) fn show_life(&self) {
        drop(self.drive());
    }

    /// Call this after receiving, so that all signs of life have been counted.
    pub(super) fn tick(&self, connection: &mut Connection, now: Instant) {
        let Ticker { timeout, last_tick } = connection.ticker;
        if last_tick.is_none_or(|last| now.saturating_duration_since(last) < timeout / TICKS) {
            return;
        }
        connection.ticker.last_tick = Some(now);
        for rank in self.others() {
            let peer = &mut connection.peers[rank];
            peer.silent_ticks += u32::from(!peer.has_left);
            // The first tick may come at once, and a rank may have gone to work just before its own.
            if !peer.has_left && peer.silent_ticks > TICKS + 2 {
                connection.add_failure(RankFailure::frozen(rank, timeout));
            } else if !peer.is_frozen {
                connection.send_header(rank);
            }
        }
    }
}

impl Connection {
    /// Notes another rank's failure. Nobody waits for a frozen rank any more.
    pub(super) fn add_failure(&mut self, failure: RankFailure) {
        if let Some(rank) = failure.frozen_rank() {
            (self.peers[rank].has_left, self.peers[rank].is_frozen) = (true, true);
        }
        self.failures.push(failure);
    }

    pub(super) fn frozen_failure(&self) -> Option<&RankFailure> {
        self.failures.iter().find(|failure| failure.frozen_rank().is_some())
    }
}
