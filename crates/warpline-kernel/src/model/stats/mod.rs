//! Statistics to keep in an LP's state, where they roll back and are saved with it.
//!
//! | Type | Takes | Gives |
//! |---|---|---|
//! | [`Tally`] | Numbers, such as waiting times | Count, mean, variance and extremes |
//! | [`Histogram`] | The same | Count, mean, extremes and quantiles |
//! | [`Level`] | A value that holds over time, such as a queue's length | Its time-weighted mean and extremes |
//!
//! To merge those of all LPs, `sum` them over a [`Snapshot`](crate::Snapshot). It has the states in the
//! order of their ids, so the sum has the same bits on every engine.
//!
//! The fields of these types and their order are part of the save format.

mod histogram;
mod level;
mod series;
mod tally;

pub use histogram::{Bin, Histogram};
pub use level::{Level, LevelSummary};
pub use series::TimeSeries;
pub use tally::Tally;

/// One NaN or infinity would spoil every figure, far from its cause.
#[inline]
#[track_caller]
fn check_finite(value: f64, statistic: &str) {
    assert!(value.is_finite(), "a {statistic} takes only finite numbers, not {value}");
}

/// Implements `Sum` over values and over references, by the type's `merge`.
macro_rules! sum_by_merging {
    ($type:ty) => {
        impl<'a> std::iter::Sum<&'a $type> for $type {
            fn sum<I: Iterator<Item = &'a Self>>(parts: I) -> Self {
                let mut whole = Self::default();
                parts.for_each(|part| whole.merge(part));
                whole
            }
        }

        impl std::iter::Sum for $type {
            fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
                let mut whole = Self::default();
                parts.for_each(|part| whole.merge(&part));
                whole
            }
        }
    };
}
use sum_by_merging;
