//! Reading and writing other LPs' states in place.

use super::{Context, Model};
use crate::cross_state::Access;
use crate::fault::{self, Cause};

/// Cross-state access. The closure sees the other LP's state as it is at this event's place in the
/// order: after all earlier events, and before any later one.
///
/// The targets may be chosen at run time, and an event may make any number of calls. Naming an
/// unknown LP, the running LP, or one LP twice in one call is a fault, and so is any call from
/// `init`. While a call waits, its thread may run other events, so hold no lock across it.
/// An LP that has been reached stays at that place until this event ends.
impl<M: Model> Context<'_, M> {
    /// Changes the state of another LP, as part of this event.
    #[track_caller]
    pub fn visit<R>(&mut self, lp: u32, change: impl FnOnce(&mut M::State) -> R) -> R {
        self.vet(&[lp]);
        change(self.host.one(lp, Access::Visit))
    }

    /// Reads the state of another LP. It costs less than a [`visit`](Self::visit), since that state
    /// need not be saved, nor rolled back with this event. It must not change through a `Cell`.
    #[track_caller]
    pub fn peek<R>(&mut self, lp: u32, read: impl FnOnce(&M::State) -> R) -> R {
        self.vet(&[lp]);
        read(self.host.one(lp, Access::Peek))
    }

    /// Changes several LPs at once. The states come in the order of `lps`.
    #[track_caller]
    pub fn visit_many<R>(
        &mut self,
        lps: &[u32],
        change: impl FnOnce(&mut [&mut M::State]) -> R,
    ) -> R {
        change(&mut self.reach(lps, Access::Visit))
    }

    /// Reads several LPs at once. The states come in the order of `lps`.
    #[track_caller]
    pub fn peek_many<R>(&mut self, lps: &[u32], read: impl FnOnce(&[&M::State]) -> R) -> R {
        let states = self.reach(lps, Access::Peek);
        read(&states.into_iter().map(|state| &*state).collect::<Vec<_>>())
    }

    #[track_caller]
    fn reach(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State> {
        self.vet(lps);
        if lps.is_empty() { Vec::new() } else { self.host.many(lps, access) }
    }

    #[inline]
    #[track_caller]
    fn vet(&self, targets: &[u32]) {
        let (id, lps, (first, last)) = (self.id(), self.lps(), self.rules.reach);
        if let Some(&lp) = targets.iter().find(|&&lp| lp >= lps) {
            fault::raise(Cause::VisitedUnknownLp { lp, lps });
        } else if let Some(&lp) = targets.iter().find(|lp| !(first..=last).contains(lp)) {
            fault::raise(Cause::PointerToAnotherRank { lp });
        } else if targets.contains(&id) {
            fault::raise(Cause::VisitedItself);
        } else if !self.rules.allows_visits && !targets.is_empty() {
            fault::raise(Cause::VisitedConservatively);
        } else if !targets.is_sorted_by(|a, b| a < b) {
            let mut sorted = targets.to_vec();
            sorted.sort_unstable();
            if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                fault::raise(Cause::VisitedTwice { lp: pair[0] });
            }
        }
    }
}
