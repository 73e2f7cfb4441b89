//! The models that come with Warpline. They use its public API only.
//!
//! Each has a struct of parameters, which is also its command-line flags. Their states, events and
//! identities are in save files, so a change to those needs a migration.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::pcs::{Parameters, Pcs};
//!
//! let mut parameters = Parameters::default();
//! (parameters.cells, parameters.channels) = (16, 20);
//! let report = Simulation::new(Pcs::new(parameters)?).until(600.0).run()?;
//! assert!(report.results.number("blocked_calls") < report.results.number("offered_calls"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
pub mod datagrid;
mod fan_out;
mod figures;
pub mod flood;
pub mod gates;
mod hash;
pub mod network;
pub mod neurons;
pub mod packets;
mod parameter;
pub mod pcs;
pub mod phold;
pub mod phold_memory;
pub mod robots;

pub use access::Access;
pub use parameter::ParameterError;
