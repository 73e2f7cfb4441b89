//! Generated shapes, whose links are computed from node numbers and never stored.

use crate::error::TopologyError;
use crate::link::Link;

/// The delay of every generated link.
pub(super) const DELAY: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Ring(u32),
    Star(u32),
    Mesh(u32),
    Square(Grid),
    Torus(Grid),
    Hexagon(Grid),
}

impl Shape {
    #[inline]
    pub fn nodes(self) -> u32 {
        match self {
            Self::Ring(nodes) | Self::Star(nodes) | Self::Mesh(nodes) => nodes,
            Self::Square(grid) | Self::Torus(grid) | Self::Hexagon(grid) => {
                grid.width * grid.height
            }
        }
    }

    pub fn find(self, name: &str) -> Result<u32, TopologyError> {
        let nodes = self.nodes();
        let node = name.trim().parse().ok().filter(|&node| node < nodes);
        node.ok_or_else(|| TopologyError::UnknownNumber { name: name.to_owned(), nodes })
    }

    #[inline]
    pub fn degree(self, node: u32) -> u32 {
        match self.neighbours(node) {
            Neighbours::AllOthers => self.nodes() - 1,
            Neighbours::Listed(list) => list.count as u32,
        }
    }

    #[inline]
    pub fn link(self, node: u32, index: u32) -> Option<Link> {
        let to = match self.neighbours(node) {
            Neighbours::AllOthers => {
                (index < self.nodes() - 1).then(|| index + u32::from(index >= node))?
            }
            Neighbours::Listed(list) => *list.nodes[..list.count].get(index as usize)?,
        };
        Some(Link { to, delay: DELAY })
    }

    #[inline]
    fn neighbours(self, node: u32) -> Neighbours {
        Neighbours::Listed(match self {
            Self::Mesh(_) => return Neighbours::AllOthers,
            Self::Star(_) if node == 0 => return Neighbours::AllOthers,
            Self::Star(_) => NeighbourList { nodes: [0; 6], count: 1 },
            Self::Ring(nodes) => Grid { width: nodes, height: 1 }.square(node, true),
            Self::Square(grid) => grid.square(node, false),
            Self::Torus(grid) => grid.square(node, true),
            Self::Hexagon(grid) => grid.hexagon(node),
        })
    }
}

enum Neighbours {
    AllOthers,
    Listed(NeighbourList),
}

/// Up to six nodes, in ascending order.
#[derive(Default)]
struct NeighbourList {
    nodes: [u32; 6],
    count: usize,
}

impl NeighbourList {
    /// Adds a neighbour if it `exists`. `node` is a closure because the number of a cell outside
    /// the grid may overflow.
    #[inline]
    fn push_if(&mut self, exists: bool, node: impl FnOnce() -> u32) {
        if exists {
            self.nodes[self.count] = node();
            self.count += 1;
        }
    }
}

/// A rectangle of cells whose count fits a `u32`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    width: u32,
    height: u32,
}

impl Grid {
    pub fn new(width: u32, height: u32) -> Result<Self, TopologyError> {
        match width.checked_mul(height) {
            Some(_) => Ok(Self { width, height }),
            None => Err(TopologyError::GridTooLarge { width, height }),
        }
    }

    #[inline]
    fn square(self, node: u32, wrap: bool) -> NeighbourList {
        let Self { width, height } = self;
        let (row, column) = (node / width, node % width);
        let (last_row, last_column) = (height - 1, width - 1);
        // With one or two cells in a direction, wrapping would add a self link or a duplicate link.
        let (wrap_rows, wrap_columns) = (wrap && height > 2, wrap && width > 2);
        let mut list = NeighbourList::default();
        list.push_if(wrap_rows && row == last_row, || column);
        list.push_if(row > 0, || node - width);
        list.push_if(wrap_columns && column == last_column, || node - last_column);
        list.push_if(column > 0, || node - 1);
        list.push_if(column < last_column, || node + 1);
        list.push_if(wrap_columns && column == 0, || node + last_column);
        list.push_if(row < last_row, || node + width);
        list.push_if(wrap_rows && row == 0, || node + last_row * width);
        list
    }

    #[inline]
    fn hexagon(self, node: u32) -> NeighbourList {
        let Self { width, height } = self;
        let (row, column) = (node / width, node % width);
        let (up, down) = (row > 0, row < height - 1);
        let (left, right) = (column > 0, column < width - 1);
        let shifted = row % 2 == 1;
        let mut list = NeighbourList::default();
        list.push_if(up && left && !shifted, || node - width - 1);
        list.push_if(up, || node - width);
        list.push_if(up && right && shifted, || node - width + 1);
        list.push_if(left, || node - 1);
        list.push_if(right, || node + 1);
        list.push_if(down && left && !shifted, || node + width - 1);
        list.push_if(down, || node + width);
        list.push_if(down && right && shifted, || node + width + 1);
        list
    }
}
