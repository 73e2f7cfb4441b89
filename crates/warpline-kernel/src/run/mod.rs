//! The fifth layer: a run as a paused world that is advanced, observed, saved and finished.
//!
//! [`Simulation`] gathers the options. They become a [`Plan`], the model becomes a [`World`], and a
//! [`Run`](advance::Run) drives it. Only the world is generic over the model. A [`PausedRun`] lets
//! the caller drive it instead.

mod advance;
mod arrange;
mod cluster;
mod finish;
mod injections;
#[allow(missing_docs, reason = "it is no part of the public API")]
pub mod internal;
mod launch;
mod logging;
mod logs;
mod outlet;
mod paused;
mod phases;
mod plan;
mod portable;
mod remote_states;
mod replicate;
mod replications;
mod report;
mod resources;
mod save;
mod schedule;
mod series;
mod simulation;
mod start;
mod stepper;
mod student;
mod typed_world;
mod world;

pub use cluster::Cluster;
use outlet::Outlet;
pub use paused::{PausedRun, Step};
use plan::{Plan, Settings};
pub use replications::{Estimate, Replication, Replications};
pub use report::{Progress, Report, StopReason};
use schedule::Schedule;
use series::Series;
pub use simulation::Simulation;
use world::World;
