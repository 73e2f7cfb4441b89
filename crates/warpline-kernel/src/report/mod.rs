//! What a run gives back.

mod critical_path;
mod digest;
pub(crate) mod recorder;
#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod recording;
mod replications;
mod results;
mod student;

use std::fmt;
use std::time::Duration;

pub use critical_path::CriticalPath;
pub(crate) use critical_path::PathFinder;
pub use digest::Digest;
pub(crate) use digest::Tally;
pub(crate) use recorder::Recorder;
pub(crate) use recording::Load;
pub use replications::{Estimate, Replication, Replications};
pub use results::{Results, Value};

use crate::{Model, Timestamp};

/// The outcome of a run. All but the [`statistics`](Self::statistics) are the same for a model
/// and a seed, whatever the engine and its options, unless the run was interrupted.
#[non_exhaustive]
pub struct Report<M: Model> {
    /// The final states, by LP id. It is empty on a cluster, where no rank has them all.
    pub states: Vec<M::State>,
    /// On a cluster, this rank's LPs with their final states, in the order of ids. Otherwise empty.
    pub own_states: Vec<(u32, M::State)>,
    /// What [`Model::finish`] recorded.
    pub results: Results,
    /// Why the run ended.
    pub stop_reason: StopReason,
    /// `until` if the run reached it, and otherwise the time of the last event (zero if none).
    pub end_time: M::Time,
    /// The number of events that happened.
    pub committed_events: u64,
    /// Present if [asked for](crate::Simulation::with_digest).
    pub digest: Option<Digest>,
    /// Present if [asked for](crate::Simulation::with_critical_path).
    pub critical_path: Option<CriticalPath>,
    /// How the engine fared.
    pub statistics: Statistics,
}

impl<M: Model> fmt::Debug for Report<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("results", &self.results)
            .field("stop_reason", &self.stop_reason)
            .field("end_time", &self.end_time)
            .field("committed_events", &self.committed_events)
            .field("digest", &self.digest)
            .field("statistics", &self.statistics)
            .finish_non_exhaustive()
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StopReason {
    /// Events are left, but none before `until`.
    Until,
    /// No event is left.
    Exhausted,
    /// An event called [`Context::stop`](crate::Context::stop).
    Stopped,
    /// Every LP is [done](Model::is_done).
    AllDone,
    /// The [`StopHandle`](crate::StopHandle) was used.
    Interrupted,
}

impl fmt::Display for StopReason {
    /// The name that the statistics file uses.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Until => "until",
            Self::Exhausted => "exhausted",
            Self::Stopped => "stopped",
            Self::AllDone => "all_done",
            Self::Interrupted => "interrupted",
        })
    }
}

/// The work that an engine did. It varies from run to run.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Statistics {
    /// The threads that ran events: as many as asked for, but at most one for each LP.
    pub threads: usize,
    /// The processes that those threads were in.
    pub ranks: usize,
    /// Committed events from before the save point that the run resumed from. No other count has them.
    pub resumed_events: u64,
    /// Events run, whether they were committed or rolled back. Coasting forward is not included.
    pub processed_events: u64,
    /// Events that were run and undone.
    pub rolled_back_events: u64,
    /// Times that a straggler or an anti-message sent an LP back.
    pub rollbacks: u64,
    /// Sends that were cancelled.
    pub anti_messages: u64,
    /// Processed events that the shared engine knew, by the lookahead, to be safe from stragglers.
    pub safe_events: u64,
    /// Copies taken of a state.
    pub checkpoints: u64,
    /// Events run again to get from a checkpoint to the point of a rollback.
    pub coasted_events: u64,
    /// LPs that processed events visited or peeked at.
    pub visits: u64,
    /// Those of them that had to be borrowed from another thread.
    pub rendezvous: u64,
    /// Groups that were formed.
    pub groups: u64,
    /// For how much simulated time a group kept the same members, on average.
    pub mean_group_lifetime: f64,
    /// Times that an LP moved to another thread.
    pub migrations: u64,
    /// Events that the optimistic engine ran on one thread, because that was or might be faster.
    pub solo_events: u64,
    /// Times that global virtual time was computed.
    pub gvt_rounds: u64,
    /// The real time that the run took.
    #[cfg_attr(feature = "cli", serde(rename = "wall_seconds", serialize_with = "seconds"))]
    pub wall_time: Duration,
    /// The most memory that the whole process, or the largest rank, has had resident. Outside Linux:
    /// at the run's end.
    pub peak_memory_bytes: u64,
}

#[cfg(feature = "cli")]
fn seconds<S: serde::Serializer>(time: &Duration, into: S) -> Result<S::Ok, S::Error> {
    into.serialize_f64(time.as_secs_f64())
}

impl Statistics {
    /// The share of processed events that were committed, from 0 to 1.
    pub fn efficiency(&self) -> f64 {
        1.0 - self.rolled_back_events as f64 / self.processed_events.max(1) as f64
    }

    /// Adds one worker's counts.
    pub(crate) fn absorb(&mut self, worker: &Self) {
        self.counts()
            .into_iter()
            .zip(worker.clone().counts())
            .for_each(|(sum, count)| *sum += *count);
    }

    /// The counts that add up over workers and ranks.
    pub(crate) fn counts(&mut self) -> [&mut u64; 9] {
        [
            &mut self.processed_events,
            &mut self.rolled_back_events,
            &mut self.rollbacks,
            &mut self.anti_messages,
            &mut self.safe_events,
            &mut self.visits,
            &mut self.rendezvous,
            &mut self.checkpoints,
            &mut self.coasted_events,
        ]
    }
}

/// How far a run has come, for [`Simulation::with_progress`](crate::Simulation::with_progress).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// No event before this time is left.
    pub time: Timestamp,
    /// The run's `until`, if it has one.
    pub until: Option<Timestamp>,
    /// The events committed so far.
    pub committed_events: u64,
}
