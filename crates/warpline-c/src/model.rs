//! What all calls into a C program share. The module `handlers` makes it a [`warpline::Model`].

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::event::Event;
use crate::foreign_writes::ForeignWrites;
use crate::globals::Globals;
use crate::lp::{Lp, State};
use crate::observation::ObservationSchedule;
use crate::options::Options;
use crate::program::Program;
use crate::recording::Recording;

/// An LP after its `LP_INIT`, until the engine takes it.
pub(crate) type Initialized = Mutex<Option<Box<(State, Recording)>>>;

pub(crate) struct CModel {
    pub(crate) program: Program,
    pub(crate) seed: u64,
    /// Whether the determinism check is on.
    pub(crate) is_checked: bool,
    /// When to call `OnGVT`. API 3 has no such callback.
    pub(crate) schedule: Option<ObservationSchedule>,
    pub(crate) globals: Globals,
    foreign_writes: Mutex<ForeignWrites>,
    /// Indexed by LP.
    pub(crate) initialized: OnceLock<Vec<Initialized>>,
    /// Keeps two later calls of `LP_INIT`, as on a cluster, from overlapping.
    pub(crate) init_turn: Mutex<()>,
}

impl CModel {
    pub(crate) fn new(mut program: Program, options: &Options) -> Self {
        program.lookahead = options.lookahead;
        let events = program.events_per_observation;
        let schedule =
            (events > 0).then(|| ObservationSchedule::new(events.max(program.lps.into())));
        // Only API 3 orders ties by content. API 2 models leave bytes of theirs uninitialised.
        Event::order_ties(schedule.is_none());
        Self {
            program,
            seed: options.run_seed,
            is_checked: options.is_checked,
            schedule,
            globals: Globals::default(),
            foreign_writes: Mutex::new(ForeignWrites::new(if options.is_checked {
                program.lps
            } else {
                0
            })),
            initialized: OnceLock::new(),
            init_turn: Mutex::default(),
        }
    }

    /// Copies a heap out of its addresses after a call. The determinism check keeps several states of
    /// one LP, and loading the next would otherwise overwrite this one.
    pub(crate) fn unload(&self, lp: &mut Lp) {
        self.foreign_writes().accept_heap(lp.heap.lp(), lp.heap.addresses());
        lp.heap.unload();
    }

    /// Only the determinism check uses it.
    pub(crate) fn foreign_writes(&self) -> MutexGuard<'_, ForeignWrites> {
        self.foreign_writes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
