//! Every LP's committed state at one time.

use std::fmt;

use super::Model;
use crate::engine::{Lp, Placement};
use crate::output;

/// The committed, mutually consistent states of all LPs, for [`Model::observe`] and
/// [`Model::finish`].
///
/// Text printed with `writeln!(snapshot, ..)` takes its place among the events' output.
pub struct Snapshot<'a, M: Model> {
    pub(crate) now: M::Time,
    /// Each worker's LPs.
    pub(crate) shares: &'a [Vec<Lp<M>>],
    pub(crate) placement: &'a Placement,
}

impl<'a, M: Model> Snapshot<'a, M> {
    /// The time of the snapshot.
    pub fn now(&self) -> M::Time {
        self.now
    }

    /// The state of one LP.
    ///
    /// # Panics
    /// If the model has no such LP.
    #[track_caller]
    pub fn state(&self, lp: u32) -> &'a M::State {
        let lps = self.placement.lps();
        assert!(lp < lps, "there is no LP {lp}: the model has {lps} LPs");
        &self.shares[self.placement.worker(lp)][self.placement.slot(lp)].state
    }

    /// All states, in the order of LP ids.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &'a M::State> + Clone + use<'a, M> {
        let Self { now, shares, placement } = *self;
        (0..placement.lps()).map(move |lp| Self { now, shares, placement }.state(lp))
    }

    /// Writes to the run's standard output. This is what `write!` and `writeln!` call.
    pub fn write_fmt(&mut self, text: fmt::Arguments<'_>) {
        output::print(text);
    }
}

impl<M: Model> fmt::Debug for Snapshot<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("now", &self.now).finish_non_exhaustive()
    }
}
