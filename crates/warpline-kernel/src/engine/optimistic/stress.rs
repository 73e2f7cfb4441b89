//! Seeded disturbance, which makes rare interleavings and full buffers common.

use std::thread;
use std::time::Duration;

use rand::RngExt;

use super::window::Window;
use crate::history::Saver;
use crate::{Model, Random};

pub(super) struct Stress(Random);

impl Stress {
    pub(super) fn new(seed: u64, worker: usize) -> Self {
        Self(Random::resume(worker as u32, Random::first_position(seed, worker as u32)))
    }

    pub(super) fn mailbox_capacity(&mut self) -> usize {
        1 << self.0.random_range(0..6)
    }

    pub(super) fn history_capacity(&mut self) -> usize {
        2 << self.0.random_range(0..8)
    }

    /// At a GVT report: whether to end the era for no reason.
    pub(super) fn wants_pause(&mut self, workers: usize) -> bool {
        self.0.random_ratio(1, 40 * workers as u32)
    }

    /// Between slices: stalls now and then, and overrides the window and the ration of checkpoints.
    pub(super) fn disturb<M: Model>(&mut self, window: &mut Window, saver: &mut impl Saver<M>) {
        match self.0.random_range(0..256) {
            0 => thread::sleep(Duration::from_micros(20)),
            1..32 => thread::yield_now(),
            32..64 => window.width = 10_f64.powi(self.0.random_range(-2..6)),
            64..96 => window.slice_events = 1 << self.0.random_range(0..7),
            96..100 => saver.ration(1 << self.0.random_range(0..30), self.0.random_ratio(1, 3)),
            _ => {}
        }
    }
}
