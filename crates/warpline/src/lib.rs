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

pub mod output;

#[cfg(feature = "cli")]
#[doc(inline)]
pub use warpline_flags as cli;
#[doc(hidden)]
pub use warpline_kernel::fail;
pub use warpline_kernel::{
    Cause, Checkpoints, Choice, Cluster, Context, CriticalPath, Decision, Digest, Engine, Error,
    Estimate, Fault, Identity, Location, Model, PausedRun, Portable, Progress, Random, Replication,
    Replications, Report, Results, Sender, Simulation, Snapshot, Statistics, Step, StopHandle,
    StopReason, Time, Timer, Timestamp, Value, collections, eprint, eprintln, memory, print,
    println, rand, rand_distr, stats,
};
#[doc(inline)]
pub use warpline_topology as topology;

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
#[doc = include_str!("../manual/timers.md")]
#[doc = include_str!("../manual/cross-state.md")]
#[doc = include_str!("../manual/saving.md")]
#[doc = include_str!("../manual/stepping.md")]
#[doc = include_str!("../manual/debugging.md")]
#[doc = include_str!("../manual/statistics.md")]
#[doc = include_str!("../manual/coming-from.md")]
struct Manual;
