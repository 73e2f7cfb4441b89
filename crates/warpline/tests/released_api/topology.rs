//! `warpline::topology`.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

#[cfg(feature = "topology-files")]
use warpline::topology::{FileProblem, ReadOptions};
use warpline::topology::{Link, Topology, TopologyBuilder, TopologyError};

mod link {
    use super::*;

    fn literal(to: u32, delay: f64) -> Link {
        Link { to, delay }
    }

    fn auto_traits(this: Link) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Link) -> impl Clone + Copy + Debug + PartialEq {
        this
    }
}

mod topology {
    use super::*;

    #[cfg(feature = "topology-files")]
    fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Topology, TopologyError> {
        Topology::read(path, options)
    }

    fn ring(nodes: u32) -> Result<Topology, TopologyError> {
        Topology::ring(nodes)
    }

    fn star(nodes: u32) -> Result<Topology, TopologyError> {
        Topology::star(nodes)
    }

    fn mesh(nodes: u32) -> Result<Topology, TopologyError> {
        Topology::mesh(nodes)
    }

    fn square(width: u32, height: u32) -> Result<Topology, TopologyError> {
        Topology::square(width, height)
    }

    fn torus(width: u32, height: u32) -> Result<Topology, TopologyError> {
        Topology::torus(width, height)
    }

    fn hexagon(width: u32, height: u32) -> Result<Topology, TopologyError> {
        Topology::hexagon(width, height)
    }

    fn builder() -> TopologyBuilder {
        Topology::builder()
    }

    fn nodes(this: &Topology) -> u32 {
        Topology::nodes(this)
    }

    fn name(this: &Topology, node: u32) -> Cow<'_, str> {
        Topology::name(this, node)
    }

    fn find(this: &Topology, name: &str) -> Result<u32, TopologyError> {
        Topology::find(this, name)
    }

    fn degree(this: &Topology, node: u32) -> u32 {
        Topology::degree(this, node)
    }

    fn link(this: &Topology, node: u32, index: u32) -> Link {
        Topology::link(this, node, index)
    }

    fn links(this: &Topology, node: u32) -> impl ExactSizeIterator<Item = Link> {
        Topology::links(this, node)
    }

    fn min_delay(this: &Topology) -> Option<f64> {
        Topology::min_delay(this)
    }

    fn warnings(this: &Topology) -> &[String] {
        Topology::warnings(this)
    }

    fn auto_traits(this: Topology) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Topology) -> impl Clone + Debug {
        this
    }
}

mod topology_builder {
    use super::*;

    fn node(this: &mut TopologyBuilder, name: impl AsRef<str>) -> &mut TopologyBuilder {
        TopologyBuilder::node(this, name)
    }

    fn link(
        this: &mut TopologyBuilder,
        from: impl AsRef<str>,
        to: impl AsRef<str>,
        delay: f64,
    ) -> &mut TopologyBuilder {
        TopologyBuilder::link(this, from, to, delay)
    }

    fn directed_link(
        this: &mut TopologyBuilder,
        from: impl AsRef<str>,
        to: impl AsRef<str>,
        delay: f64,
    ) -> &mut TopologyBuilder {
        TopologyBuilder::directed_link(this, from, to, delay)
    }

    fn build(this: &TopologyBuilder) -> Result<Topology, TopologyError> {
        TopologyBuilder::build(this)
    }

    fn auto_traits(this: TopologyBuilder) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: TopologyBuilder) -> impl Clone + Debug + Default {
        this
    }
}

mod topology_error {
    use super::*;

    fn variants(this: TopologyError) {
        match this {
            TopologyError::Empty => {}
            TopologyError::GridTooLarge { width, height } => {
                let _: u32 = width;
                let _: u32 = height;
            }
            TopologyError::InvalidDelay { from, to, delay } => {
                let _: String = from;
                let _: String = to;
                let _: f64 = delay;
            }
            TopologyError::UnknownNumber { name, nodes } => {
                let _: String = name;
                let _: u32 = nodes;
            }
            TopologyError::UnknownNode { name, path, suggestions, examples, .. } => {
                let _: String = name;
                let _: Option<PathBuf> = path;
                let _: Vec<String> = suggestions;
                let _: Vec<String> = examples;
            }
            TopologyError::AmbiguousNode { name, path, candidates, .. } => {
                let _: String = name;
                let _: Option<PathBuf> = path;
                let _: Vec<String> = candidates;
            }
            #[cfg(feature = "topology-files")]
            TopologyError::File { path, line, problem, .. } => {
                let _: PathBuf = path;
                let _: Option<usize> = line;
                let _: FileProblem = problem;
            }
            _ => {}
        }
    }

    fn auto_traits(this: TopologyError) -> impl Send + Sync + Unpin {
        this
    }

    fn traits(this: TopologyError) -> impl Debug + std::error::Error + Display {
        this
    }
}
