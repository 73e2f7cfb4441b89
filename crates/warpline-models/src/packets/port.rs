//! The FIFO queue in front of a link.

use serde::{Deserialize, Serialize};

/// How far a wait may exceed the buffer, in transmission times. Without it, rounding could drop a
/// packet that arrives just as a place becomes free.
const TOLERANCE: f64 = 1e-6;

/// All packets take equally long to send, so the time at which the link falls idle stands for the
/// whole queue, and a hop needs only one event.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Port {
    idle_at: f64,
    pub(super) accepted: u64,
}

impl Port {
    /// Queues a packet and returns how long it will wait, unless the buffer is full.
    #[inline]
    pub(super) fn enqueue(&mut self, now: f64, transmission: f64, buffer: u32) -> Option<f64> {
        let wait = self.backlog(now);
        if wait > (f64::from(buffer) + TOLERANCE) * transmission {
            return None;
        }
        self.idle_at = now + wait + transmission;
        self.accepted += 1;
        Some(wait)
    }

    /// How long the link has been sending, up to `now`.
    pub(super) fn busy_time(&self, now: f64, transmission: f64) -> f64 {
        self.accepted as f64 * transmission - self.backlog(now)
    }

    fn backlog(&self, now: f64) -> f64 {
        (self.idle_at - now).max(0.0)
    }
}
