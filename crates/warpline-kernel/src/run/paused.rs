//! A run that its caller advances, looks at and feeds. All that does not depend on the model's types is
//! in the [`Stepper`].

use std::fmt;

use super::stepper::Stepper;
use super::typed_world::TypedWorld;
use super::{Report, Simulation, StopReason};
use crate::model::{Clock, Envelope, Error, Model, Sender, Snapshot};

/// A run that goes on only when it is told to: see [`Simulation::start`].
///
/// Between calls, every event that has run is committed, its output is flushed, and the threads sleep.
/// Dropping it ends the run, with no [`Model::finish`] and no save.
///
/// A call that is [refused](Error::is_refusal) for its arguments changes nothing. Any other error ends
/// the run, and all later calls fail.
///
/// On a cluster, every rank must make the same calls with the same arguments, and gets the same answers.
#[must_use = "a paused run does nothing until it is advanced"]
pub struct PausedRun<'a, M: Model> {
    stepper: Stepper<'a>,
    world: TypedWorld<'a, M>,
}

/// The event that [`PausedRun::step`] has run.
#[non_exhaustive]
pub struct Step<M: Model> {
    /// Its time.
    pub time: M::Time,
    /// The LP that handled it.
    pub lp: u32,
    /// Where it came from.
    pub sender: Sender,
    /// What was sent.
    pub event: M::Event,
}

impl<'a, M: Model + 'a> Simulation<'a, M> {
    /// Builds the LPs, or [resumes](Self::with_resume) them, and pauses before the first event.
    ///
    /// ```
    /// # use warpline::prelude::*;
    /// # struct Counter;
    /// # impl Model for Counter {
    /// #     type Time = u64;
    /// #     type State = u32;
    /// #     type Event = u32;
    /// #     fn lps(&self) -> u32 { 2 }
    /// #     fn init(&self, _: &mut Context<Self>) -> u32 { 0 }
    /// #     fn handle(&self, sum: &mut u32, more: &u32, _: &mut Context<Self>) { *sum += more }
    /// # }
    /// let mut run = Simulation::new(Counter).start()?;
    /// run.inject(1, 5, 40)?;
    /// run.inject(1, 10, 2)?;
    /// run.advance_to(10)?;
    /// assert_eq!(*run.snapshot()?.state(1), 40);
    /// assert_eq!(run.finish()?.states, [0, 42]);
    /// # Ok::<(), warpline::Error>(())
    /// ```
    pub fn start(self) -> Result<PausedRun<'a, M>, Error> {
        let (plan, options, mut world) = self.into_parts()?;
        let mut stepper = Stepper::start(plan, options, &mut world)?;
        let injected = world.injected_times();
        stepper.count_injections(&mut world, injected)?;
        Ok(PausedRun { stepper, world })
    }
}

impl<M: Model> PausedRun<'_, M> {
    /// How far the run has come: the time that it was last advanced to, or that of the last event
    /// after a [step](Self::step), a stop or a resume.
    pub fn now(&self) -> M::Time {
        M::Time::from_time_key(self.stepper.now)
    }

    /// The number of events that have happened.
    pub fn committed_events(&self) -> u64 {
        self.stepper.committed_events
    }

    /// Runs exactly the events before `time`, on all threads, and the observations up to and including
    /// it. It goes no further than [`until`](Simulation::until). A time before [`now`](Self::now) is
    /// refused.
    ///
    /// Returns `None` if there is more to run, and otherwise why there is not. After
    /// [`Exhausted`](StopReason::Exhausted), [injecting](Self::inject) an event lets the run go on.
    pub fn advance_to(&mut self, time: M::Time) -> Result<Option<StopReason>, Error> {
        self.stepper.advance_to(self.world.resume(), time.into())
    }

    /// Runs the next event, after any observations that are due, and returns it. Returns `None` if the
    /// run has ended, or has no event before [`until`](Simulation::until).
    pub fn step(&mut self) -> Result<Option<Step<M>>, Error> {
        self.world.resume().begin_step();
        let has_run = self.stepper.run_to_first_stop(&mut self.world);
        let own = self.world.end_step();
        if !has_run? {
            return Ok(None);
        }
        let is_complete = self.world.is_complete();
        let earliest = self.world.earliest_of_all_ranks(self.stepper.plan(), own);
        let (envelope, stops) = self.stepper.unless_failed(earliest)?;
        self.stepper.end_step(stops, is_complete)?;
        let Envelope { key, to, event, .. } = envelope;
        let time = M::Time::from_time_key(key.time);
        Ok(Some(Step { time, lp: to, sender: key.origin(), event }))
    }

    /// Adds `event` for `lp` at the absolute `time`, whatever the lookahead.
    ///
    /// It takes the place in the [order](Model) of an event that `init` of one more LP, after all others,
    /// had sent. Events injected for one time keep the order of the calls. So the same injections give the
    /// same result, wherever the run was paused, saved or resumed.
    ///
    /// It refuses an unknown LP, a time that is not finite or is before [`now`](Self::now), and one at
    /// which an event has already run. An event beyond the run's end is accepted, and never runs.
    pub fn inject(&mut self, lp: u32, time: M::Time, event: M::Event) -> Result<(), Error> {
        if let (key, Some(partition)) = self.stepper.admit(lp, time.into())? {
            self.world.inject(partition, Envelope { key, to: lp, incarnation: 0, event });
        }
        Ok(())
    }

    /// Every LP's state at [`now`](Self::now). On a cluster this copies all states to every rank.
    ///
    /// Text that is written to this snapshot goes straight to the process's standard output.
    pub fn snapshot(&mut self) -> Result<Snapshot<'_, M>, Error> {
        if let Some(encoded) = self.stepper.gather_states(self.world.resume())? {
            let decoded = self.world.decode_states(self.stepper.placement()?, &encoded);
            self.stepper.unless_failed(decoded)?;
        }
        let now = self.now();
        Ok(self.world.paused_snapshot(now, self.stepper.placement()?))
    }

    /// Saves the run as it is now, injected events included, to the file of
    /// [`with_save`](Simulation::with_save). It is refused if there is none.
    pub fn save(&mut self) -> Result<(), Error> {
        self.stepper.save(self.world.resume())
    }

    /// Runs to the end, as [`Simulation::run`] does. The report's wall time leaves out the pauses.
    pub fn finish(mut self) -> Result<Report<M>, Error> {
        let outcome = self.stepper.finish(self.world.resume())?;
        Ok(Report::of(outcome, self.world))
    }
}

impl<M: Model> fmt::Debug for PausedRun<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PausedRun")
            .field("now", &self.now())
            .field("committed_events", &self.committed_events())
            .finish_non_exhaustive()
    }
}

impl<M: Model> Clone for Step<M> {
    fn clone(&self) -> Self {
        Self { event: self.event.clone(), ..*self }
    }
}

impl<M: Model<Event: fmt::Debug>> fmt::Debug for Step<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Step")
            .field("time", &self.time)
            .field("lp", &self.lp)
            .field("sender", &self.sender)
            .field("event", &self.event)
            .finish()
    }
}
