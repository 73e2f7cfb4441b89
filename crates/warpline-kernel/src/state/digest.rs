//! Counting and hashing committed events.

use std::fmt;

use crate::model::{Key, mix};

/// A hash of every LP's committed event keys, in order. It prints as 16 hexadecimal digits.
///
/// Two runs with the same digest committed the same events at the same LPs in the same order.
/// It is not cryptographic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Joins the LPs' hashes, which come in the order of LP ids.
    pub(crate) fn of(hashes: impl Iterator<Item = u64>) -> Self {
        Self(hashes.fold(0, chain))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

#[inline]
fn chain(hash: u64, word: u64) -> u64 {
    mix(hash.wrapping_add(1) ^ word)
}

/// The events that one partition has committed.
#[derive(Clone, Default)]
pub(crate) struct Committed {
    pub(crate) events: u64,
    /// The time key of the latest committed event.
    pub(crate) latest: u64,
    /// The running hash of each LP's committed events, by slot. Empty if no digest is wanted.
    pub(crate) hashes: Vec<u64>,
}

impl Committed {
    /// Adds the next event of the LP in `slot` to that LP's hash.
    #[inline]
    pub(crate) fn hash(&mut self, slot: usize, key: &Key) {
        self.hashes[slot] = key.words().into_iter().fold(self.hashes[slot], chain);
    }

    /// Adds the events of `other`, but not its hashes.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.events += other.events;
        self.latest = self.latest.max(other.latest);
    }
}
