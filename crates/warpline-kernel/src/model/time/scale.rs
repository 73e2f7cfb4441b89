//! Arithmetic on time keys, for code that is compiled once for all models.

use super::{Clock, NEVER, Time, Timestamp};

/// Which of the two types of time a model has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeScale {
    Real,
    Ticks,
}

impl TimeScale {
    pub(crate) fn of<T: Time>() -> Self {
        if T::END == <u64 as Clock>::END { Self::Ticks } else { Self::Real }
    }

    /// Splits a time into its scale and its key. The key is [`NEVER`] if the time is not valid.
    pub(crate) fn split(time: Timestamp) -> (Self, u64) {
        match time {
            Timestamp::Real(time) => (Self::Real, key_or_never(time)),
            Timestamp::Ticks(ticks) => (Self::Ticks, ticks),
        }
    }

    pub(crate) fn timestamp(self, key: u64) -> Timestamp {
        match self {
            Self::Real => f64::from_time_key(key).into(),
            Self::Ticks => key.into(),
        }
    }

    /// The simulated time between the time keys `from` and `to`.
    pub(crate) fn span(self, from: u64, to: u64) -> f64 {
        match self {
            Self::Real => f64::span(from, to),
            Self::Ticks => u64::span(from, to),
        }
    }

    /// Adds `delay` to `time`, both as time keys. Returns [`NEVER`] on overflow.
    pub(crate) fn plus(self, time: u64, delay: u64) -> u64 {
        match self {
            Self::Real => key_or_never(f64::from_time_key(time) + f64::from_time_key(delay)),
            Self::Ticks => time.saturating_add(delay),
        }
    }

    /// `count` times `interval`, or [`NEVER`] if that overflows.
    pub(crate) fn times(self, interval: u64, count: u64) -> u64 {
        match self {
            Self::Real => key_or_never(f64::from_time_key(interval) * count as f64),
            Self::Ticks => interval.saturating_mul(count),
        }
    }

    /// The time key about `span` later than `from`. It is always greater than `from`, and saturates
    /// at [`NEVER`].
    pub(crate) fn after(self, from: u64, span: f64) -> u64 {
        let key = match self {
            Self::Real => key_or_never(f64::from_time_key(from) + span),
            Self::Ticks => from.saturating_add(span as u64),
        };
        key.max(from.saturating_add(1))
    }
}

fn key_or_never(time: f64) -> u64 {
    if time.is_valid() { time.time_key() } else { NEVER }
}
