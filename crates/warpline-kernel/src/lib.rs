//! The engines of Warpline. Models use them through the crate `warpline`, which has the manual.

mod balance;
mod check;
pub mod collections;
mod cross_state;
mod distributed;
mod engine;
mod error;
mod fault;
mod groups;
mod gvt;
mod history;
#[doc(hidden)]
pub mod internal;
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
pub use {rand, rand_distr};
