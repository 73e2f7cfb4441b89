//! How a handler gets at other LPs' states. Each engine supplies a [`Host`].

mod activation;
mod neighbours;

pub(crate) use activation::{Activation, Job, Loan, Step};
pub(crate) use neighbours::{Contact, Neighbours};

use crate::Model;
use crate::fault::{self, Cause};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Access {
    Peek,
    Visit,
}

/// Gives a handler states that are at its event's place in the order. The LPs asked for are at least
/// one, exist, are distinct, and are not the running one. A host that cannot serve the event unwinds it.
pub(crate) trait Host<M: Model> {
    #[track_caller]
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State;

    #[track_caller]
    fn many(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State>;

    /// Called when the handler has returned, to ask whether each LP that it changed is done.
    fn finish(&mut self, _model: &M) {}
}

/// A host for places where no other LP is at hand.
#[derive(Clone, Copy)]
pub(crate) enum NoHost {
    Init,
    /// The engine will undo the event, and run it again with a real host. So models that never
    /// visit never pay for one.
    NotYet,
}

impl NoHost {
    #[track_caller]
    fn refuse(self) -> ! {
        match self {
            Self::Init => fault::raise(Cause::VisitedInInit),

            Self::NotYet => fault::ask_for_host(),
        }
    }
}

impl<M: Model> Host<M> for NoHost {
    fn one(&mut self, _lp: u32, _access: Access) -> &mut M::State {
        self.refuse()
    }

    fn many(&mut self, _lps: &[u32], _access: Access) -> Vec<&mut M::State> {
        self.refuse()
    }
}

/// The states of `lps`, in that order, out of `held`, which has them all.
pub(crate) fn select<'s, S>(
    lps: &[u32],
    held: impl Iterator<Item = (u32, &'s mut S)>,
) -> Vec<&'s mut S> {
    let mut held: Vec<_> = held.map(|(lp, state)| (lp, Some(state))).collect();
    held.sort_unstable_by_key(|held| held.0);
    let take = |lp: &u32| {
        held.binary_search_by_key(lp, |held| held.0).ok().and_then(|at| held[at].1.take())
    };
    lps.iter().map(take).map(|state| state.expect("each LP is held, and named once")).collect()
}
