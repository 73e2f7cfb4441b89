//! Fetching what the next events will need while earlier ones run.
//!
//! That takes two steps. An LP is fetched some events ahead. When it has come, so are the buffers that its state
//! and its event [point at](Pointers).

use super::memory::{Pointers, prefetch_ends};
use super::{Pending, Placement};
use crate::model::{Envelope, Lp, Model};

/// How many events ahead each step is.
pub(crate) const LP_DISTANCE: usize = 12;
pub(crate) const HEAP_DISTANCE: usize = 5;
/// LPs that take less than this stay in the first-level cache.
const CACHED_LP_BYTES: usize = 24 << 10;
/// Up to this size their buffers stay in the second level, and fetching those would cost more than it saves.
const CACHED_HEAP_BYTES: usize = 192 << 10;
/// So many first calls of [`Prefetcher::offer`] are sampled, and after that one in this many.
const SAMPLING_PERIOD: u32 = 64;

#[derive(Default)]
pub(crate) struct Prefetcher {
    pub(crate) states: Pointers,
    pub(crate) events: Pointers,

    offers: u32,
}

impl Prefetcher {
    /// Whether the states or the events of `M` can own memory.
    #[inline(always)]
    const fn has_heaps<M: Model>() -> bool {
        Pointers::are_possible::<M::State>() || Pointers::are_possible::<M::Event>()
    }

    /// Whether the first step is worth taking for these LPs.
    #[inline(always)]
    pub(crate) fn are_lps_far<M: Model>(lps: &[Lp<M>]) -> bool {
        size_of_val(lps) > CACHED_LP_BYTES
    }

    /// Whether the second step is worth taking for these LPs.
    #[inline(always)]
    pub(crate) fn are_heaps_far<M: Model>(lps: &[Lp<M>]) -> bool {
        Self::has_heaps::<M>() && size_of_val(lps) > CACHED_HEAP_BYTES
    }

    /// Fetches what events own that another core has sent.
    #[inline(always)]
    pub(crate) fn fetch_mailed<M: Model>(&self, events: &[Envelope<M>]) {
        if Pointers::are_possible::<M::Event>() && self.events.are_known() {
            events.iter().for_each(|envelope| self.events.prefetch(&envelope.event));
        }
    }

    /// Offers an event and its LP as a sample. Call this once for each slice or batch.
    #[inline(always)]
    pub(crate) fn offer<M: Model>(&mut self, lp: &Lp<M>, envelope: &Envelope<M>) {
        if Self::has_heaps::<M>() {
            self.offers = self.offers.wrapping_add(1);
            if self.offers < SAMPLING_PERIOD || self.offers.is_multiple_of(SAMPLING_PERIOD) {
                self.states.learn(&lp.state);
                self.events.learn(&envelope.event);
            }
        }
    }

    /// The second step, for one event.
    #[inline(always)]
    pub(crate) fn fetch_heaps<M: Model>(&self, lp: &Lp<M>, envelope: &Envelope<M>) {
        self.states.prefetch(&lp.state);
        self.events.prefetch(&envelope.event);
    }

    /// Both steps, for the events that `pending` has in order. `slot` finds an LP among `lps`.
    #[inline(always)]
    pub(crate) fn fetch_upcoming<M: Model>(
        &self,
        pending: &Pending<M>,
        lps: &[Lp<M>],
        slot: impl Fn(u32) -> usize,
    ) {
        if Self::are_lps_far(lps)
            && let Some(upcoming) = pending.upcoming(LP_DISTANCE)
        {
            prefetch_ends(lps, slot(upcoming.to));
            M::prefetch(upcoming.to);
        }
        if Self::are_heaps_far(lps)
            && let Some(upcoming) = pending.upcoming(HEAP_DISTANCE)
            && let Some(lp) = lps.get(slot(upcoming.to))
        {
            self.fetch_heaps(lp, upcoming);
        }
    }

    /// Offers an event that `pending` has in order.
    #[inline(always)]
    pub(crate) fn offer_upcoming<M: Model>(
        &mut self,
        pending: &Pending<M>,
        lps: &[Lp<M>],
        placement: &Placement,
    ) {
        if Self::has_heaps::<M>()
            && let Some(upcoming) = pending.upcoming(1)
        {
            self.offer(&lps[placement.slot(upcoming.to)], upcoming);
        }
    }
}
