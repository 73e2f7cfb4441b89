//! The file formats that can be read.

use std::fmt;

/// A format of graph files. [`Topology::read`](crate::Topology::read) detects it, unless
/// [`ReadOptions::with_format`](crate::ReadOptions::with_format) chooses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A table with one link in each row, such as `from to [delay]`.
    EdgeList,
    /// A square table in which the cell in row `i` and column `j` is the delay from `i` to `j`.
    AdjacencyMatrix,
    /// GraphML.
    Graphml,
    /// The Graph Modelling Language.
    Gml,
    /// The DOT language of Graphviz.
    Dot,
    /// The Trivial Graph Format.
    Tgf,
    /// A Pajek network.
    Pajek,
    /// A Matrix Market matrix, sparse or dense.
    MatrixMarket,
    /// A DIMACS shortest-path (`p sp`) or colouring (`p edge`) graph.
    Dimacs,
    /// A METIS or Chaco graph.
    Metis,
    /// A network of the KONECT collection, which may be bipartite.
    Konect,
}

impl Format {
    /// Every format. Later versions may add more.
    pub const ALL: &[Self] = &[
        Self::EdgeList,
        Self::AdjacencyMatrix,
        Self::Graphml,
        Self::Gml,
        Self::Dot,
        Self::Tgf,
        Self::Pajek,
        Self::MatrixMarket,
        Self::Dimacs,
        Self::Metis,
        Self::Konect,
    ];

    /// The name on the command line, such as `matrix-market`.
    pub fn name(self) -> &'static str {
        self.spellings().0
    }

    /// The name on the command line, and the name in a sentence.
    fn spellings(self) -> (&'static str, &'static str) {
        match self {
            Self::EdgeList => ("edge-list", "an edge list"),
            Self::AdjacencyMatrix => ("adjacency-matrix", "an adjacency matrix"),
            Self::Graphml => ("graphml", "GraphML"),
            Self::Gml => ("gml", "GML"),
            Self::Dot => ("dot", "Graphviz DOT"),
            Self::Tgf => ("tgf", "TGF"),
            Self::Pajek => ("pajek", "Pajek"),
            Self::MatrixMarket => ("matrix-market", "Matrix Market"),
            Self::Dimacs => ("dimacs", "DIMACS"),
            Self::Metis => ("metis", "METIS"),
            Self::Konect => ("konect", "KONECT"),
        }
    }
}

/// The name for a sentence such as "read as …": `Matrix Market`, or `an edge list`.
impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.spellings().1)
    }
}
