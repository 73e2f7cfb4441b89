//! A C program as a [`Model`].

use std::cell::RefCell;
use std::ptr;

use warpline::{Context, Model, Results, Snapshot};

use crate::cadence::Cadence;
use crate::call::{Call, Phase};
use crate::event::Event;
use crate::globals::Globals;
use crate::heap::Heap;
use crate::program::Program;

const LP_INIT: u32 = 65534;
const LP_FINI: u32 = 65535;

pub(crate) struct CModel {
    pub(crate) program: Program,
    pub(crate) lookahead: f64,
    /// Whether the determinism check is on.
    pub(crate) is_checked: bool,
    /// Present for API 2.
    cadence: Option<Cadence>,
    globals: Globals,
}

/// The engine prefetches a state's first cache line, so what leads to the heap's bytes comes first.
#[derive(Debug)]
#[repr(C)]
pub(crate) struct Lp {
    /// The pointer given to `SetState`.
    pub(crate) root: usize,
    pub(crate) is_done: bool,
    /// It may wrap around.
    events: u32,
    pub(crate) heap: Heap,
}

/// A snapshot shares its states, but C code can look at a heap only once it is loaded.
#[derive(Debug)]
pub(crate) struct State(RefCell<Lp>);

impl State {
    #[inline(always)]
    pub(crate) fn get_mut(&mut self) -> &mut Lp {
        self.0.get_mut()
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        let lp = self.0.borrow();
        Self(RefCell::new(Lp { heap: lp.heap.clone(), ..*lp }))
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        let (lp, source) = (self.get_mut(), source.0.borrow());
        lp.heap.clone_from(&source.heap);
        (lp.root, lp.is_done, lp.events) = (source.root, source.is_done, source.events);
    }
}

impl CModel {
    pub(crate) fn new(program: Program, lookahead: f64, is_checked: bool) -> Self {
        let events = program.events_per_observation;
        let cadence = (events > 0).then(|| Cadence::new(events.max(program.lps.into())));
        // API 2 has no such rule, and its models leave bytes of their events uninitialised.
        Event::rank_ties(cadence.is_none());
        Self { globals: Globals::new(program.lps), program, lookahead, is_checked, cadence }
    }

    /// Shows the model each LP of this rank in turn, and returns whether all on all ranks say that
    /// they are done.
    fn show(&self, phase: Phase, snapshot: &Snapshot<'_, Self>) -> bool {
        self.globals.compare();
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
        let id = cx.id();
        let mut lp = Lp { heap: Heap::new(id), root: 0, is_done: false, events: 0 };
        Call::new(self, Phase::Init, id, &mut lp, Some(cx)).run(LP_INIT, ptr::null_mut(), 0);
        self.globals.end_init();
        State(RefCell::new(lp))
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        if self.cadence.as_ref().is_some_and(|cadence| cadence.has_ended_by(cx.now())) {
            return cx.stop();
        }
        let (lp, (kind, content)) = (state.get_mut(), event.parts());
        lp.events = lp.events.wrapping_add(1);
        lp.heap.prefetch();
        lp.is_done = event.with_copy(
            #[inline(always)]
            |copy| {
                let mut call = Call::new(self, Phase::Event, cx.id(), lp, Some(cx));
                call.run(kind, copy, content.len() as u32)
            },
        );
    }

    fn lookahead(&self) -> f64 {
        self.lookahead
    }

    fn priority(event: &Event) -> impl Ord {
        event.priority()
    }

    #[inline(always)]
    fn is_done(&self, state: &State) -> bool {
        state.0.borrow().is_done
    }

    #[inline]
    fn is_small(state: &State) -> bool {
        let heap = &state.0.borrow().heap;
        // A copy is about to be made.
        heap.prefetch();
        heap.is_small()
    }

    fn observation_interval(&self) -> Option<f64> {
        self.cadence.as_ref().map(|_| Cadence::FIRST_INTERVAL)
    }

    fn next_observation(&self) -> Option<f64> {
        self.cadence.as_ref().map(Cadence::next_time)
    }

    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        let Some(cadence) = &self.cadence else { return };
        let events = snapshot.own_lps().map(|id| u64::from(snapshot.state(id).0.borrow().events));
        if cadence.is_due(snapshot.now(), snapshot.sum(events.sum()) as u32)
            && self.show(Phase::Observe, snapshot)
        {
            cadence.end_at(snapshot.now());
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, _: &mut Results) {
        match &self.cadence {
            Some(cadence) if cadence.has_ended_by(f64::MAX) => {}
            Some(_) => _ = self.show(Phase::Observe, snapshot),
            None => _ = self.show(Phase::Finish, snapshot),
        }
    }
}
