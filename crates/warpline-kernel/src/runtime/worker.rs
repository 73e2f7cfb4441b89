//! What a scheduler and a partition know of each other. Neither side depends on the model's types.

use std::cell::Cell;

use super::watchdog::Heartbeat;
use super::{Load, Phase};
use crate::model::Key;

/// A partition, as a scheduler sees it.
pub(crate) trait Runnable: Send {
    /// Reads the mail, runs a slice of events before `horizon` but at least one, and posts their
    /// sends. The partition must be busy in the open epoch.
    fn step(&mut self, worker: &Worker<'_>, horizon: u64) -> Step;

    /// Reads the mail and lends the states that are asked for, but runs no event.
    fn lend(&mut self, worker: &Worker<'_>);
}

/// What a partition has left after a step.
pub(crate) enum Step {
    /// There is more to do: an event with this key, or else mail.
    Busy(Option<Key>),
    /// It is idle. The caller must tell [`Phase::leave`].
    Idle,
}

/// What a partition tells and asks the scheduler of the worker that runs it. Partitions are numbered
/// within the process here.
pub(crate) trait Scheduler {
    /// Whether a partition may go without a worker while it has something to do.
    fn shares_partitions(&self) -> bool;

    /// `partition` has mail for this epoch, from `time` on.
    fn announce(&self, _partition: usize, _time: u64, _was_idle: bool) {}

    /// A handler of this worker is waiting for a state of `partition`.
    fn assist(&self, _partition: usize, _worker: &Worker<'_>) {}
}

/// One thread during a phase.
pub(crate) struct Worker<'a> {
    pub(crate) index: usize,
    pub(crate) phase: &'a Phase<'a>,
    pub(crate) scheduler: &'a dyn Scheduler,
    /// What it has done so far. Its `time` is the useful time.
    pub(crate) load: Cell<Load>,
}

impl Worker<'_> {
    #[inline]
    pub(crate) fn heartbeat(&self) -> &Heartbeat {
        self.phase.setup.watchdog.heartbeat(self.index)
    }
}
