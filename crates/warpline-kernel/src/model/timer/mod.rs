//! Timers: events that an LP sends to itself, and may take back.

mod ordered;
mod table;

use std::fmt;
use std::num::NonZeroU64;

use super::fault::{self, Cause};
use super::{Clock, Context, Model};
pub(crate) use table::Timers;

/// Names a timer, so that [`Context::cancel_timer`] can take it back. Keep it in the LP's state.
///
/// Dropping it does not cancel the timer. No two timers of a run are equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Timer {
    // Saved states hold these fields, so they and their order are part of the save format.
    lp: u32,
    /// The LP's send count just after it set the timer.
    number: NonZeroU64,
    time_key: u64,
}

impl fmt::Debug for Timer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Timer");
        fields.field("lp", &self.lp).field("number", &self.number).finish_non_exhaustive()
    }
}

impl<M: Model> Context<'_, M> {
    /// Sends `event` to the running LP, to happen after `delay` unless it is
    /// [cancelled](Self::cancel_timer) first.
    ///
    /// It takes the place in the order that a [`send`](Self::send) would. The delay must be finite and
    /// not negative, and the lookahead does not apply.
    #[inline]
    #[track_caller]
    pub fn set_timer(&mut self, delay: M::Time, event: M::Event) -> Timer {
        let (lp, time_key) = (self.id(), self.now().plus(delay).time_key());
        if !(delay >= M::Time::default() && time_key < M::Time::END) {
            fault::raise(Cause::InvalidDelay { to: lp, delay: delay.into() });
        }
        let count = self.sent;
        self.sent += 1;
        self.host.timers().set((time_key, count), event, (lp, self.moment), self.effects);
        Timer { lp, number: NonZeroU64::MIN.saturating_add(count), time_key }
    }

    /// Takes a timer back, and returns whether it was still pending: false if its event has run or is
    /// running, or if it has been cancelled before.
    ///
    /// A cancelled timer leaves no trace in the result. Cancelling another LP's timer is a fault.
    #[inline]
    #[track_caller]
    pub fn cancel_timer(&mut self, timer: Timer) -> bool {
        if timer.lp != self.id() {
            fault::raise(Cause::CancelledForeignTimer { owner: timer.lp });
        }
        self.host.timers().cancel((timer.time_key, timer.number.get() - 1))
    }
}
