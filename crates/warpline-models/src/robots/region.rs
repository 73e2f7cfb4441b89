//! Hexagonal cells with numbered sides, laid row by row over a square.

pub(super) const SIDES: usize = 6;
/// The offset to the neighbour on each side, in axial coordinates: east first, then clockwise.
const DIRECTIONS: [(i32, i32); SIDES] = [(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)];

/// The grid of cells. Odd rows lie half a cell to the east, and only the last row may be short.
#[derive(Clone, Debug)]
pub(super) struct Region {
    /// Each cell's neighbour on each side. On a side at the region's border, it is the cell itself.
    neighbours: Vec<[u32; SIDES]>,
    coordinates: Vec<(i32, i32)>,
}

impl Region {
    pub(super) fn new(cells: u32) -> Self {
        let (cells, width) = (cells as i32, (cells - 1).isqrt() as i32 + 1);
        let axial = |cell: i32| (cell % width - cell / width / 2, cell / width);
        let beyond = |cell: i32, (east, south): (i32, i32)| {
            let (diagonal, row) = (axial(cell).0 + east, axial(cell).1 + south);
            let column = diagonal + row / 2;
            let other = row * width + column;
            let exists = (0..width).contains(&column) && (0..cells).contains(&other);
            (if exists { other } else { cell }) as u32
        };
        Self {
            neighbours: (0..cells).map(|cell| DIRECTIONS.map(|way| beyond(cell, way))).collect(),
            coordinates: (0..cells).map(axial).collect(),
        }
    }

    pub(super) fn neighbours(&self, cell: u32) -> &[u32; SIDES] {
        &self.neighbours[cell as usize]
    }

    /// The moves from one cell to the other if there were no obstacles.
    pub(super) fn distance(&self, one: u32, other: u32) -> u32 {
        let (one, other) = (self.coordinates[one as usize], self.coordinates[other as usize]);
        let (diagonal, rows) = (one.0 - other.0, one.1 - other.1);
        diagonal.unsigned_abs().max(rows.unsigned_abs()).max((diagonal + rows).unsigned_abs())
    }
}
