//! What all calls into a C program share. The module `handlers` makes it a [`warpline::Model`].

use crate::event::Event;
use crate::globals::Globals;
use crate::observation::ObservationSchedule;
use crate::program::Program;

pub(crate) struct CModel {
    pub(crate) program: Program,
    pub(crate) lookahead: f64,
    /// Whether the determinism check is on.
    pub(crate) is_checked: bool,
    /// When to call `OnGVT`. API 3 has no such callback.
    pub(crate) schedule: Option<ObservationSchedule>,
    pub(crate) globals: Globals,
}

impl CModel {
    pub(crate) fn new(program: Program, lookahead: f64, is_checked: bool) -> Self {
        let events = program.events_per_observation;
        let schedule =
            (events > 0).then(|| ObservationSchedule::new(events.max(program.lps.into())));
        // Only API 3 orders ties by content. API 2 models leave bytes of theirs uninitialised.
        Event::order_ties(schedule.is_none());
        Self { globals: Globals::new(program.lps), program, lookahead, is_checked, schedule }
    }
}
