//! What a robot knows of the region.

use std::sync::Arc;

use super::region::SIDES;

/// A cell's exits and the second in which they were seen, packed so that the later is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

/// The latest sighting of each cell. Checkpoints and messages share it until it changes.
#[derive(Clone, Debug)]
pub(super) struct Map(Arc<[Sighting]>);

impl Map {
    pub(super) fn blank(cells: u32) -> Self {
        Self(vec![Sighting::NONE; cells as usize].into())
    }

    pub(super) fn sightings(&self) -> &[Sighting] {
        &self.0
    }

    pub(super) fn note(&mut self, cell: u32, sighting: Sighting) {
        Arc::make_mut(&mut self.0)[cell as usize] = sighting;
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        for (own, other) in Arc::make_mut(&mut self.0).iter_mut().zip(other.sightings()) {
            own.0 = own.0.max(other.0);
        }
    }
}
