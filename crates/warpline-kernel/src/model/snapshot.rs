//! Every LP's committed state at one time.

use std::fmt;
use std::ops::Range;

use super::Model;
use crate::distributed::Abroad;
use crate::engine::{Lp, Placement};
use crate::output;

/// The committed, mutually consistent states of all LPs, for [`Model::observe`] and
/// [`Model::finish`].
///
/// On a cluster they run on rank 0, which keeps a copy of each state that it has lent until they
/// return. For a model that is too large for that, use [`map`](Self::map).
///
/// Text printed with `writeln!(snapshot, ..)` takes its place among the events' output.
pub struct Snapshot<'a, M: Model> {
    pub(crate) now: M::Time,
    /// Each worker's LPs.
    pub(crate) shares: &'a [Vec<Lp<M>>],
    pub(crate) placement: &'a Placement,
    /// Present on a cluster.
    pub(crate) abroad: Option<&'a Abroad<'a, M>>,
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
        match (self.placement.share(lp), self.abroad) {
            (Some(share), _) => &self.shares[share][self.placement.slot(lp)].state,
            (None, abroad) => abroad.expect("only a cluster has LPs elsewhere").state(lp),
        }
    }

    /// All states, in the order of LP ids.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &'a M::State> + Clone + use<'a, M> {
        let Self { now, shares, placement, abroad } = *self;
        (0..placement.lps()).map(move |lp| Self { now, shares, placement, abroad }.state(lp))
    }

    /// What `read` makes of each state, in the order of LP ids. On a cluster, rank 0 holds only a few
    /// states at a time for this.
    pub fn map<T>(&self, mut read: impl FnMut(&M::State) -> T) -> impl ExactSizeIterator<Item = T> {
        let mut ahead = Vec::new();
        (0..self.placement.lps()).map(move |lp| match self.abroad {
            Some(abroad) if self.placement.share(lp).is_none() => {
                read(&abroad.next_state(lp, &mut ahead))
            }
            _ => read(self.state(lp)),
        })
    }

    /// For the C APIs, whose ranks each look at their own LPs: those LPs.
    #[doc(hidden)]
    pub fn own_lps(&self) -> Range<u32> {
        self.placement.own_block()
    }

    /// For the C APIs: the wrapping sum of what every rank gives.
    #[doc(hidden)]
    pub fn sum(&self, value: u64) -> u64 {
        self.abroad.map_or(value, |abroad| abroad.sum(value))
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
