//! Where the time goes, LP by LP. Timing each event is dear, so it is done only on suspicion.

use std::time::Duration;

use crate::engine::Placement;
use crate::groups::Dependencies;

/// One worker's measurements.
pub(crate) struct Survey {
    /// Nanoseconds in the events of each slot.
    loads: Vec<f64>,
    pub(crate) dependencies: Dependencies,
}

impl Survey {
    pub(crate) fn new(slots: usize, freshness: f64) -> Self {
        Self { loads: vec![0.0; slots], dependencies: Dependencies::new(freshness) }
    }

    pub(crate) fn charge(&mut self, slot: usize, time: Duration) {
        self.loads[slot] += time.as_nanos() as f64;
    }

    /// The loads by LP id, and all dependencies, from what each worker of `placement` handed in.
    pub(super) fn join(
        surveys: Vec<Option<Self>>,
        placement: &Placement,
    ) -> (Vec<f64>, Dependencies) {
        let load = |lp: u32| {
            surveys[placement.worker(lp)]
                .as_ref()
                .map_or(0.0, |survey| survey.loads[placement.slot(lp)])
        };
        let loads = (0..placement.lps()).map(load).collect();
        let mut dependencies = Dependencies::new(0.0);
        surveys.into_iter().flatten().for_each(|survey| dependencies.merge(survey.dependencies));
        (loads, dependencies)
    }
}
