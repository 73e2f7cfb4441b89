//! Count, mean, variance and extremes, by the updates of Youngs and Cramer and of Chan, Golub and
//! LeVeque, which lose no precision to a large mean.

use serde::{Deserialize, Serialize};

use super::{check_finite, sum_by_merging};

/// The count, mean, variance and extremes of some numbers, in 40 bytes.
///
/// ```
/// let mut waits = warpline::stats::Tally::new();
/// [2.0, 4.0, 9.0].into_iter().for_each(|wait| waits.add(wait));
/// assert_eq!((waits.mean(), waits.variance(), waits.max()), (Some(5.0), Some(13.0), Some(9.0)));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    count: u64,
    sum: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
    /// Both mean nothing while the count is 0.
    min: f64,
    max: f64,
}

impl Tally {
    /// A tally of no numbers.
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
        check_finite(value, "tally");
        self.merge(&Self { count: 1, sum: value, squares: 0.0, min: value, max: value });
    }

    /// Adds all the numbers of `other`.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            *self = *other;
        } else if other.count > 0 {
            let (own, others) = (self.count as f64, other.count as f64);
            let gap = own * other.sum - others * self.sum;
            self.squares += other.squares + gap * gap / (own * others * (own + others));
            self.count += other.count;
            self.sum += other.sum;
            (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        }
    }

    /// Forgets all numbers, as at the end of a warm-up.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// How many numbers there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their sum.
    pub fn total(&self) -> f64 {
        self.sum
    }

    /// Their mean, if there are any.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    /// The sample variance, which divides by one less than the count. It needs two numbers.
    pub fn variance(&self) -> Option<f64> {
        (self.count > 1).then(|| self.squares / (self.count - 1) as f64)
    }

    /// The square root of the [variance](Self::variance).
    pub fn std_dev(&self) -> Option<f64> {
        self.variance().map(f64::sqrt)
    }

    /// The least number, if there are any.
    pub fn min(&self) -> Option<f64> {
        (self.count > 0).then_some(self.min)
    }

    /// The greatest number, if there are any.
    pub fn max(&self) -> Option<f64> {
        (self.count > 0).then_some(self.max)
    }
}

sum_by_merging!(Tally);

impl FromIterator<f64> for Tally {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut tally = Self::new();
        values.into_iter().for_each(|value| tally.add(value));
        tally
    }
}
