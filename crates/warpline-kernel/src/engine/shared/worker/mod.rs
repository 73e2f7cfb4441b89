//! One thread's loop: book a unit, run its next event, and take part in GVT.

mod choice;
mod rounds;
mod step;

use std::thread;
use std::time::Duration;

use rand::RngExt;

pub(super) use rounds::Verdict;

use super::commons::Commons;
use super::ledger::{Ledger, Reach};
use super::pool::Ticket;
use super::post::Post;
use super::visit::Lodge;
use crate::engine::optimistic::crew::Crew;
use crate::engine::optimistic::halts::Gate;
use crate::engine::threads::Backoff;
use crate::engine::{Executor, Schedule};
use crate::history::Saver;
use crate::output::Spool;
use crate::sync::pin;
use crate::time::{Envelope, Moment};
use crate::{Error, Model, Random};
use rounds::Round;

pub(super) struct Worker<'a, M: Model, S: Saver<M>> {
    seat: Seat<'a, M, S>,
    executor: Executor<'a, M>,
    schedule: Schedule<M>,
    round: Round,
    /// Tickets taken out of the pool because their events follow a halt of the same moment.
    parked: Vec<Ticket>,
    /// Present once cross-state access has been seen.
    lodge: Option<Lodge<'a, M, S>>,
    /// The events that this worker has collected as fossils.
    committed: u64,
    stress: Option<Random>,
}

/// The part of a worker that a visit needs while the handler runs.
pub(super) struct Seat<'a, M: Model, S: Saver<M>> {
    pub(super) id: usize,
    pub(super) crew: &'a Crew<'a, M>,
    pub(super) commons: &'a Commons<M, S>,
    pub(super) post: Post<'a, M, S>,
    pub(super) ledger: Ledger,
    pub(super) gate: Gate<M>,
    pub(super) gvt: Moment,
}

impl<M: Model, S: Saver<M>> Seat<'_, M, S> {
    /// The latest moment at which an event may start, if the earliest ticket is at `front`.
    #[inline]
    fn ceiling(&self, front: Moment) -> Moment {
        let halt = self.gate.last().map_or(Moment::NEVER, Envelope::moment);
        match self.ledger.reach() {
            Reach::Any => halt,
            Reach::Front if front == Moment::NEVER => halt,
            Reach::Front => {
                halt.min(choice::last_safe::<M>(front, self.crew.plan.model.lookahead()))
            }
            Reach::Gvt => halt.min(self.gvt),
        }
    }
}

impl<'a, M: Model, S: Saver<M>> Worker<'a, M, S> {
    pub(super) fn new(
        id: usize,
        crew: &'a Crew<'a, M>,
        commons: &'a Commons<M, S>,
        committed: u64,
    ) -> Self {
        let settings = &crew.plan.settings;
        let (post, ledger) = (Post::new(commons), Ledger::new(settings.memory_limit));
        let random = |seed| Random::resume(id as u32, Random::first_position(seed, id as u32));
        Self {
            seat: Seat { id, crew, commons, post, ledger, gate: Gate::new(), gvt: Moment::START },
            executor: Executor::new(crew.plan, &crew.vitals[id].alarm),
            schedule: crew.schedule.clone(),
            round: Round::first(),
            parked: Vec::new(),
            lodge: None,
            committed,
            stress: settings.stress.map(random),
        }
    }

    /// Works until the run ends or pauses. Returns nothing if another thread has failed.
    pub(super) fn run(mut self) -> Result<Option<(Verdict, Schedule<M>)>, Error> {
        let (crew, workers) = (self.seat.crew, self.seat.crew.vitals.len());
        let _spool = Spool::enter(Some(crew.vitals[self.seat.id].alarm.clone()));
        let mut backoff = Backoff::new(workers);
        while !crew.has_failed() {
            self.seat.ledger.review(workers)?;
            let has_worked = self.step();

            // The order of these steps is what makes GVT right: see `crate::gvt`.
            if let Some(verdict) =
                self.poll_round().and_then(|estimate| self.finish_round(estimate))
            {
                return Ok(Some((verdict, self.schedule)));
            }
            self.commit_due();
            self.update_gate();
            self.report_if_due(has_worked);

            if has_worked {
                backoff.reset()
            } else {
                backoff.wait()
            }
            self.disturb();
        }
        Ok(None)
    }

    /// Under stress: stalls now and then, changes the allowance, and resizes the pool for no reason.
    #[inline]
    fn disturb(&mut self) {
        let Some(random) = &mut self.stress else { return };
        match random.random_range(0..256) {
            0 => thread::sleep(Duration::from_micros(20)),
            1..3 => self.seat.post.cursor.resize(&pin()),
            3..8 => self.seat.ledger.most_events = 1 << random.random_range(0..8),
            8..24 => thread::yield_now(),
            _ => {}
        }
    }
}
