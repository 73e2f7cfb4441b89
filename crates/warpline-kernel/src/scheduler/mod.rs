//! The fourth layer: who runs which event next.
//!
//! | Module | Decides |
//! |---|---|
//! | [`sequential`] | One thread runs every event in order, with no history. It is the oracle. |
//! | [`optimistic`] | A partition runs ahead, in order or in a [`batch`], and rolls back for stragglers. |
//! | [`conservative`] | A partition runs the events of a safe window in batches. |
//! | [`dedicated`] | Each worker keeps one partition. |
//! | [`shared`] | Each worker takes whichever free partition has the earliest event. |
//!
//! The first three are event loops, and generic over the model. The other two are not.

mod batch;
mod check;
mod conservative;
mod critical_path;
mod dedicated;
mod optimistic;
mod sequential;
mod shared;

pub(crate) use check::{Rehearse, start_check};
pub use critical_path::CriticalPath;
pub(crate) use critical_path::PathFinder;
pub(crate) use sequential::{Sequential, SliceEnd};
pub(crate) use shared::{Grain, partitions_for};

use crate::model::{Error, Model};
use crate::runtime::sync::pin;
use crate::runtime::{Bookable, EventLoops, Phase, Runnable, ThreadPool};

/// How events are run. The choice changes the speed, never the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// One event after another, on the calling thread.
    Sequential,
    /// Time Warp: threads run their own LPs ahead, and undo what turns out to be premature.
    #[default]
    Optimistic,
    /// Threads run only events that the model's lookahead makes safe.
    Conservative,
    /// Threads own no LPs: each takes the earliest free ones from one shared pool.
    Shared,
}

/// A partition that any worker may book.
type Slot<'a> = crossbeam_utils::CachePadded<Bookable<&'a mut dyn Runnable>>;

pub(crate) fn event_loops<M: Model>() -> EventLoops<M> {
    EventLoops {
        in_order: optimistic::run_slice,
        buckets: optimistic::run_buckets,
        window: conservative::run_window,
    }
}

/// Runs `phase` to its end on the threads of `pool`.
pub(crate) fn run_phase(
    phase: &Phase<'_>,
    partitions: Vec<&mut dyn Runnable>,
    pool: &mut ThreadPool,
) -> Result<(), Error> {
    let slots: Vec<Slot<'_>> = partitions.into_iter().map(|it| Bookable::new(it).into()).collect();
    let workers = phase.setup.workers;
    let tickets = (slots.len() > workers).then(|| shared::Tickets::new(slots.len(), &pin()));
    pool.run(workers, &|index| {
        match &tickets {
            Some(tickets) => shared::work(phase, index, &slots, tickets),
            None => dedicated::work(phase, index, &slots[index]),
        }
        Ok(())
    })
}
