//! The models that come with Warpline. They use its public API only.
//!
//! Each has a struct of parameters, which is also its command-line flags.

mod parameter;
pub mod phold;

pub use parameter::ParameterError;
