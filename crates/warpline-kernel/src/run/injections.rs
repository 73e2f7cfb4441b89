//! Giving injected events their keys.
//!
//! An injected event's send count is the number of those injected before it *for the same time*. An
//! injection is refused once an event of its time has run, so all of those are still pending. A resumed
//! run therefore finds the counts in its queue, and a save file needs no more than it has.

use std::collections::BTreeMap;

use crate::model::{Key, mix};

#[derive(Default)]
pub(super) struct Injections {
    /// How many there are for each time key that may still get more.
    counts: BTreeMap<u64, u64>,
    /// A hash of the LPs and times so far, for ranks to compare.
    pub(super) hash: u64,
}

impl Injections {
    /// The key of the next event for `lp` at `time`.
    pub(super) fn add(&mut self, lp: u32, time: u64) -> Key {
        self.hash = mix(mix(self.hash ^ time).wrapping_add(u64::from(lp) + 1));
        let count = self.counts.entry(time).or_default();
        *count += 1;
        Key::injected(time, *count - 1)
    }

    /// Forgets the times before `earliest`.
    pub(super) fn prune(&mut self, earliest: u64) {
        while let Some(first) = self.counts.first_entry().filter(|first| *first.key() < earliest) {
            first.remove();
        }
    }
}
