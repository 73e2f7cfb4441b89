//! What a copy of a state costs, from timing some.

use std::time::Duration;

use crate::state::memory::Deferred;

/// The engine cannot see how much heap a value owns, so it judges that by the time to copy it.
pub(super) const BYTES_PER_NANOSECOND: f64 = 8.0;
/// What a copy counts as until one has been timed. Copies of plain states never are.
const PLAIN_NANOSECONDS: f64 = 12.0;
/// Reading the clock would add much to a copy that takes less than this,
pub(super) const CHEAP_NANOSECONDS: f64 = 1000.0;
/// so this many of the next copies are taken to cost the same.
const UNTIMED_COPIES: i32 = 31;

/// The recent time and size of one copy.
pub(super) struct CopyCost {
    pub(super) nanoseconds: f64,
    pub(super) bytes: f64,
    /// The copies to come that are not timed. It is negative during one that is.
    untimed: i32,
}

impl CopyCost {
    /// A copy counts as `bytes` until one has been timed.
    pub(super) fn new(bytes: usize) -> Self {
        Self { nanoseconds: PLAIN_NANOSECONDS, bytes: bytes as f64, untimed: 0 }
    }

    /// Forgets half of the cost, and has the next copy timed.
    pub(super) fn halve(&mut self) {
        *self = Self { nanoseconds: self.nanoseconds / 2.0, bytes: self.bytes / 2.0, untimed: 0 };
    }

    /// Counts the next copy if it `applies` to this cost, and returns whether that is to be timed.
    #[inline]
    pub(super) fn count_down(&mut self, applies: bool) -> bool {
        self.untimed -= i32::from(applies);
        self.untimed < 0
    }

    /// Takes a timing, if it has asked for one. A paged container puts most of a copy off until the next
    /// writes, and says how much.
    pub(super) fn add_timing(&mut self, time: Duration, size: usize, deferred: Deferred) {
        if self.untimed >= 0 {
            return;
        }
        let measured = time.as_nanos() as u64 as f64;
        self.untimed = if measured < CHEAP_NANOSECONDS { UNTIMED_COPIES } else { 0 };
        // One copy that was interrupted must not pass for a trend.
        let measured = measured.min(16.0 * self.nanoseconds.max(CHEAP_NANOSECONDS));
        let nanoseconds = measured + deferred.avoidable_bytes as f64 / BYTES_PER_NANOSECOND;
        let bytes = (measured * BYTES_PER_NANOSECOND).max(size as f64) + deferred.held_bytes as f64;
        self.nanoseconds += (nanoseconds - self.nanoseconds) / 4.0;
        self.bytes += (bytes - self.bytes) / 4.0;
    }
}
