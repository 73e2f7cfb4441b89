//! What a robot knows of the region.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::region::SIDES;

/// A cell's exits and the second in which they were seen, packed so that the later is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Sighting(i32);

impl Sighting {
    const NONE: Self = Self(i32::MIN);
    /// The first time that does not fit: about a year.
    pub(super) const END: f64 = (1_u32 << (31 - SIDES)) as f64;

    pub(super) fn new(time: f64, exits: u8) -> Self {
        Self((time as i32) << SIDES | i32::from(exits))
    }

    pub(super) fn is_known(self) -> bool {
        self != Self::NONE
    }

    /// For a cell that was never seen, a year before the start.
    pub(super) fn second(self) -> i32 {
        self.0 >> SIDES
    }

    /// A bit for each open side. A cell that was never seen has none.
    pub(super) fn exits(self) -> u8 {
        self.0 as u8 & ((1 << SIDES) - 1)
    }
}

/// The sightings that may wait in a map's margin.
const MARGIN: usize = 6;

/// The latest sighting of each cell. Checkpoints and messages share the table until it changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Map {
    table: Arc<[Sighting]>,
    margin: [(u32, Sighting); MARGIN],
    jotted: usize,
}

impl Map {
    pub(super) fn blank(cells: u32) -> Self {
        let table = vec![Sighting::NONE; cells as usize].into();
        Self { table, margin: [(0, Sighting::NONE); MARGIN], jotted: 0 }
    }

    /// The map must be [settled](Self::settle).
    pub(super) fn sightings(&self) -> &[Sighting] {
        debug_assert_eq!(self.jotted, 0);
        &self.table
    }

    /// Keeps a sighting for later, so that a mate's news does not cost a copy of the table.
    pub(super) fn jot(&mut self, cell: u32, sighting: Sighting) {
        if self.jotted == MARGIN {
            self.settle();
        }
        self.margin[self.jotted] = (cell, sighting);
        self.jotted += 1;
    }

    /// Moves what was jotted into the table.
    pub(super) fn settle(&mut self) -> &mut [Sighting] {
        let table = Arc::make_mut(&mut self.table);
        for &(cell, sighting) in &self.margin[..std::mem::take(&mut self.jotted)] {
            table[cell as usize] = sighting;
        }
        table
    }

    pub(super) fn note(&mut self, cell: u32, sighting: Sighting) {
        self.settle()[cell as usize] = sighting;
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        for (own, other) in self.settle().iter_mut().zip(other.sightings()) {
            own.0 = own.0.max(other.0);
        }
    }
}
