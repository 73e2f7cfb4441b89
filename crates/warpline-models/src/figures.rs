//! Recording results that a run may have no data for.
//!
//! The models use [`warpline::stats`] wherever `finish` has the numbers themselves. A state that is
//! saved as a count and a sum keeps that form: a `Tally` also needs the variance and the extremes,
//! which such a save lacks, so one that was built from it would be false.

use warpline::Results;

/// Records a figure of a statistic, unless that is empty.
pub(crate) fn record_if_any(results: &mut Results, name: &str, figure: Option<f64>) {
    figure.into_iter().for_each(|figure| results.record(name, figure));
}

/// Records `total / count`, or nothing if `count` is 0, since JSON has no NaN.
pub(crate) fn record_mean(results: &mut Results, name: &str, total: f64, count: u64) {
    if count > 0 {
        results.record(name, total / count as f64);
    }
}
