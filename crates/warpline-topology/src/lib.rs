//! Graphs that say which nodes are linked, and with what delay.
//!
//! A [`Topology`] is a generated shape, a graph [built](Topology::builder) in code, or a graph read
//! from a file. Its nodes are numbered from 0, so a model can use them as LP ids, and it never
//! changes, so all LPs can share it.
//!
//! The `warpline` crate re-exports this one as `warpline::topology`. Reading files needs the cargo
//! feature `topology-files` there, and the default feature `files` here.
//!
//! ```
//! use warpline_topology::Topology;
//!
//! let torus = Topology::torus(4, 3)?;
//! let neighbours: Vec<u32> = torus.links(0).map(|link| link.to).collect();
//! assert_eq!(neighbours, [1, 3, 4, 8]);
//! # Ok::<(), warpline_topology::TopologyError>(())
//! ```

mod builder;
mod error;
#[cfg(feature = "files")]
mod files;
#[cfg(feature = "files")]
mod format;
mod graph;
#[cfg(feature = "files")]
mod limits;
mod link;
mod message;
mod names;
#[cfg(feature = "files")]
mod problem;
mod shape;
mod suggest;
mod topology;

pub use builder::TopologyBuilder;
pub use error::TopologyError;
#[cfg(feature = "files")]
pub use files::ReadOptions;
#[cfg(feature = "files")]
pub use format::Format;
pub use link::Link;
#[cfg(feature = "files")]
pub use problem::FileProblem;
pub use topology::Topology;
