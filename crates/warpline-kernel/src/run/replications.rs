//! What several runs with different seeds give back.

use super::{StopReason, student};
use crate::model::stats::Histogram;
use crate::model::{Results, Timestamp, Value};
use crate::state::Digest;

/// The outcome of [`Simulation::replicate`](crate::Simulation::replicate).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replications {
    /// In the order of their seeds. After an interruption: those before the first unfinished one.
    pub runs: Vec<Replication>,
}

/// One of several runs. The fields are those of a [`Report`](crate::Report).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replication {
    /// The run's seed. A single run with it gives the same results.
    pub seed: u64,
    /// What [`Model::finish`](crate::Model::finish) recorded.
    pub results: Results,
    /// Why the run ended.
    pub stop_reason: StopReason,
    /// `until` if the run reached it, and otherwise the time of the last event.
    pub end_time: Timestamp,
    /// The number of events that happened.
    pub committed_events: u64,
    /// Present if [asked for](crate::Simulation::with_digest).
    pub digest: Option<Digest>,
}

/// A result's mean over replications.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The replications in which the result was a finite number. The others are left out.
    pub count: usize,
    /// NaN if the count is 0.
    pub mean: f64,
    /// The 95% confidence interval, by Student's t, is the mean plus or minus this. NaN if the
    /// count is below 2.
    pub half_width: f64,
}

impl Replications {
    /// An estimate of each numeric result, in the order of recording.
    pub fn estimates(&self) -> Vec<(&str, Estimate)> {
        let mut columns = indexmap::IndexMap::<&str, Vec<f64>>::new();
        for (name, value) in self.runs.iter().flat_map(|run| run.results.iter()) {
            let number = match *value {
                Value::Integer(number) => number as f64,
                Value::Real(number) => number,
                _ => continue,
            };
            columns.entry(name).or_default().extend(number.is_finite().then_some(number));
        }
        columns.into_iter().map(|(name, numbers)| (name, Estimate::of(&numbers))).collect()
    }

    /// Each histogram among the results, merged over all runs, in the order of recording.
    pub fn histograms(&self) -> Vec<(&str, Histogram)> {
        let mut merged = indexmap::IndexMap::<&str, Histogram>::new();
        for (name, histogram) in self.runs.iter().flat_map(|run| run.results.histograms()) {
            merged.entry(name).or_default().merge(histogram);
        }
        merged.into_iter().collect()
    }
}

impl Estimate {
    fn of(numbers: &[f64]) -> Self {
        let (count, size) = (numbers.len(), numbers.len() as f64);
        // Summing offsets from the first number keeps the mean of equal numbers exact.
        let first = numbers.first().copied().unwrap_or(f64::NAN);
        let mean = first + numbers.iter().map(|number| number - first).sum::<f64>() / size;
        if count < 2 {
            return Self { count, mean, half_width: f64::NAN };
        }
        // `hypot` sums squares with no overflow or underflow.
        let spread = numbers.iter().map(|number| number - mean).fold(0.0, f64::hypot);
        let standard_error = spread / (size * (size - 1.0)).sqrt();
        Self { count, mean, half_width: student::critical_value(count - 1) * standard_error }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finite_numbers_are_estimated() {
        let run = |seed: u64| {
            let mut results = Results::default();
            results.record("seed", seed);
            results.record("same", 0.1);
            results.record("once", if seed == 2 { 1e300 } else { f64::NAN });
            results.record("text", "x");
            let (stop_reason, end_time) = (StopReason::Until, Timestamp::Ticks(0));
            Replication { seed, results, stop_reason, end_time, committed_events: 0, digest: None }
        };
        let replications = Replications { runs: (1..=5).map(run).collect() };
        let [("seed", seed), ("same", same), ("once", once)] = replications.estimates()[..] else {
            panic!("{:?}", replications.estimates());
        };
        assert_eq!((seed.count, seed.mean), (5, 3.0));
        assert!((seed.half_width - 1.963_243).abs() < 1e-6, "{seed:?}");
        assert_eq!((same.mean, same.half_width), (0.1, 0.0));
        assert!((once.count, once.mean) == (1, 1e300) && once.half_width.is_nan());
    }
}
