//! The `Topology` type: one interface to generated shapes and stored graphs.

use std::borrow::Cow;
use std::sync::Arc;

use crate::error::TopologyError;
use crate::graph::Graph;
use crate::link::Link;
use crate::shape::{self, Shape};

/// One or more uniquely named nodes, and the links between them. Cloning is cheap.
///
/// Generated shapes are computed on demand and take no memory, whatever their size. Their nodes
/// are named by their numbers, their delays are 1, and they have no self or duplicate links.
#[derive(Clone, Debug)]
pub struct Topology(Storage);

#[derive(Clone, Debug)]
enum Storage {
    Generated(Shape),
    Stored(Arc<Graph>),
}

impl Topology {
    /// Each node is linked to the next, and the last to the first. Fails for 0 nodes.
    pub fn ring(nodes: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Ring(nodes))
    }

    /// Node 0 is linked to every other. `nodes` counts the hub. Fails for 0 nodes.
    pub fn star(nodes: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Star(nodes))
    }

    /// Every node is linked to every other. Fails for 0 nodes.
    pub fn mesh(nodes: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Mesh(nodes))
    }

    /// Square cells, numbered row by row, each linked to the up to four that share a side.
    /// Fails for 0 cells or more than `u32::MAX`.
    pub fn square(width: u32, height: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Square(shape::Grid::new(width, height)?))
    }

    /// A [`square`](Self::square) grid whose rows and columns wrap around.
    pub fn torus(width: u32, height: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Torus(shape::Grid::new(width, height)?))
    }

    /// Hexagonal cells covering a rectangle, numbered row by row, each linked to the up to six
    /// that share a side. Odd rows sit half a cell to the right, and nothing wraps.
    /// Fails for 0 cells or more than `u32::MAX`.
    pub fn hexagon(width: u32, height: u32) -> Result<Self, TopologyError> {
        Self::generated(Shape::Hexagon(shape::Grid::new(width, height)?))
    }

    fn generated(shape: Shape) -> Result<Self, TopologyError> {
        if shape.nodes() == 0 {
            Err(TopologyError::Empty)
        } else {
            Ok(Self(Storage::Generated(shape)))
        }
    }

    pub(crate) fn stored(graph: Graph) -> Self {
        Self(Storage::Stored(Arc::new(graph)))
    }

    /// The number of nodes, at least 1.
    #[inline]
    pub fn nodes(&self) -> u32 {
        match &self.0 {
            Storage::Generated(shape) => shape.nodes(),
            Storage::Stored(graph) => graph.names.count(),
        }
    }

    /// The node's name, which [`find`](Self::find) turns back into the node.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn name(&self, node: u32) -> Cow<'_, str> {
        self.check(node);
        match &self.0 {
            Storage::Generated(_) => node.to_string().into(),
            Storage::Stored(graph) => graph.names.name(node).into(),
        }
    }

    /// The node with this name or, failing that, this id in its file. Case matters.
    /// The error suggests close names.
    pub fn find(&self, name: &str) -> Result<u32, TopologyError> {
        match &self.0 {
            Storage::Generated(shape) => shape.find(name),
            Storage::Stored(graph) => graph.find(name),
        }
    }

    /// The number of links out of the node, in constant time.
    ///
    /// # Panics
    /// If there is no such node.
    #[inline]
    #[track_caller]
    pub fn degree(&self, node: u32) -> u32 {
        self.check(node);
        match &self.0 {
            Storage::Generated(shape) => shape.degree(node),
            Storage::Stored(graph) => graph.links(node).len() as u32,
        }
    }

    /// One of the node's [`links`](Self::links), in constant time.
    ///
    /// # Panics
    /// If there is no such node, or `index` is not below its [`degree`](Self::degree).
    #[inline]
    #[track_caller]
    pub fn link(&self, node: u32, index: u32) -> Link {
        self.check(node);
        let link = match &self.0 {
            Storage::Generated(shape) => shape.link(node, index),
            Storage::Stored(graph) => graph.links(node).get(index as usize).copied(),
        };
        match link {
            Some(link) => link,
            None => panic!("node {node} has no link {index}: its degree is {}", self.degree(node)),
        }
    }

    /// The links out of the node, ordered by the node they lead to and then by delay.
    ///
    /// # Panics
    /// If there is no such node.
    #[inline]
    #[track_caller]
    pub fn links(&self, node: u32) -> impl ExactSizeIterator<Item = Link> {
        (0..self.degree(node)).map(move |index| self.link(node, index))
    }

    /// The smallest delay of any link, which is a safe lookahead. `None` if there are no links.
    pub fn min_delay(&self) -> Option<f64> {
        match &self.0 {
            Storage::Generated(shape) => (shape.nodes() > 1).then_some(shape::DELAY),
            Storage::Stored(graph) => graph.min_delay,
        }
    }

    /// One line that says how the file was read: its format, the columns or attribute that gave
    /// the ends and delays, and the numbers of nodes and links. The wording is for people, and may
    /// change. `None` for a topology that is not from a file.
    pub fn summary(&self) -> Option<&str> {
        match &self.0 {
            Storage::Generated(_) => None,
            Storage::Stored(graph) => graph.summary.as_deref(),
        }
    }

    /// What had to be guessed or skipped to read the file, as `file:line: text`.
    /// Show these to the user. Empty for a topology that is not from a file.
    pub fn warnings(&self) -> &[String] {
        match &self.0 {
            Storage::Generated(_) => &[],
            Storage::Stored(graph) => &graph.warnings,
        }
    }

    #[inline]
    #[track_caller]
    fn check(&self, node: u32) {
        let nodes = self.nodes();
        assert!(node < nodes, "no node {node}: the topology has nodes 0 to {}", nodes - 1);
    }
}
