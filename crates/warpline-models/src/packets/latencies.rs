//! The distribution of latencies, in memory that does not grow with the length of the run.

use serde::{Deserialize, Serialize};
use warpline::Results;

/// A latency's bucket is its `f64` without this many low bits. That leaves the exponent and 6 bits,
/// so there are 64 buckets for each doubling, and the middle of a bucket is within 0.8% of any
/// latency in it.
const DISCARDED_BITS: u32 = 46;

/// A sparse histogram on a logarithmic scale, with the exact sum and extremes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Latencies {
    /// Buckets and their counts, in ascending order.
    buckets: Vec<(u64, u64)>,
    sum: f64,
    least: f64,
    most: f64,
}

impl Default for Latencies {
    fn default() -> Self {
        Self { buckets: Vec::new(), sum: 0.0, least: f64::INFINITY, most: 0.0 }
    }
}

impl Latencies {
    pub(super) fn add(&mut self, latency: f64) {
        self.add_to_bucket(latency.to_bits() >> DISCARDED_BITS, 1);
        self.sum += latency;
        (self.least, self.most) = (self.least.min(latency), self.most.max(latency));
    }

    pub(super) fn merge(mut self, other: &Self) -> Self {
        other.buckets.iter().for_each(|&(bucket, count)| self.add_to_bucket(bucket, count));
        self.sum += other.sum;
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
        self
    }

    pub(super) fn count(&self) -> u64 {
        self.buckets.iter().map(|&(_, count)| count).sum()
    }

    /// Records nothing if there are no latencies.
    pub(super) fn record(&self, results: &mut Results) {
        if self.buckets.is_empty() {
            return;
        }
        results.record("mean_latency", self.sum / self.count() as f64);
        results.record("min_latency", self.least);
        for percent in [50, 90, 99] {
            results.record(format!("p{percent}_latency"), self.percentile(percent));
        }
        results.record("max_latency", self.most);
    }

    fn percentile(&self, percent: u64) -> f64 {
        let position = (self.count() * percent).div_ceil(100);
        let mut seen = 0;
        for &(bucket, count) in &self.buckets {
            seen += count;
            if seen >= position {
                let middle = (bucket << DISCARDED_BITS) | (1 << (DISCARDED_BITS - 1));
                return f64::from_bits(middle).clamp(self.least, self.most);
            }
        }
        self.most
    }

    fn add_to_bucket(&mut self, bucket: u64, count: u64) {
        match self.buckets.binary_search_by_key(&bucket, |&(bucket, _)| bucket) {
            Ok(index) => self.buckets[index].1 += count,
            Err(index) => self.buckets.insert(index, (bucket, count)),
        }
    }
}
