//! Cross-state access: the visitor books its target too, and keeps it until its event ends.
//!
//! It waits for a target that is booked, unless the holder is itself waiting, with an earlier event.
//! Then it gives way by unwinding (wait-die), so no cycle of waits can last.

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::Ordering;

use super::booking::Booking;
use super::unit::Unit;
use super::worker::Seat;
use crate::Model;
use crate::cross_state::{Access, Host, Loan, select};
use crate::engine::Executor;
use crate::engine::threads::Backoff;
use crate::fault::{self, Alarm, Unwound};
use crate::history::{Link, Opened, Outcome, Saver};
use crate::time::{Envelope, NEVER};

/// A loan, and what its LP was before if it may be changed.
type Lent<M, S> = (Loan<M>, Option<Opened<M, S>>);

/// A worker's means to run events that may visit.
pub(super) struct Lodge<'a, M: Model, S: Saver<M>> {
    /// Rolls targets back while the worker's own executor is busy with the handler.
    executor: Executor<'a, M>,
    /// The other units that the running event holds, by index, each with its weight before.
    booked: BTreeMap<usize, (Booking<'a, Unit<M, S>>, u64)>,
    loans: BTreeMap<u32, Lent<M, S>>,
    /// States that fill the slots of those that are lent.
    stand_ins: Vec<Box<M::State>>,
    /// The worker's number is in the upper bits, so that no two attempts have the same.
    attempt: u64,
}

impl<'a, M: Model, S: Saver<M>> Lodge<'a, M, S> {
    pub(super) fn new(seat: &Seat<'a, M, S>) -> Self {
        Self {
            executor: Executor::new(seat.crew.plan, Alarm::silent()),
            booked: BTreeMap::new(),
            loans: BTreeMap::new(),
            stand_ins: Vec::new(),
            attempt: (seat.id as u64) << 48,
        }
    }

    /// Runs an event of `home` that is no straggler, and records it at every LP that it reached.
    pub(super) fn execute(
        &mut self,
        seat: &mut Seat<'a, M, S>,
        home: &mut Unit<M, S>,
        envelope: Envelope<M>,
        executor: &mut Executor<'a, M>,
    ) -> Outcome {
        self.attempt += 1;
        let (placement, attempt) = (&seat.commons.placement, self.attempt);
        let (index, slot) = (placement.worker(envelope.to), placement.slot(envelope.to));
        let opened = home.timeline.open(slot);
        let lp = &mut home.timeline.lps[slot];
        let (mut state, mut counters) = (lend(&mut lp.state, &mut self.stand_ins), lp.counters);
        let mut visitor =
            Visitor { lodge: self, seat, home, envelope: &envelope, visits: 0, is_aborted: false };
        let fate = executor.run::<Self>(&mut state, &mut counters, &envelope, &mut visitor);
        let Visitor { visits, is_aborted, .. } = visitor;
        // The handler may have caught the unwinding.
        let fate = if is_aborted { Err(Box::new(Unwound::Aborted)) } else { fate };
        let lp = &mut home.timeline.lps[slot];
        take_back(&mut lp.state, state, &mut self.stand_ins);
        lp.counters = counters;
        home.timeline.statistics.visits += visits;

        let has_returned = fate.is_ok();
        let is_complete =
            fate.as_ref().err().is_none_or(|unwound| matches!(**unwound, Unwound::Failed { .. }));
        let changed = self.loans.values().filter(|loan| loan.1.is_some()).map(|loan| loan.0.lp);
        let link = (is_complete && !self.loans.is_empty()).then(|| Link {
            attempt,
            partners: changed.collect(),
            is_guest: false,
        });
        let outcome =
            home.timeline.close(opened, envelope.clone(), link, fate, executor, &mut seat.post);
        seat.post.publish(index, home);

        while let Some((_, (loan, opened))) = self.loans.pop_first() {
            let unit = held(&mut self.booked, home, placement.worker(loan.lp));
            let state = &mut unit.timeline.lps[placement.slot(loan.lp)].state;
            take_back(state, loan.state, &mut self.stand_ins);
            let Some(opened) = opened else { continue };
            let (partners, fate) = match is_complete {
                true => (vec![envelope.to], Ok(loan.is_done && has_returned)),
                false => (Vec::new(), Err(Box::new(Unwound::Aborted))),
            };
            let (guest, link) = (
                Envelope { to: loan.lp, ..envelope.clone() },
                Link { attempt, partners, is_guest: true },
            );
            unit.timeline.close(opened, guest, Some(link), fate, executor, &mut seat.post);
        }
        while let Some((index, (mut unit, weight))) = self.booked.pop_first() {
            seat.post.publish(index, &mut unit);
            // An LP that is only ever visited has no booking of its own at which to drop its fossils.
            seat.ledger.record(envelope.moment(), index, (unit.weight() - weight).max(1));
        }
        outcome
    }
}

fn lend<T: Clone>(state: &mut T, stand_ins: &mut Vec<Box<T>>) -> Box<T> {
    let mut lent = stand_ins.pop().unwrap_or_else(|| Box::new(state.clone()));
    mem::swap(state, &mut lent);
    lent
}

fn take_back<T>(state: &mut T, mut lent: Box<T>, stand_ins: &mut Vec<Box<T>>) {
    mem::swap(state, &mut lent);
    stand_ins.push(lent);
}

/// The unit at `index`, which is `home` if it is none of `booked`.
fn held<'u, T>(
    booked: &'u mut BTreeMap<usize, (Booking<'_, T>, u64)>,
    home: &'u mut T,
    index: usize,
) -> &'u mut T {
    booked.get_mut(&index).map_or(home, |other| &mut other.0)
}

/// The host of one running event.
struct Visitor<'v, 'a, M: Model, S: Saver<M>> {
    lodge: &'v mut Lodge<'a, M, S>,
    seat: &'v mut Seat<'a, M, S>,
    home: &'v mut Unit<M, S>,
    envelope: &'v Envelope<M>,
    visits: u64,
    is_aborted: bool,
}

impl<M: Model, S: Saver<M>> Visitor<'_, '_, M, S> {
    /// Books a unit, unless this worker has it already. Returns false if the event must give way.
    fn book(&mut self, index: usize) -> bool {
        let Seat { id, crew, commons, .. } = *self.seat;
        let (time, mut backoff) = (self.envelope.key.time, Backoff::new(crew.vitals.len()));
        let mut has_waited = false;
        let booking = loop {
            let holder = match commons.units[index].book(id) {
                Ok(unit) => break Some(unit),
                Err(holder) if holder == id => return true,
                Err(holder) => holder,
            };
            has_waited = true;
            commons.waiting[id].store(time, Ordering::Relaxed);
            let rival = (commons.waiting[holder].load(Ordering::Relaxed), holder);
            if rival < (time, id) || crew.vitals[id].alarm.is_ringing() {
                break None;
            }
            backoff.wait();
        };
        if has_waited {
            commons.waiting[id].store(NEVER, Ordering::Relaxed);
            self.home.timeline.statistics.rendezvous += 1;
        }
        // After a fault that this worker has not heard of, the state may be half changed.
        let Some(mut unit) = booking.filter(|_| !self.seat.gate.is_stale(&commons.halts)) else {
            return false;
        };
        self.seat.post.read_mail(index, &mut unit, &self.lodge.executor);
        let weight = unit.weight();
        self.lodge.booked.insert(index, (unit, weight));
        true
    }

    /// Makes sure of a loan of `lp`.
    fn borrow(&mut self, lp: u32, access: Access) {
        let placement = &self.seat.commons.placement;
        let (index, slot) = (placement.worker(lp), placement.slot(lp));
        self.visits += 1;
        self.is_aborted = self.is_aborted || !self.book(index);
        if self.is_aborted {
            fault::abort();
        }
        let Lodge { executor, booked, loans, stand_ins, attempt } = self.lodge;
        let unit = held(booked, self.home, index);
        if loans.get(&lp).is_some_and(|loan| loan.0.access >= access) {
            return;
        }
        // A state that was lent to be read goes home first, so that it can be saved.
        if let Some((loan, _)) = loans.remove(&lp) {
            take_back(&mut unit.timeline.lps[slot].state, loan.state, stand_ins);
        }
        unit.bring_to((slot, self.envelope, access), self.seat.gvt, executor, &mut self.seat.post);
        let opened = (access == Access::Visit).then(|| unit.timeline.open(slot));
        if access == Access::Peek {
            unit.timeline.add_reader(slot, self.envelope.clone(), *attempt, self.seat.gvt);
        }
        let state = lend(&mut unit.timeline.lps[slot].state, stand_ins);
        loans.insert(lp, (Loan { lp, access, state, is_done: false }, opened));
    }
}

impl<M: Model, S: Saver<M>> Host<M> for Visitor<'_, '_, M, S> {
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        self.borrow(lp, access);
        &mut self.lodge.loans.get_mut(&lp).expect("it has just been borrowed").0.state
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State> {
        lps.iter().for_each(|&lp| self.borrow(lp, access));
        let (first, last) =
            lps.iter().fold((u32::MAX, 0), |ends, &lp| (lp.min(ends.0), lp.max(ends.1)));
        let loans = self.lodge.loans.range_mut(first..=last);
        select(lps, loans.map(|(&lp, (loan, _))| (lp, &mut *loan.state)))
    }

    fn finish(&mut self, model: &M) {
        for (loan, _) in self.lodge.loans.values_mut().filter(|loan| loan.1.is_some()) {
            loan.is_done = model.is_done(&loan.state);
        }
    }
}
