//! Seeded disturbance, which makes rare interleavings common.

use std::thread;
use std::time::Duration;

use rand::RngExt;

use crate::model::Random;

pub(super) struct Stress(Random);

impl Clone for Stress {
    fn clone(&self) -> Self {
        Self(self.0.fork())
    }
}

impl Stress {
    pub(super) fn new(seed: u64, stream: usize) -> Self {
        Self(Random::resume(stream as u32, Random::first_position(seed, stream as u32)))
    }

    /// True once in about `times`.
    pub(super) fn one_in(&mut self, times: u32) -> bool {
        self.0.random_ratio(1, times)
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.0.random_range(0..bound)
    }

    /// Between slices: stalls now and then, and returns the length of the next slice.
    pub(super) fn disturb(&mut self) -> usize {
        match self.below(256) {
            0 => thread::sleep(Duration::from_micros(20)),
            1..32 => thread::yield_now(),
            _ => {}
        }
        1 << self.below(6)
    }
}
