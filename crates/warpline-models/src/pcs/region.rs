//! Hexagonal cells that cover a square.

use warpline::topology::{Topology, TopologyError};

/// The first `cells` cells of a nearly square grid, so only the last row may be short.
#[derive(Clone, Debug)]
pub(super) struct Region {
    grid: Topology,
    cells: u32,
}

impl Region {
    pub(super) fn new(cells: u32) -> Result<Self, TopologyError> {
        let width = cells.saturating_sub(1).isqrt() + 1;
        Ok(Self { grid: Topology::hexagon(width, cells.div_ceil(width))?, cells })
    }

    pub(super) fn neighbours(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.grid.links(cell).map(|link| link.to).filter(|&to| to < self.cells)
    }
}
