//! The visitor's side of a rendezvous: running events that can wait for other LPs' states.

use std::mem;
use std::time::Instant;

use super::Worker;
use crate::cross_state::{Access, Activation, Job, Loan, Step};
use crate::engine::Executor;
use crate::engine::optimistic::rendezvous::{Parked, Request, Signal};
use crate::fault::Unwound;
use crate::history::{Link, Opened, Outcome, Router, Saver, Sever};
use crate::output::Spool;
use crate::time::{Envelope, Key};
use crate::{Error, Model};

/// After this many events in a row with no visit, an LP's handler runs on the worker's own stack.
/// Should it visit after all, that event is undone, and the LP never gets this trust again.
const QUIET_EVENTS: u8 = 4;
const DISTRUSTED: u8 = u8::MAX;

/// An event that has started and not finished.
struct Visitor<'a, M: Model, S: Saver<M>> {
    activation: Activation<'a, M>,
    slot: usize,
    attempt: u64,
    opened: Opened<M, S>,
    /// What it wrote before it was suspended.
    frames: Vec<u8>,
    /// How many of the states that it wants have yet to come.
    outstanding: usize,
}

pub(super) struct Visitors<'a, M: Model, S: Saver<M>> {
    waiting: Vec<Visitor<'a, M, S>>,
    spare: Vec<Activation<'a, M>>,
    /// For each slot, its latest events that made no visit. Empty until the first visit.
    quiet: Vec<u8>,
    /// The worker's number is in the upper bits, so that no two attempts of an era have the same.
    last_attempt: u64,
}

impl<M: Model, S: Saver<M>> Visitors<'_, M, S> {
    pub(super) fn new(worker: usize) -> Self {
        Self {
            waiting: Vec::new(),
            spare: Vec::new(),
            quiet: Vec::new(),
            last_attempt: (worker as u64) << 48,
        }
    }
}

impl<'a, M: Model, S: Saver<M>> Worker<'a, M, S> {
    /// Takes the next event or request. Returns whether the slice may go on.
    pub(super) fn step_hosting(&mut self) -> bool {
        let (event, request) = (self.post.pending.peek(), self.desk.first_request());

        let request_is_next =
            request.is_some_and(|request| event.is_none_or(|event| !event.precedes(request)));
        let goes_on = if request_is_next || self.is_crowded() {
            self.desk.take_first_request().map(|request| self.serve(request)).is_some()
        } else {
            self.post.pending.pop_before(u64::MAX).is_some_and(|envelope| self.start(envelope))
        };
        self.settle();
        let is_notable = self.timeline.journal.halt().is_some() || self.timeline.saver.is_full();
        goes_on && !is_notable && !self.post.is_backed_up()
    }

    /// Whether the next event has to wait because so many earlier ones are waiting already. Later ones
    /// do not count, since they may be waiting for it.
    pub(super) fn is_crowded(&mut self) -> bool {
        let waiting = &self.visitors.waiting;
        waiting.len() >= self.window.visitors && {
            let next = self.post.pending.peek();
            let is_earlier = |visitor: &&Visitor<M, S>| visitor.activation.waiting_event() < next;
            waiting.iter().filter(is_earlier).count() >= self.window.visitors
        }
    }

    fn start(&mut self, envelope: Envelope<M>) -> bool {
        let slot = self.crew.placement.slot(envelope.to);
        if self.desk.is_held(slot) {
            self.desk.park(slot, Parked::Event(Box::new(envelope)), &mut self.post);
            return true;
        }
        self.visitors.quiet.resize(self.timeline.lps.len(), 0);
        match &mut self.visitors.quiet[slot] {
            &mut QUIET_EVENTS => return self.run_unhosted(slot, envelope),
            &mut DISTRUSTED => {}
            quiet => *quiet += 1,
        }
        let fresh = || Activation::new(Executor::new(self.crew.plan, &self.vitals.alarm));
        let mut activation = match self.visitors.spare.pop().map_or_else(fresh, Ok) {
            Ok(activation) => activation,
            Err(source) => {
                self.crew.fail(Error::Resource { resource: "a stack for a visit".into(), source });
                self.post.requeue(envelope);
                return false;
            }
        };
        self.bring_to(slot, &envelope, Access::Visit);
        let start = self.survey.is_some().then(Instant::now);
        let opened = self.timeline.open(slot);
        let lp = &mut self.timeline.lps[slot];
        let step = activation.start(Job {
            envelope: Box::new(envelope),
            state: self.desk.take_state(lp),
            counters: lp.counters,
        });
        self.visitors.last_attempt += 1;
        let attempt = self.visitors.last_attempt;
        if let Some(holder) = activation.waiting_event() {
            if self.visitors.quiet[slot] != DISTRUSTED {
                self.visitors.quiet[slot] = 0;
            }
            self.desk.hold(slot, Box::new(holder.clone()), attempt, None);
        }
        let outcome = self.follow(
            Visitor { activation, slot, attempt, opened, frames: Vec::new(), outstanding: 0 },
            step,
        );
        self.charge(slot, start);
        outcome == Outcome::Ran
    }

    fn run_unhosted(&mut self, slot: usize, envelope: Envelope<M>) -> bool {
        self.bring_to(slot, &envelope, Access::Visit);
        let start = self.survey.is_some().then(Instant::now);
        let outcome = self.timeline.execute::<Visitors<M, S>>(
            slot,
            envelope,
            &mut self.executor,
            &mut self.post,
        );
        self.timeline.deliver(&mut self.executor, &mut self.post);
        self.charge(slot, start);
        match outcome {
            Outcome::Ran => return true,
            Outcome::NeedsHost => self.visitors.quiet[slot] = DISTRUSTED,
            _ => self.absorb(outcome),
        }
        false
    }

    pub(super) fn receive_grant(&mut self, key: Key, attempt: u64, loan: Loan<M>) {
        let Some(at) = self.visitors.waiting.iter().rposition(|visitor| visitor.attempt == attempt)
        else {
            return self.post.signal(Signal::Return { key, loan, is_complete: false });
        };
        let visitor = &mut self.visitors.waiting[at];
        let wallet = visitor.activation.wallet();
        wallet.loans.insert(loan.lp, loan);
        visitor.outstanding -= 1;
        if visitor.outstanding == 0 {
            wallet.wanted.clear();
            self.window.stop_waiting();
            let start = self.survey.is_some().then(Instant::now);
            let slot = self.go_on(at, Activation::resume);
            self.charge(slot, start);
        }
    }

    /// Undoes and requeues the waiting events that `must_go`, given each with its attempt.
    pub(super) fn abort_visitors(&mut self, must_go: impl Fn(&Envelope<M>, u64) -> bool) {
        let is_doomed = |visitor: &Visitor<M, S>| {
            visitor.activation.waiting_event().is_some_and(|event| must_go(event, visitor.attempt))
        };
        while S::CAN_UNDO
            && let Some(at) = self.visitors.waiting.iter().position(is_doomed)
        {
            self.go_on(at, Activation::abort);
        }
    }

    /// Switches to a waiting event, and returns its slot.
    fn go_on(&mut self, at: usize, switch: fn(&mut Activation<'a, M>) -> Step<M>) -> usize {
        let mut visitor = self.visitors.waiting.swap_remove(at);
        Spool::put_back(&mut visitor.frames);
        let (step, slot) = (switch(&mut visitor.activation), visitor.slot);
        self.follow(visitor, step);
        slot
    }

    fn follow(&mut self, mut visitor: Visitor<'a, M, S>, step: Step<M>) -> Outcome {
        let Step::Finished(job, fate) = step else {
            Spool::take(&mut visitor.frames);
            self.request_wanted(&mut visitor);
            self.visitors.waiting.push(visitor);
            return Outcome::Ran;
        };
        let outcome = self.finish(visitor, job, fate);
        if outcome != Outcome::Ran {
            self.absorb(outcome);
        }
        outcome
    }

    fn request_wanted(&mut self, visitor: &mut Visitor<'a, M, S>) {
        let wallet = visitor.activation.wallet();
        let envelope = wallet.envelope.as_ref().expect("a waiting event leaves a copy");
        visitor.outstanding = wallet.wanted.len();
        for &target in &wallet.wanted {
            // A state that was lent to be read goes home first, so that it can be saved.
            if let Some(loan) = wallet.loans.remove(&target) {
                self.post.signal(Signal::Return { key: envelope.key, loan, is_complete: true });
            }
            self.timeline.statistics.rendezvous +=
                u64::from(self.crew.placement.worker(target) != self.post.worker);
            if let Some(survey) = &mut self.survey {
                survey.dependencies.record::<M::Time>(envelope.to, target, envelope.key.time);
            }
            let (attempt, access) = (visitor.attempt, wallet.access);
            self.post.signal(Signal::Request(Request {
                envelope: envelope.clone(),
                attempt,
                target,
                access,
            }));
        }
    }

    /// Puts a finished or aborted event into the history, and returns what it borrowed.
    fn finish(
        &mut self,
        visitor: Visitor<'a, M, S>,
        job: Job<M>,
        fate: Result<bool, Box<Unwound>>,
    ) -> Outcome {
        let Visitor { mut activation, slot, attempt, opened, .. } = visitor;
        let lp = &mut self.timeline.lps[slot];
        self.desk.put_state(lp, job.state);
        lp.counters = job.counters;

        let (wallet, key) = (activation.wallet(), job.envelope.key);
        let is_complete =
            fate.as_ref().err().is_none_or(|unwound| matches!(**unwound, Unwound::Failed { .. }));
        let mut link = None;
        if wallet.envelope.take().is_some() {
            self.desk.release(slot, &mut self.post);
            let changed = wallet
                .loans
                .values()
                .filter(|loan| loan.access == Access::Visit)
                .map(|loan| loan.lp);
            link =
                is_complete.then(|| Link { attempt, partners: changed.collect(), is_guest: false });
            let unanswered = wallet.wanted.drain(..).filter(|lp| !wallet.loans.contains_key(lp));
            unanswered.for_each(|to| self.post.sever(Sever { key, to, attempt }));
            while let Some((_, loan)) = wallet.loans.pop_first() {
                let loan = Loan { is_done: loan.is_done && fate.is_ok(), ..loan };
                self.post.signal(Signal::Return { key, loan, is_complete });
            }

            self.timeline.statistics.visits += mem::take(&mut wallet.visits);
        }
        mem::swap(&mut self.executor.effects, &mut activation.effects);
        self.visitors.spare.push(activation);
        self.timeline.close(opened, *job.envelope, link, fate, &mut self.executor, &mut self.post)
    }
}
