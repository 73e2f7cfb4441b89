//! Cross-state access within one partition, by an array look-up.

use super::Placement;
use crate::model::{Access, Host, Lp, Model, select};

/// One LP of the same partition that an event reached.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub(crate) slot: u32,
    pub(crate) access: Access,
    pub(crate) is_done: bool,
}

/// All LPs of a partition but the running one. As a [`Host`] it trusts that every LP asked for is
/// among them, and is at the event's place in the order.
pub(crate) struct Neighbours<'a, M: Model> {
    before: &'a mut [Lp<M>],
    after: &'a mut [Lp<M>],
    placement: &'a Placement,
    /// What the running event has reached.
    pub(crate) contacts: &'a mut Vec<Contact>,
}

impl<'a, M: Model> Neighbours<'a, M> {
    /// Sets the LP in slot `running` apart from the others.
    #[inline(always)]
    pub(crate) fn around(
        lps: &'a mut [Lp<M>],
        running: usize,
        placement: &'a Placement,
        contacts: &'a mut Vec<Contact>,
    ) -> (&'a mut Lp<M>, Self) {
        let (before, rest) = lps.split_at_mut(running);
        let (lp, after) = rest.split_first_mut().expect("the running LP exists");
        (lp, Self { before, after, placement, contacts })
    }

    /// The LP in `slot`, unless that is the running one.
    #[inline(always)]
    pub(crate) fn get(&mut self, slot: usize) -> Option<&mut Lp<M>> {
        match slot.checked_sub(self.before.len() + 1) {
            Some(index) => self.after.get_mut(index),
            None => self.before.get_mut(slot),
        }
    }

    /// The states of `lps`, each with its id, in any order.
    pub(crate) fn states(&mut self, lps: &[u32]) -> Vec<(u32, &mut M::State)> {
        let running = self.before.len();
        let mut others = self.before.iter_mut().chain(self.after.iter_mut());
        let (mut states, mut position) = (Vec::with_capacity(lps.len()), 0);
        for (slot, lp) in self.placement.by_slot(lps) {
            // Skipping along a slice takes constant time.
            let index = slot - usize::from(slot > running);
            states.extend(others.nth(index - position).map(|found| (lp, &mut found.state)));
            position = index + 1;
        }
        states
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, slot: usize, access: Access) {
        self.contacts.push(Contact { slot: slot as u32, access, is_done: false });
    }

    #[inline(never)]
    fn ask_if_done(&mut self, model: &M) {
        for index in 0..self.contacts.len() {
            let Contact { slot, access, .. } = self.contacts[index];
            self.contacts[index].is_done = access == Access::Visit
                && self.get(slot as usize).is_some_and(|lp| model.is_done(&lp.state));
        }
    }
}

impl<M: Model> Host<M> for Neighbours<'_, M> {
    #[inline]
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        let slot = self.placement.slot(lp);
        self.note(slot, access);
        &mut self.get(slot).expect("the LP is in this partition").state
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State> {
        lps.iter().for_each(|&lp| self.note(self.placement.slot(lp), access));
        select(lps, &mut self.states(lps).into_iter())
    }

    #[inline(always)]
    fn finish(&mut self, model: &M) {
        if !self.contacts.is_empty() {
            self.ask_if_done(model);
        }
    }
}
