//! The second layer: LPs, their pending events, and what it takes to undo events. It knows no threads.

mod counts;
mod digest;
mod executor;
mod history;
pub mod memory;
mod migration;
mod neighbours;
mod partition;
mod placement;
mod prefetcher;
mod profile;
mod queue;
mod replicas;
mod timers;

use std::cmp::Ordering;

pub(crate) use counts::Counts;
pub(crate) use digest::Committed;
pub use digest::Digest;
pub(crate) use executor::{Executor, Fate, Ran, final_fault, unless_ordinary};
pub use history::Checkpoints;
pub(crate) use history::{
    Account, Batch, Cancellation, DEAR_LOG_NANOSECONDS, Entry, Halt, History, Output, Replayer,
    Version,
};
pub(crate) use migration::Migration;
pub(crate) use neighbours::{Contact, Neighbours};
pub(crate) use partition::Partition;
pub(crate) use placement::Placement;
pub(crate) use prefetcher::{HEAP_DISTANCE, LP_DISTANCE, Prefetcher};
pub(crate) use profile::{Profile, Sample};
pub(crate) use queue::{AntiMessage, Chunk, Pending};
pub(crate) use replicas::{Due, Publications, Replicas, Update};
pub(crate) use timers::TimerTables;

/// A stable sort that is compiled once, for the places where a sort for each model is not worth its
/// build time. It takes linear time on input that is nearly sorted.
pub(crate) fn sort_indices(indices: &mut [u32], compare: &dyn Fn(u32, u32) -> Ordering) {
    indices.sort_by(|&a, &b| compare(a, b));
}
