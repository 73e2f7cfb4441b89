//! What a run gives back.

use std::fmt;

use super::finish::Outcome;
use super::typed_world::TypedWorld;
use crate::model::stats::TimeSeries;
use crate::model::{Clock, Model, Results, Timestamp};
use crate::runtime::Statistics;
use crate::scheduler::CriticalPath;
use crate::state::Digest;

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
    /// What the observer [recorded](crate::Snapshot::record), in the order of the names' first use. A
    /// resumed run has only the points since the save.
    pub series: Vec<TimeSeries>,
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
    /// The engine's performance counters and timings.
    pub statistics: Statistics,
}

impl<M: Model> Report<M> {
    /// For a `world` that has been finished.
    pub(super) fn of(outcome: Outcome, world: TypedWorld<'_, M>) -> Self {
        Self {
            states: world.states,
            own_states: world.own_states,
            results: outcome.results,
            series: outcome.series,
            stop_reason: outcome.stop_reason,
            end_time: M::Time::from_time_key(outcome.end_time),
            committed_events: outcome.committed_events,
            digest: outcome.digest,
            critical_path: outcome.critical_path,
            statistics: outcome.statistics,
        }
    }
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
