//! Every public item of release 0.1.0, with its signature. The test is that this compiles.
//!
//! Each function has the released signature and passes its arguments on, or returns a value as
//! `impl Trait` to show that its type has the trait. None is called, so no engine is compiled.
//! Items with `#[doc(hidden)]` are not released. Add to these files, and never change a line.
#![allow(dead_code, unused_imports, reason = "naming an item is the test")]
#![allow(clippy::implied_bounds_in_impls, reason = "every trait is named")]
#![allow(clippy::module_inception, reason = "each type has a module of its own name")]

#[cfg(feature = "cli")]
mod cli;
mod context;
mod errors;
mod features;
mod macros;
mod memory;
mod output;
mod paths;
mod reexports;
mod report;
mod simulation;
mod time;
mod topology;
#[cfg(feature = "topology-files")]
mod topology_files;
mod traits;
