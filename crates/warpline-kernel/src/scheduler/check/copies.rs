//! Running an event on copies, which must leave the LPs as they are.

use std::ops::{Deref, DerefMut};

use crate::model::copy::discard;
use crate::model::{Access, Envelope, Few, Host, Lp, Model, Timers, select};
use crate::state::{Executor, Ran, TimerTables};

/// A list of the check's own instances of states, whose `Drop` must go unnoticed.
pub(super) struct Spares<T>(pub(super) Vec<T>);

impl<M: Model> Spares<Lp<M>> {
    pub(super) fn copy_of(lps: &[Lp<M>]) -> Self {
        Self(lps.iter().map(|lp| Lp::new(lp.state.clone(), lp.counters)).collect())
    }

    /// Takes over the states that an event has left.
    pub(super) fn adopt(&mut self, mut copies: Copies<M>) {
        for Reached { id, lp, .. } in copies.drain(..) {
            discard(std::mem::replace(&mut self[id as usize], lp));
        }
    }
}

impl<T> Deref for Spares<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> DerefMut for Spares<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T> Drop for Spares<T> {
    fn drop(&mut self) {
        self.drain(..).for_each(discard);
    }
}

/// A copy of an LP that a handler has used.
pub(super) struct Reached<M: Model> {
    pub(super) id: u32,
    pub(super) lp: Lp<M>,
    /// [`Access::Peek`] if the handler did nothing else to it.
    pub(super) access: Access,
}

impl<M: Model> Reached<M> {
    fn copy(originals: &[Lp<M>], id: u32, access: Access) -> Self {
        let original = &originals[id as usize];
        Self { id, lp: Lp::new(original.state.clone(), original.counters), access }
    }
}

/// The event's own LP, and then those that it visited or peeked at.
pub(super) type Copies<M> = Spares<Reached<M>>;

/// A host that clones each LP's state on first access, and gives the handler the clone.
struct CopyingHost<'a, M: Model> {
    originals: &'a [Lp<M>],
    /// A copy of those of the running LP.
    timers: Timers<M>,
    reached: Copies<M>,
}

impl<M: Model> Host<M> for CopyingHost<'_, M> {
    fn timers(&mut self) -> &mut Timers<M> {
        &mut self.timers
    }

    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        self.many(&[lp], access).remove(0)
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        for &id in lps {
            match self.reached.iter_mut().find(|reached| reached.id == id) {
                Some(reached) => reached.access = reached.access.max(access),
                None => self.reached.push(Reached::copy(self.originals, id, access)),
            }
        }
        select(lps, &mut self.reached.iter_mut().map(|it| (it.id, &mut it.lp.state)))
    }
}

/// The LPs as a handler left them, its own LP's timers and whether that is done, or else its fault.
pub(super) type Outcome<M> = Result<(Copies<M>, Timers<M>, bool), String>;

pub(super) fn copy_timers<M: Model>(timers: &TimerTables<M>) -> TimerTables<M> {
    let mut copy = TimerTables::new();
    timers.iter().enumerate().for_each(|(slot, table)| copy.put(slot, table.clone()));
    copy
}

#[inline(never)]
pub(super) fn run_on_copies<M: Model>(
    executor: &mut Executor<'_, M>,
    (originals, timers): (&[Lp<M>], &TimerTables<M>),
    envelope: &Envelope<M>,
) -> Outcome<M> {
    let mut copies = Spares(vec![Reached::copy(originals, envelope.to, Access::Visit)]);
    let timers = timers.get(envelope.to as usize).map_or(Timers::new(), Timers::clone);
    let mut host = CopyingHost { originals, timers, reached: Spares(Vec::new()) };
    let fate = executor.run_aside(&mut copies[0].lp, envelope, &mut host);
    copies.append(&mut host.reached);
    fate.map(|ran| (copies, host.timers, ran == Ran::Done))
        .map_err(|unwound| format!("{unwound:?}"))
}
