//! Parallel discrete-event simulation that gives exactly the sequential result.
//!
//! Implement [`Model`] as plain sequential code, and a [`Simulation`] runs it speculatively on every
//! core. For a model and a seed, the committed events, final states, output, stop point and error
//! are the same on every [`Engine`] and any number of threads.
//!
//! ```
//! use warpline::prelude::*;
//!
//! struct Mesh {
//!     nodes: u32,
//! }
//!
//! impl Model for Mesh {
//!     type Time = f64; // or u64, for exact ticks
//!     type State = u64; // any Clone + Send
//!     type Event = ();
//!
//!     fn lps(&self) -> u32 {
//!         self.nodes
//!     }
//!
//!     fn init(&self, cx: &mut Context<Self>) -> u64 {
//!         cx.send(cx.id(), 1.0, ());
//!         0
//!     }
//!
//!     fn handle(&self, packets: &mut u64, _: &(), cx: &mut Context<Self>) {
//!         *packets += 1;
//!         let (to, delay) = (cx.random_lp(), cx.exponential(120.0));
//!         cx.send(to, delay, ());
//!     }
//! }
//!
//! let report = Simulation::new(Mesh { nodes: 1024 }).until(1e4).run()?;
//! assert_eq!(report.states.iter().sum::<u64>(), report.committed_events);
//! # Ok::<(), warpline::Error>(())
//! ```
//!
//! # Cargo features
//!
//! - `cli`: the standard command-line flags, for your own binary.
//! - `mpi`: runs on a [`Cluster`] of processes.
//! - `topology-files`: reading topologies from graph files.

mod balance;
mod check;
#[cfg(feature = "cli")]
pub mod cli;
pub mod collections;
mod cross_state;
mod distributed;
mod engine;
mod error;
mod fault;
mod groups;
mod gvt;
mod history;
pub mod memory;
mod model;
pub mod output;
mod portable;
mod queue;
mod report;
mod save;
mod simulation;
mod sync;
mod time;

pub use distributed::Cluster;
pub use engine::Engine;
pub use error::Error;
pub use fault::{Cause, Fault, Location, fail};
pub use history::Checkpoints;
pub use model::{Context, Model, Random, Snapshot};
pub use portable::{Identity, Portable};
pub use report::{
    CriticalPath, Digest, Estimate, Progress, Replication, Replications, Report, Results,
    Statistics, StopReason, Value,
};
pub use simulation::{Simulation, StopHandle};
pub use time::{Time, Timestamp};
#[doc(inline)]
pub use warpline_topology as topology;
pub use {rand, rand_distr};

/// What most models need.
pub mod prelude {
    pub use crate::{
        Context, Engine, Identity, Model, Portable, Report, Results, Simulation, Snapshot,
        StopReason,
    };
}

/// The manual's examples run as doctests. `manual` links to `docs`, so that a package has them too.
#[cfg(doctest)]
#[doc = include_str!("../manual/tutorial.md")]
#[doc = include_str!("../manual/output.md")]
#[doc = include_str!("../manual/cross-state.md")]
#[doc = include_str!("../manual/saving.md")]
struct Manual;
