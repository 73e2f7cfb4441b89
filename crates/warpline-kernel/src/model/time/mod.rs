//! Simulated time, and the one order of events that every engine follows.

mod envelope;
mod moment;
mod scale;

use std::fmt::{self, Debug, Display};

pub use envelope::Sender;
pub(crate) use envelope::{Envelope, Key};
pub(crate) use moment::Moment;
pub(crate) use scale::TimeScale;

/// A model's clock: `f64` for continuous time, or `u64` for exact ticks.
///
/// Time starts at zero. The trait is sealed.
pub trait Time:
    sealed::Clock
    + Copy
    + PartialOrd
    + Default
    + Debug
    + Display
    + Into<Timestamp>
    + Send
    + Sync
    + 'static
{
}

impl Time for f64 {}
impl Time for u64 {}

/// A time of either kind, for types that do not depend on the model, such as errors.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Timestamp {
    /// Continuous time.
    Real(f64),
    /// Exact ticks.
    Ticks(u64),
}

impl Timestamp {
    /// The time as a number, rounded if it is more than 2<sup>53</sup> ticks.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Real(time) => time,
            Self::Ticks(ticks) => ticks as f64,
        }
    }
}

impl From<f64> for Timestamp {
    fn from(time: f64) -> Self {
        Self::Real(time)
    }
}

impl From<u64> for Timestamp {
    fn from(ticks: u64) -> Self {
        Self::Ticks(ticks)
    }
}

impl Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Real(time) if time != 0.0 && !(1e-9..1e16).contains(&time.abs()) => {
                fmt::LowerExp::fmt(&time, f)
            }
            Self::Real(time) => Display::fmt(&time, f),
            Self::Ticks(ticks) => Display::fmt(&ticks, f),
        }
    }
}

/// A time key greater than that of any event: see [`Clock::time_key`].
pub(crate) const NEVER: u64 = u64::MAX;

pub(crate) use sealed::Clock;

mod sealed {
    use super::NEVER;

    /// The arithmetic that engines need.
    pub trait Clock: Sized {
        /// Valid times have keys below this. Infinity, NaN and an overflowed sum do not.
        const END: u64;
        /// An integer that sorts as the time does. Engines store and compare only these keys.
        /// The time must not be negative.
        fn time_key(self) -> u64;
        fn from_time_key(key: u64) -> Self;
        /// Whether an event can have this time or delay.
        fn is_valid(&self) -> bool;
        /// The sum, which is invalid if it overflows.
        fn plus(self, delay: Self) -> Self;
        /// The simulated time between two time keys. It never decreases as `to` increases.
        fn span(from: u64, to: u64) -> f64;
    }

    impl Clock for f64 {
        const END: u64 = Self::INFINITY.to_bits();
        #[inline(always)]
        fn time_key(self) -> u64 {
            self.abs().to_bits() // -0.0 is 0.0
        }

        #[inline(always)]
        fn from_time_key(key: u64) -> Self {
            Self::from_bits(key)
        }

        #[inline(always)]
        fn is_valid(&self) -> bool {
            // A range test compiles to twenty instructions. Adding 0 turns -0 into 0.
            (self + 0.0).to_bits() < Self::INFINITY.to_bits()
        }

        #[inline(always)]
        fn plus(self, delay: Self) -> Self {
            self + delay
        }

        #[inline(always)]
        fn span(from: u64, to: u64) -> f64 {
            Self::from_bits(to) - Self::from_bits(from)
        }
    }

    impl Clock for u64 {
        const END: u64 = NEVER;
        #[inline(always)]
        fn time_key(self) -> u64 {
            self
        }

        #[inline(always)]
        fn from_time_key(key: u64) -> Self {
            key
        }

        #[inline(always)]
        fn is_valid(&self) -> bool {
            *self != NEVER
        }

        #[inline(always)]
        fn plus(self, delay: Self) -> Self {
            self.saturating_add(delay)
        }

        #[inline(always)]
        fn span(from: u64, to: u64) -> f64 {
            to.saturating_sub(from) as f64
        }
    }
}
