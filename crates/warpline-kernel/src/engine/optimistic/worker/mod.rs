//! One thread's loop: run a slice of events, exchange mail, and take part in GVT.

mod ending;
mod guests;
mod mail;
mod rounds;
mod slice;
mod visitors;

pub(super) use ending::Departure;

use super::allowance::Allowance;
use super::clocks::ClockReader;
use super::crew::Crew;
use super::halts::Gate;
use super::post::{Message, Post, Wiring};
use super::rendezvous::Desk;
use super::stress::Stress;
use super::watchdog::Vitals;
use super::window::Window;
use crate::balance::Survey;
use crate::engine::threads::Backoff;
use crate::engine::{Executor, Schedule, Share};
use crate::fault::Alarm;
use crate::history::{Saver, Timeline};
use crate::output::Spool;
use crate::time::{Key, Moment};
use crate::{Error, Model};
use rounds::Round;
use slice::Slice;
use visitors::Visitors;

pub(super) struct Worker<'a, M: Model, S: Saver<M>> {
    /// Its number in this process.
    id: usize,
    crew: &'a Crew<'a, M>,
    vitals: &'a Vitals,
    executor: Executor<'a, M>,
    timeline: Timeline<M, S>,
    post: Post<'a, M>,
    inbox: Vec<Message<M>>,
    schedule: Schedule<M>,
    clocks: ClockReader<'a>,
    window: Window,
    /// Where the window ended when it was last worked out.
    horizon: u64,
    allowance: Allowance,
    gvt: Moment,
    round: Round,
    gate: Gate<M>,
    /// The event that the watchdog last stopped. Until GVT passes it, nothing is run on speculation.
    abandoned: Option<Key>,
    /// Whether cross-state access has been seen here, so that events must be able to wait.
    hosts_visits: bool,
    desk: Desk<M, S>,
    visitors: Visitors<'a, M, S>,
    /// Present while the governor wants to know where the time goes.
    survey: Option<Survey>,
    stress: Option<Stress>,
}

impl<'a, M: Model, S: Saver<M>> Worker<'a, M, S> {
    pub(super) fn new(
        id: usize,
        crew: &'a Crew<'a, M>,
        share: Share<M>,
        saver: S,
        wiring: Wiring<M>,
    ) -> Self {
        let (settings, vitals) = (&crew.plan.settings, &crew.vitals[id]);
        let mut stress = settings.stress.map(|seed| {
            Stress::new(seed.wrapping_add(crew.era.number), crew.placement.own().start + id)
        });
        let entries = stress.as_mut().map(Stress::history_capacity);
        Self {
            id,
            crew,
            vitals,
            // An event that cannot be undone cannot be abandoned either.
            executor: Executor::new(
                crew.plan,
                if S::CAN_UNDO { &vitals.alarm } else { Alarm::silent() },
            ),
            round: Round::first(share.tally.events),
            desk: Desk::new(share.lps.len()),
            timeline: Timeline::new(share.lps, share.completion, share.tally, saver),
            post: Post::new(id, (crew.plan, crew.placement), share.queue, wiring),
            inbox: Vec::new(),
            schedule: crew.schedule.clone(),
            clocks: ClockReader::new(&crew.clocks, id),
            window: Window::new(crew.era.window),
            horizon: 0,
            allowance: Allowance::new::<M, S>(entries, settings.memory_limit, crew.vitals.len()),
            gvt: Moment::START,
            gate: Gate::new(),
            abandoned: None,
            hosts_visits: false,
            visitors: Visitors::new(crew.placement.own().start + id),
            survey: None,
            stress,
        }
    }

    /// Works until the run ends or pauses. Returns nothing if another thread has failed.
    pub(super) fn run(mut self) -> Result<Option<Departure<M>>, Error> {
        let _spool = Spool::enter(S::CAN_UNDO.then(|| self.vitals.alarm.clone()));
        let mut backoff = Backoff::new(self.crew.vitals.len());
        while !self.crew.has_failed() {
            self.vitals.beat();
            self.allowance.review(&mut self.timeline.saver)?;
            let (slice, before) = (self.run_slice(), (self.gvt, self.schedule.barrier()));
            self.flush();
            self.crew.exchange(slice != Slice::Ran);

            // The order of these steps is what makes GVT right: see `crate::gvt`.
            if let Some(verdict) =
                self.poll_round().and_then(|estimate| self.finish_round(estimate))
            {
                return self.wind_down(verdict);
            }
            self.read_mail()?;
            self.update_gate();
            self.report_if_due(slice);

            // A worker that sleeps while the run moves on would slow every GVT round.
            if slice == Slice::Ran || before != (self.gvt, self.schedule.barrier()) {
                backoff.reset();
            }
            if slice != Slice::Ran {
                backoff.wait();
            }
            if let Some(stress) = &mut self.stress {
                stress.disturb(&mut self.window, &mut self.timeline.saver);
            }
        }
        Ok(None)
    }
}
