//! The times at which a run stands still: each observation, `until`, and where the caller of a paused
//! run wants it next. All are time keys.

use super::{Plan, StopReason};
use crate::model::{NEVER, TimeScale};

pub(super) struct Schedule {
    scale: TimeScale,
    until: u64,
    interval: u64,
    /// How many observations there have been.
    pub(super) observations: u64,
    pub(super) next_observation: u64,
    /// Where a paused run is being advanced to. Until then it counts as `until`.
    pub(super) pause: Option<u64>,
}

impl Schedule {
    pub(super) fn new(&Plan { scale, until, interval, .. }: &Plan) -> Self {
        Self { scale, until, interval, observations: 0, next_observation: interval, pause: None }
    }

    fn until(&self) -> u64 {
        self.until.min(self.pause.unwrap_or(NEVER))
    }

    /// Only events before this time may run for now.
    pub(super) fn barrier(&self) -> u64 {
        self.until().min(self.next_observation)
    }

    /// With every event before the barrier committed: why the run ends, unless an observation is due.
    pub(super) fn end(&self, has_events: bool) -> Option<StopReason> {
        if has_events {
            (self.until() < self.next_observation).then_some(StopReason::Until)
        } else {
            Some(StopReason::Exhausted)
        }
    }

    /// Multiplying, unlike adding, gathers no rounding error.
    fn time_of(&self, observation: u64) -> u64 {
        if self.interval == NEVER { NEVER } else { self.scale.times(self.interval, observation) }
    }

    /// For a resumed run that has had `count` observations. Returns the time of the last, or 0.
    pub(super) fn skip_observations(&mut self, count: u64) -> u64 {
        (self.observations, self.next_observation) = (count, self.time_of(count.saturating_add(1)));
        self.last_observation()
    }

    /// The time of the last observation, or 0.
    pub(super) fn last_observation(&self) -> u64 {
        Some(self.time_of(self.observations)).filter(|&time| time != NEVER).unwrap_or(0)
    }

    /// Moves on to the next observation, which is at the time that the model has `chosen`, if it has.
    pub(super) fn advance(&mut self, chosen: Option<u64>) {
        self.observations += 1;
        self.next_observation = chosen.unwrap_or_else(|| self.time_of(self.observations + 1));
    }
}
