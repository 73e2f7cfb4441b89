//! The times at which a run stands still: each observation, and `until`.

use super::{Lp, Placement, Plan, world};
use crate::time::{Clock, NEVER};
use crate::{Error, Model, StopReason};

pub(crate) struct Schedule<M: Model> {
    /// The rank of `until`, or [`NEVER`].
    pub(crate) until: u64,
    interval: Option<M::Time>,
    observations: u64,
    next_observation: u64,
}

impl<M: Model> Clone for Schedule<M> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<M: Model> Schedule<M> {
    pub(crate) fn new(model: &M, until: Option<M::Time>) -> Result<Self, Error> {
        let zero = M::Time::default();
        let until = match until.or_else(|| model.default_until()) {
            Some(until) if until.is_valid() => until.rank(),
            Some(until) if until > zero => NEVER,
            Some(until) => {
                return Err(Error::invalid("until", format!("must be 0 or more, not {until}")));
            }
            None => NEVER,
        };
        let interval = model.observation_interval();
        if let Some(interval) =
            interval.filter(|&interval| !(interval.is_valid() && interval > zero))
        {
            let problem = format!("must be finite and above 0, not {interval}");
            return Err(Error::invalid("the observation interval", problem));
        }
        let next_observation = interval.map_or(NEVER, Clock::rank);
        Ok(Self { until, interval, observations: 0, next_observation })
    }

    /// A schedule with no observations that ends at rank `until`.
    pub(crate) fn unobserved_until(&self, until: u64) -> Self {
        Self { until, interval: None, observations: 0, next_observation: NEVER }
    }

    /// Only events before this rank may run for now.
    #[inline]
    pub(crate) fn barrier(&self) -> u64 {
        self.until.min(self.next_observation)
    }

    /// With every event before the barrier committed: why the run ends, unless an observation is due.
    pub(crate) fn end(&self, events_left: bool) -> Option<StopReason> {
        if events_left {
            (self.until < self.next_observation).then_some(StopReason::Until)
        } else {
            Some(StopReason::Exhausted)
        }
    }

    /// Runs the observation that is due, and returns its output and its fate.
    pub(crate) fn observe(
        &self,
        plan: &Plan<M>,
        shares: &[Vec<Lp<M>>],
        placement: &Placement,
    ) -> (Vec<u8>, Result<(), Error>) {
        let observe = |snapshot: &mut crate::Snapshot<M>| plan.model.observe(snapshot);
        world::show(plan, ("the observer", self.next_observation), shares, placement, &mut {
            observe
        })
    }

    pub(crate) fn observations(&self) -> u64 {
        self.observations
    }

    /// For a resumed run that has had `count` observations. Returns the rank of the last one's time.
    pub(crate) fn skip_observations(&mut self, count: u64) -> u64 {
        let time = |count: u64| {
            self.interval.map(|interval| interval.times(count)).filter(Clock::is_valid)
        };
        (self.observations, self.next_observation) =
            (count, time(count.saturating_add(1)).map_or(NEVER, Clock::rank));
        time(count).map_or(0, Clock::rank)
    }

    /// Moves on to the next observation. Multiplying, unlike adding, gathers no rounding error.
    pub(crate) fn advance(&mut self, model: &M) {
        self.observations += 1;
        let next = self.interval.map(|interval| interval.times(self.observations + 1));
        let next = model.next_observation().or(next);
        self.next_observation = next.filter(Clock::is_valid).map_or(NEVER, Clock::rank);
    }
}
