//! The [`Model`] of a C program: each of the engine's callbacks becomes a call into C.

use std::ptr;

use warpline::{Context, Model, Results, Snapshot, fail};

use crate::call::{Call, Phase};
use crate::event::Event;
use crate::heap::{Heap, Space};
use crate::lp::State;
use crate::model::CModel;
use crate::observation::ObservationSchedule;

const LP_FINI: u32 = 65535;

impl CModel {
    /// Calls `OnGVT` or `LP_FINI` for each LP of this rank in turn. Returns whether every LP, on
    /// every rank, is done.
    fn call_each_lp(&self, phase: Phase, snapshot: &Snapshot<'_, Self>) -> bool {
        if self.is_checked {
            let outcome = self.foreign_writes().after_all_events();
            outcome.unwrap_or_else(|problem| fail(problem));
        }
        // A rank has no hash from the end of `LP_INIT` to compare with.
        if !self.program.is_on_cluster {
            self.globals.compare();
        }
        Space::get().open_all();
        snapshot.own_lps().for_each(|id| snapshot.state(id).0.borrow_mut().heap.load());
        let mut are_all_done = true;
        for id in snapshot.own_lps() {
            let lp = &mut snapshot.state(id).0.borrow_mut();
            are_all_done &= Call::new(self, phase, id, lp, None).run(LP_FINI, ptr::null_mut(), 0);
        }
        self.globals.remember();
        snapshot.sum((!are_all_done).into()) == 0
    }
}

impl Model for CModel {
    type Time = f64;
    type State = State;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.program.lps
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        self.initial_state(cx)
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        if self.schedule.as_ref().is_some_and(|schedule| schedule.has_ended_by(cx.now())) {
            return cx.stop();
        }
        let (lp, (kind, content)) = (state.get_mut(), event.parts());
        lp.events = lp.events.wrapping_add(1);
        lp.is_done = event.with_copy(
            #[inline(always)]
            |copy| {
                let mut call = Call::new(self, Phase::Event, cx.id(), lp, Some(cx));
                call.run(kind, copy, content.len() as u32)
            },
        );
    }

    fn lookahead(&self) -> f64 {
        self.program.lookahead
    }

    fn priority(event: &Event) -> impl Ord {
        event.priority()
    }

    #[inline(always)]
    fn is_done(&self, state: &State) -> bool {
        state.0.borrow().is_done
    }

    #[inline]
    fn has_fixed_addresses() -> bool {
        true
    }

    #[inline]
    fn is_small(state: &State) -> bool {
        state.0.borrow().heap.is_small()
    }

    #[inline(always)]
    fn prefetch(lp: u32) {
        Heap::prefetch(lp);
    }

    #[inline(always)]
    fn events_own_memory() -> bool {
        Event::has_boxes()
    }

    fn observation_interval(&self) -> Option<f64> {
        self.schedule.as_ref().map(|_| ObservationSchedule::FIRST_INTERVAL)
    }

    fn next_observation(&self) -> Option<f64> {
        self.schedule.as_ref().map(ObservationSchedule::next_time)
    }

    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        let Some(schedule) = &self.schedule else { return };
        let events = snapshot.own_lps().map(|id| u64::from(snapshot.state(id).0.borrow().events));
        if schedule.is_due(snapshot.now(), snapshot.sum(events.sum()) as u32)
            && self.call_each_lp(Phase::Observe, snapshot)
        {
            schedule.end_at(snapshot.now());
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, _: &mut Results) {
        match &self.schedule {
            Some(schedule) if schedule.has_ended_by(f64::MAX) => {}
            Some(_) => _ = self.call_each_lp(Phase::Observe, snapshot),
            None => _ = self.call_each_lp(Phase::Finish, snapshot),
        }
    }
}
