//! Maps and sets that iterate in the same order in every run.
//!
//! The standard `HashMap` iterates in a random order, so a handler that loops over one is not
//! deterministic. These are as fast to look up, and iterate in the order of insertion.
//! `BTreeMap` and `BTreeSet` are deterministic too.

pub use indexmap::{IndexMap, IndexSet};
