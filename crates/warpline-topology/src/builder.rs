//! Graphs made in code.

use crate::error::TopologyError;
use crate::graph::GraphBuilder;
use crate::topology::Topology;

impl Topology {
    /// Starts a graph made of named links.
    pub fn builder() -> TopologyBuilder {
        TopologyBuilder::default()
    }
}

/// Makes a [`Topology`] from named links. Nodes are numbered in order of first mention.
///
/// Links with the same ends and delay are merged. Parallel links with different delays are kept,
/// and so are links from a node to itself.
///
/// ```
/// use warpline_topology::{Link, Topology};
///
/// let topology = Topology::builder()
///     .link("Rome", "Milan", 3.0)
///     .directed_link("Milan", "Turin", 1.5)
///     .build()?;
/// assert_eq!(topology.link(topology.find("Rome")?, 0), Link { to: 1, delay: 3.0 });
/// assert_eq!(topology.degree(topology.find("Turin")?), 0);
/// # Ok::<(), warpline_topology::TopologyError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct TopologyBuilder {
    graph: GraphBuilder,
    first_invalid: Option<(u32, u32, f64)>,
}

impl TopologyBuilder {
    /// Adds a node, unless it is there already. Links add their own ends, so this is only needed
    /// to fix the numbering or for a node without links.
    pub fn node(&mut self, name: impl AsRef<str>) -> &mut Self {
        self.graph.names.intern(name.as_ref());
        self
    }

    /// Adds a two-way link.
    pub fn link(&mut self, from: impl AsRef<str>, to: impl AsRef<str>, delay: f64) -> &mut Self {
        self.add(from.as_ref(), to.as_ref(), delay, false)
    }

    /// Adds a one-way link.
    pub fn directed_link(
        &mut self,
        from: impl AsRef<str>,
        to: impl AsRef<str>,
        delay: f64,
    ) -> &mut Self {
        self.add(from.as_ref(), to.as_ref(), delay, true)
    }

    /// Makes the topology. Fails if it has no nodes, or a delay was negative, infinite or NaN.
    pub fn build(&self) -> Result<Topology, TopologyError> {
        let names = &self.graph.names;
        if let Some((from, to, delay)) = self.first_invalid {
            let (from, to) = (names.name(from).to_owned(), names.name(to).to_owned());
            return Err(TopologyError::InvalidDelay { from, to, delay });
        }
        if names.count() == 0 {
            return Err(TopologyError::Empty);
        }
        Ok(Topology::stored(self.graph.clone().finish()))
    }

    fn add(&mut self, from: &str, to: &str, delay: f64, directed: bool) -> &mut Self {
        let (from, to) = (self.graph.names.intern(from), self.graph.names.intern(to));
        if delay.is_finite() && delay >= 0.0 {
            self.graph.link(from, to, delay, directed);
        } else {
            self.first_invalid.get_or_insert((from, to, delay));
        }
        self
    }
}
