//! Counting and hashing committed events.

use std::fmt;

use crate::engine::Placement;
use crate::model::mix;
use crate::time::Key;

/// A hash of every LP's committed event keys, in order. It prints as 16 hexadecimal digits.
///
/// Two runs with the same digest committed the same events at the same LPs in the same order.
/// It is not cryptographic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Joins the workers' tallies, in the order of LP ids.
    pub(crate) fn of(tallies: &[Tally], placement: &Placement) -> Self {
        let hash = |lp: u32| tallies[placement.worker(lp)].hashes[placement.slot(lp)];
        Self((0..placement.lps()).map(hash).fold(0, chain))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

fn chain(hash: u64, word: u64) -> u64 {
    mix(hash.wrapping_add(1) ^ word)
}

/// The events that one worker has committed.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) events: u64,
    /// The rank of the latest one's time.
    pub(crate) latest: u64,
    /// One for each of the worker's LPs, or none if no digest is wanted.
    pub(crate) hashes: Vec<u64>,
}

impl Tally {
    /// Commits the next event of the LP in the given slot.
    #[inline(always)]
    pub(crate) fn commit(&mut self, key: &Key, slot: impl FnOnce() -> usize) {
        self.events += 1;
        self.latest = self.latest.max(key.time);
        if !self.hashes.is_empty() {
            let hash = &mut self.hashes[slot()];
            *hash = key.words().into_iter().fold(*hash, chain);
        }
    }
}
