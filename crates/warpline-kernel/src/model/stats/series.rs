//! A named quantity over simulated time, in bounded memory.

use serde::{Deserialize, Serialize};

/// What the observer has [recorded](crate::Snapshot::record) under one name.
///
/// A long series is thinned evenly, so that memory does not grow with the run. The
/// [CSV](crate::Simulation::with_series_csv) has every point.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimeSeries {
    name: String,
    points: Vec<(f64, f64)>,
    recorded: u64,
    stride: u64,
}

impl TimeSeries {
    /// The most points that a series keeps.
    pub const CAPACITY: usize = 4096;

    pub(crate) fn new(name: &str) -> Self {
        Self { name: name.into(), points: Vec::new(), recorded: 0, stride: 1 }
    }

    pub(crate) fn push(&mut self, time: f64, value: f64) {
        if self.recorded.is_multiple_of(self.stride) {
            if self.points.len() == Self::CAPACITY {
                self.points = self.points.iter().copied().step_by(2).collect();
                self.stride *= 2;
            }
            self.points.push((time, value));
        }
        self.recorded += 1;
    }

    /// The name that it was recorded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Times with their values, in order: the first that was recorded, and each
    /// [`stride`](Self::stride)th after it.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// 1 if the series has all its points, and otherwise a power of two.
    pub fn stride(&self) -> u64 {
        self.stride
    }
}
