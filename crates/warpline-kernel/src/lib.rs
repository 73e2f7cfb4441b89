//! The kernel of Warpline. Models use it through the crate `warpline`, which has the manual.
//!
//! Each module is a layer, and uses only those above it in this list: see `docs/architecture.md`.

mod model;

mod state;

mod runtime;

mod scheduler;

mod run;

pub use model::fault::{Cause, Fault, Location, fail};
#[doc(hidden)]
pub use model::output::{eprint as eprint_arguments, print as print_arguments};
pub use model::portable::{Identity, Portable};
pub use model::{
    Context, Error, Model, Random, Results, Sender, Snapshot, Time, Timer, Timestamp, Value,
    collections, stats,
};
#[doc(hidden)]
pub use run::internal;
pub use run::{
    Cluster, Estimate, PausedRun, Progress, Replication, Replications, Report, Simulation, Step,
    StopReason,
};
pub use runtime::{Choice, Decision, Statistics, StopHandle};
pub use scheduler::{CriticalPath, Engine};
pub use state::{Checkpoints, Digest, memory};
pub use {rand, rand_distr};

/// Output that appears only when its event commits, in the order of the sequential run.
pub mod output {
    pub use crate::model::output::Stream;
    #[doc(hidden)]
    pub use crate::model::output::{eprint, print};
    pub use crate::runtime::output::Forwarder;
}
