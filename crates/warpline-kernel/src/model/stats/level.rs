//! A value that holds over simulated time, and its time-weighted mean.

use serde::{Deserialize, Serialize};

use super::{check_finite, sum_by_merging};
use crate::model::Time;

/// A value that holds until it is changed, such as a queue's length. By default it is 0 from time 0.
///
/// ```
/// let mut queue = warpline::stats::Level::default();
/// queue.add(2.0, 3.0); // three arrive at time 2
/// queue.add(6.0, -1.0); // one leaves at time 6
/// assert_eq!(queue.summary(10.0).mean(), Some((4.0 * 3.0 + 4.0 * 2.0) / 10.0));
/// ```
///
/// # Panics
/// Its methods panic for a value that is NaN or infinite, and for a time before the last change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    value: f64,
    /// The times of the start or the last reset, and of the last change.
    start: f64,
    changed: f64,
    /// The integral of the value between those.
    area: f64,
    min: f64,
    max: f64,
}

impl Level {
    /// A level that has `value` from `now` on.
    #[track_caller]
    pub fn new(now: impl Time, value: f64) -> Self {
        check_finite(value, "level");
        let now = now.into().as_f64();
        Self { value, start: now, changed: now, area: 0.0, min: value, max: value }
    }

    /// Gives it `value` from `now` on.
    #[inline]
    #[track_caller]
    pub fn set(&mut self, now: impl Time, value: f64) {
        check_finite(value, "level");
        let now = now.into().as_f64();
        (self.area, self.changed, self.value) = (self.area_until(now), now, value);
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
    }

    /// Changes the value by `change`, from `now` on.
    #[inline]
    #[track_caller]
    pub fn add(&mut self, now: impl Time, change: f64) {
        self.set(now, self.value + change);
    }

    /// The present value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Forgets all before `now`, as at the end of a warm-up. The value stays.
    pub fn reset(&mut self, now: impl Time) {
        *self = Self::new(now, self.value);
    }

    /// What the level has done from its start or its last reset until `now`.
    #[track_caller]
    pub fn summary(&self, now: impl Time) -> LevelSummary {
        let now = now.into().as_f64();
        let (area, extremes) = (self.area_until(now), Some((self.min, self.max)));
        LevelSummary { duration: now - self.start, area, extremes }
    }

    #[inline]
    #[track_caller]
    fn area_until(&self, now: f64) -> f64 {
        let changed = self.changed;
        assert!(now >= changed, "a level that changed at time {changed} cannot go back to {now}");
        self.area + self.value * (now - changed)
    }
}

/// The time-weighted mean and the extremes of a [`Level`], or of several.
///
/// Merging pools the levels' time, so the mean of ten queues is that of an average queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LevelSummary {
    duration: f64,
    area: f64,
    extremes: Option<(f64, f64)>,
}

impl LevelSummary {
    /// Adds the time that `other` covers.
    pub fn merge(&mut self, other: &Self) {
        self.duration += other.duration;
        self.area += other.area;
        let both = self.extremes.into_iter().chain(other.extremes);
        self.extremes = both.reduce(|own, other| (own.0.min(other.0), own.1.max(other.1)));
    }

    /// The simulated time that it covers, summed over its levels.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The time-weighted mean, if any time has passed.
    pub fn mean(&self) -> Option<f64> {
        (self.duration > 0.0).then(|| self.area / self.duration)
    }

    /// The least value that a level had, however briefly.
    pub fn min(&self) -> Option<f64> {
        self.extremes.map(|(min, _)| min)
    }

    /// The greatest value that a level had, however briefly.
    pub fn max(&self) -> Option<f64> {
        self.extremes.map(|(_, max)| max)
    }
}

sum_by_merging!(LevelSummary);
