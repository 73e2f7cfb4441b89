//! Counting cross-state accesses between pairs of LPs.

use std::collections::HashMap;

use super::Strongest;
use crate::Time;

/// A pair with fewer fresh accesses than this met by chance.
const THRESHOLD: u32 = 2;

#[derive(Clone, Copy, Default)]
struct Pair {
    /// All accesses, and those since the last gap longer than the freshness window.
    total: u32,
    fresh: u32,
    latest: u64,
}

/// It takes memory only for the pairs that it has seen.
pub(crate) struct Dependencies {
    /// In simulated time.
    freshness: f64,
    pairs: HashMap<(u32, u32), Pair>,
}

impl Dependencies {
    pub(crate) fn new(freshness: f64) -> Self {
        Self { freshness, pairs: HashMap::new() }
    }

    /// `time` is a rank. The direction of an access does not matter.
    pub(crate) fn record<T: Time>(&mut self, one: u32, other: u32, time: u64) {
        let pair = self.pairs.entry((one.min(other), one.max(other))).or_default();
        let is_stale = T::span(pair.latest, time) > self.freshness;
        let fresh = if is_stale { 1 } else { pair.fresh.saturating_add(1) };
        *pair = Pair { total: pair.total.saturating_add(1), fresh, latest: time };
    }

    /// Adds another worker's counts.
    pub(crate) fn merge(&mut self, other: Self) {
        for (lps, more) in other.pairs {
            let pair = self.pairs.entry(lps).or_default();
            pair.total = pair.total.saturating_add(more.total);
            pair.fresh = pair.fresh.saturating_add(more.fresh);
        }
    }

    /// How many accesses were between LPs that are `apart`.
    pub(crate) fn count(&self, apart: impl Fn(u32, u32) -> bool) -> u64 {
        self.pairs
            .iter()
            .filter(|(lps, _)| apart(lps.0, lps.1))
            .map(|(_, pair)| u64::from(pair.total))
            .sum()
    }

    pub(super) fn strongest(&self) -> Strongest {
        let mut strongest = Strongest::new();
        for (&(one, other), pair) in self.pairs.iter().filter(|(_, pair)| pair.fresh >= THRESHOLD) {
            for (lp, partner) in [(one, other), (other, one)] {
                let best = strongest.entry(lp).or_insert((partner, 0));
                if (pair.fresh, partner) > (best.1, best.0) {
                    *best = (partner, pair.fresh);
                }
            }
        }
        strongest
    }
}
