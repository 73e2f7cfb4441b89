//! Reading and writing other LPs' states in place.

use smallvec::SmallVec;

use super::fault::{self, Cause};
use super::{Context, Model, Timers};

/// One item for each LP of a call. Few calls name so many that this allocates.
pub(crate) type Few<T> = SmallVec<[T; 8]>;

/// How an event uses another LP's state.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Access {
    Peek,
    Visit,
}

/// Serves a handler's timers, visits and peeks. It provides other LPs' states as they are after all earlier
/// events and before any later one.
///
/// The caller asks for at least one LP, and has checked that the LPs exist, are distinct, and
/// exclude the running one. A host that cannot provide a state unwinds the handler.
pub(crate) trait Host<M: Model> {
    #[track_caller]
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State;

    #[track_caller]
    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State>;

    /// Called when the handler has returned, to ask whether each LP that it changed is done.
    fn finish(&mut self, _model: &M) {}

    /// The timers of the running LP.
    fn timers(&mut self) -> &mut Timers<M>;

    /// This as a trait object, without a second indirection if it is one already.
    #[inline(always)]
    fn erase(&mut self) -> &mut dyn Host<M>
    where
        Self: Sized,
    {
        self
    }
}

impl<M: Model> Host<M> for &mut (dyn Host<M> + '_) {
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        (**self).one(lp, access)
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        (**self).many(lps, access)
    }

    fn finish(&mut self, model: &M) {
        (**self).finish(model);
    }

    fn timers(&mut self) -> &mut Timers<M> {
        (**self).timers()
    }

    #[inline(always)]
    fn erase(&mut self) -> &mut dyn Host<M> {
        *self
    }
}

/// The host in `init`, where the other LPs may not exist yet.
pub(crate) struct InitHost<M: Model>(pub(crate) Timers<M>);

impl<M: Model> Host<M> for InitHost<M> {
    fn timers(&mut self) -> &mut Timers<M> {
        &mut self.0
    }

    fn one(&mut self, _lp: u32, _access: Access) -> &mut M::State {
        fault::raise(Cause::VisitedInInit)
    }

    fn many(&mut self, _lps: &[u32], _access: Access) -> Few<&mut M::State> {
        fault::raise(Cause::VisitedInInit)
    }
}

/// Picks the states of `lps` out of `held`, in the order of `lps`. `held` must contain them all,
/// and the last state of each counts.
#[inline(never)]
pub(crate) fn select<'s, S>(
    lps: &[u32],
    held: &mut dyn Iterator<Item = (u32, &'s mut S)>,
) -> Few<&'s mut S> {
    let (places, mut found, mut states) = (places(lps), Few::new(), Few::new());
    lps.iter().for_each(|_| found.push(None));
    for (lp, state) in held {
        if let Ok(at) = places.binary_search_by_key(&lp, |place| place.0) {
            found[places[at].1 as usize] = Some(state);
        }
    }
    for state in &mut found {
        states.push(state.take().expect("each LP is held, and named once"));
    }
    states
}

/// Each LP with its index in `lps`, sorted by LP.
fn places(lps: &[u32]) -> Few<(u32, u32)> {
    let mut places: Few<_> = lps.iter().copied().zip(0..).collect();
    places.sort_unstable();
    places
}

#[inline]
fn are_few_and_distinct(lps: &[u32]) -> bool {
    lps.len() <= 8 && (1..lps.len()).all(|at| lps[..at].iter().all(|&lp| lp != lps[at]))
}

fn named_twice(lps: &[u32]) -> Option<u32> {
    places(lps).windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0)
}

/// Cross-state access. The closure sees the other LP's state as it is at this event's place in the
/// order: after all earlier events, and before any later one.
///
/// The targets may be chosen at run time, and an event may make any number of calls. Naming an
/// unknown LP, the running LP, or one LP twice in one call is a fault, and so is any call from
/// `init`. A call may wait for another thread, or run earlier events again, so hold no lock across it.
/// An LP that has been reached stays at that place until this event ends.
impl<M: Model> Context<'_, M> {
    /// Changes the state of another LP, as part of this event.
    #[track_caller]
    pub fn visit<R>(&mut self, lp: u32, change: impl FnOnce(&mut M::State) -> R) -> R {
        self.check_targets(&[lp]);
        change(self.host.one(lp, Access::Visit))
    }

    /// Reads the state of another LP. It costs less than a [`visit`](Self::visit), since that state
    /// need not be saved, nor rolled back with this event. It must not change through a `Cell`.
    #[track_caller]
    pub fn peek<R>(&mut self, lp: u32, read: impl FnOnce(&M::State) -> R) -> R {
        self.check_targets(&[lp]);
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
        let (states, mut shared) = (self.reach(lps, Access::Peek), Few::new());
        states.iter().for_each(|state| shared.push(&**state));
        read(&shared)
    }

    #[track_caller]
    fn reach(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        self.check_targets(lps);
        if lps.is_empty() { Few::new() } else { self.host.many(lps, access) }
    }

    #[inline]
    #[track_caller]
    fn check_targets(&self, targets: &[u32]) {
        let (id, lps, (first, last)) = (self.id(), self.lps(), self.rules.reach);
        if let Some(&lp) = targets.iter().find(|&&lp| lp >= lps) {
            fault::raise(Cause::VisitedUnknownLp { lp, lps });
        } else if let Some(&lp) = targets.iter().find(|lp| !(first..=last).contains(lp)) {
            fault::raise(Cause::PointerToAnotherRank { lp });
        } else if targets.contains(&id) {
            fault::raise(Cause::VisitedItself);
        } else if !self.rules.allows_visits && !targets.is_empty() {
            fault::raise(Cause::VisitedConservatively);
        } else if !(are_few_and_distinct(targets) || targets.is_sorted_by(|a, b| a < b))
            && let Some(lp) = named_twice(targets)
        {
            fault::raise(Cause::VisitedTwice { lp });
        }
    }
}
