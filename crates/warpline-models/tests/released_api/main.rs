//! Every public item of release 0.1.0, with its signature. The test is that this compiles.
//!
//! Each function has the released signature and passes its arguments on, or returns a value as
//! `impl Trait` to show that its type has the trait. Add to these files, and never change a line.
#![allow(dead_code, unused_imports, reason = "naming an item is the test")]
#![allow(clippy::implied_bounds_in_impls, reason = "every trait is named")]
#![allow(clippy::module_inception, reason = "each type has a module of its own name")]

mod datagrid;
mod flood;
mod network;
mod packets;
mod paths;
mod pcs;
mod phold;
mod phold_memory;
mod robots;
mod root;
