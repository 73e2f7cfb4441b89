//! What a robot knows of the region.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::region::SIDES;

/// A cell's exits and the second in which they were seen. The second is in the high bits, so a
/// later sighting compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Sighting(i32);

impl Sighting {
    const NONE: Self = Self(i32::MIN);
    /// The first time that a sighting cannot hold: about a year.
    pub(super) const END: f64 = (1_u32 << (31 - SIDES)) as f64;

    pub(super) fn new(time: f64, exits: u8) -> Self {
        Self((time as i32) << SIDES | i32::from(exits))
    }

    pub(super) fn is_known(self) -> bool {
        self != Self::NONE
    }

    /// Returns the second of the sighting. For a cell that was never seen, it is a year before the
    /// start.
    pub(super) fn second(self) -> i32 {
        self.0 >> SIDES
    }

    /// A bit for each open side. A cell that was never seen has none.
    pub(super) fn exits(self) -> u8 {
        self.0 as u8 & ((1 << SIDES) - 1)
    }
}

/// How many sightings may wait to be written to a map's table.
const MOST_PENDING: usize = 6;

/// The latest sighting of each cell. Checkpoints and messages share the table until it changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Map {
    table: Arc<[Sighting]>,
    pending: [(u32, Sighting); MOST_PENDING],
    pending_len: usize,
}

impl Map {
    pub(super) fn unexplored(cells: u32) -> Self {
        let table = vec![Sighting::NONE; cells as usize].into();
        Self { table, pending: [(0, Sighting::NONE); MOST_PENDING], pending_len: 0 }
    }

    /// Returns the sighting of each cell. Call [`apply_pending`](Self::apply_pending) first.
    pub(super) fn sightings(&self) -> &[Sighting] {
        debug_assert_eq!(self.pending_len, 0);
        &self.table
    }

    /// Queues a sighting. Writing it at once would copy the table, which checkpoints share, for
    /// every update from the cluster.
    pub(super) fn record_later(&mut self, cell: u32, sighting: Sighting) {
        if self.pending_len == MOST_PENDING {
            self.apply_pending();
        }
        self.pending[self.pending_len] = (cell, sighting);
        self.pending_len += 1;
    }

    /// Writes the queued sightings to the table, and returns the table.
    pub(super) fn apply_pending(&mut self) -> &mut [Sighting] {
        let table = Arc::make_mut(&mut self.table);
        for &(cell, sighting) in &self.pending[..std::mem::take(&mut self.pending_len)] {
            table[cell as usize] = sighting;
        }
        table
    }

    pub(super) fn record(&mut self, cell: u32, sighting: Sighting) {
        self.apply_pending()[cell as usize] = sighting;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (own, other) in self.apply_pending().iter_mut().zip(other.sightings()) {
            own.0 = own.0.max(other.0);
        }
    }
}
