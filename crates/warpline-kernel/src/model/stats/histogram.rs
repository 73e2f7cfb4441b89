//! A sparse histogram on a logarithmic scale.
//!
//! A state is cloned for every checkpoint, so only bins that hold a number take memory. The dense
//! arrays of an HDR histogram would take kilobytes in each LP, and hold only integers.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{check_finite, sum_by_merging};
use crate::model::Timestamp;

/// A number's bin is its `f64` without this many low bits. That leaves the exponent and 6 bits, so
/// there are 64 bins for each doubling, and the middle of a bin is within 0.8% of any number in it.
const DISCARDED_BITS: u32 = 46;

/// The distribution of some numbers, with quantiles to within 0.8%. It needs no range.
///
/// The count, the mean and the extremes are exact. It takes 16 bytes for each bin that is in use, and
/// there are 64 bins from any number to its double.
///
/// ```
/// let waits: warpline::stats::Histogram = (1..=1000).map(f64::from).collect();
/// assert!((waits.quantile(0.9).unwrap() - 900.0).abs() < 7.2);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    /// Each bin's [`key`] and count, in the order of their numbers.
    bins: Vec<(u64, u64)>,
    sum: f64,
    min: f64,
    max: f64,
}

/// The numbers of a [`Histogram`] that lie between two bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// No number in it is less.
    pub low: f64,
    /// No number in it is greater.
    pub high: f64,
    /// How many there are.
    pub count: u64,
}

/// Keys sort as their numbers do when they are read as `i64`.
#[inline]
fn key(value: f64) -> u64 {
    let magnitude = value.abs().to_bits() >> DISCARDED_BITS;
    if value < 0.0 { !magnitude } else { magnitude }
}

/// The number that lies so many `halves` of the bin's width from its bound nearer to zero.
fn point_of(key: u64, halves: u64) -> f64 {
    let (magnitude, sign) = if (key as i64) < 0 { (!key, -1.0) } else { (key, 1.0) };
    // The first bin has zero, which is common, and otherwise only numbers below 1e-309.
    let offset = if magnitude == 0 { 0 } else { halves << (DISCARDED_BITS - 1) };
    sign * f64::from_bits((magnitude << DISCARDED_BITS).wrapping_add(offset))
}

impl Default for Histogram {
    fn default() -> Self {
        Self { bins: Vec::new(), sum: 0.0, min: f64::MAX, max: f64::MIN }
    }
}

impl Histogram {
    /// A histogram of no numbers.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a number.
    ///
    /// # Panics
    /// If it is NaN or infinite.
    #[inline]
    #[track_caller]
    pub fn add(&mut self, value: f64) {
        check_finite(value, "histogram");
        self.add_to_bin(key(value), 1);
        self.sum += value;
        // With NaN ruled out, these are cheaper than `f64::min` and `f64::max`.
        self.min = if value < self.min { value } else { self.min };
        self.max = if value > self.max { value } else { self.max };
    }

    #[inline]
    fn add_to_bin(&mut self, key: u64, count: u64) {
        match self.bins.binary_search_by_key(&(key as i64), |&(key, _)| key as i64) {
            Ok(index) => self.bins[index].1 += count,
            Err(index) => self.bins.insert(index, (key, count)),
        }
    }

    /// Adds all the numbers of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.bins.iter().for_each(|&(key, count)| self.add_to_bin(key, count));
        self.sum += other.sum;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }

    /// Forgets all numbers, as at the end of a warm-up.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// How many numbers there are.
    pub fn count(&self) -> u64 {
        self.bins.iter().map(|&(_, count)| count).sum()
    }

    /// Their mean, if there are any.
    pub fn mean(&self) -> Option<f64> {
        (!self.bins.is_empty()).then(|| self.sum / self.count() as f64)
    }

    /// The least number, if there are any.
    pub fn min(&self) -> Option<f64> {
        (!self.bins.is_empty()).then_some(self.min)
    }

    /// The greatest number, if there are any.
    pub fn max(&self) -> Option<f64> {
        (!self.bins.is_empty()).then_some(self.max)
    }

    /// The least number that `share` of all do not exceed, to within 0.8%, if there are any. A share of
    /// 0.5 gives the median, and 0 and 1 give the exact extremes.
    ///
    /// # Panics
    /// If `share` is not from 0 to 1.
    #[track_caller]
    pub fn quantile(&self, share: f64) -> Option<f64> {
        assert!((0.0..=1.0).contains(&share), "a quantile must be from 0 to 1, not {share}");
        if share == 0.0 || share == 1.0 {
            return if share == 0.0 { self.min() } else { self.max() };
        }
        // Rounding must not make 7% of 100 numbers more than 7.
        let position = (self.count() as f64 * share * (1.0 - 4.0 * f64::EPSILON)).ceil() as u64;
        let mut seen = 0;
        let &(key, _) = self.bins.iter().find(|(_, count)| {
            seen += count;
            seen >= position
        })?;
        Some(self.within_extremes(point_of(key, 1)))
    }

    /// The bins that hold any numbers, in ascending order.
    pub fn bins(&self) -> impl ExactSizeIterator<Item = Bin> {
        self.bins.iter().map(|&(key, count)| {
            let [near, far] = [0, 2].map(|halves| self.within_extremes(point_of(key, halves)));
            Bin { low: near.min(far), high: near.max(far), count }
        })
    }

    fn within_extremes(&self, value: f64) -> f64 {
        value.max(self.min).min(self.max)
    }
}

sum_by_merging!(Histogram);

impl FromIterator<f64> for Histogram {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut histogram = Self::new();
        values.into_iter().for_each(|value| histogram.add(value));
        histogram
    }
}

impl fmt::Display for Histogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, min, max) =
            (self.count(), Timestamp::Real(self.min), Timestamp::Real(self.max));
        match count {
            0 => f.pad("no numbers"),
            _ => f.pad(&format!("{count} numbers from {min} to {max}")),
        }
    }
}
