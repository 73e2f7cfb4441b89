//! Cross-state access within one partition, by an array look-up.

use std::hint::select_unpredictable;

use super::{Placement, TimerTables};
use crate::model::{Access, Few, Host, Lp, Model, Timers, select};

/// One LP of the same partition that an event reached.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub(crate) slot: u32,
    pub(crate) access: Access,
    pub(crate) is_done: bool,
    /// Whether it had already run past the event, which then read its history.
    pub(crate) is_ahead: bool,
}

/// All LPs of a partition but the running one. As a [`Host`] it trusts that every LP asked for is
/// among them, and is at the event's place in the order.
pub(crate) struct Neighbours<'a, M: Model> {
    before: &'a mut [Lp<M>],
    after: &'a mut [Lp<M>],
    pub(crate) timers: &'a mut TimerTables<M>,
    placement: &'a Placement,
    /// What the running event has reached.
    pub(crate) contacts: &'a mut Vec<Contact>,
}

impl<'a, M: Model> Neighbours<'a, M> {
    /// Sets the LP in slot `running` apart from the others.
    #[inline(always)]
    pub(crate) fn around(
        (lps, timers): (&'a mut [Lp<M>], &'a mut TimerTables<M>),
        running: usize,
        placement: &'a Placement,
        contacts: &'a mut Vec<Contact>,
    ) -> (&'a mut Lp<M>, Self) {
        let (before, rest) = lps.split_at_mut(running);
        let (lp, after) = rest.split_first_mut().expect("the running LP exists");
        (lp, Self { before, after, timers, placement, contacts })
    }

    /// The LP in `slot`, unless that is the running one, and all timers.
    #[inline(always)]
    pub(crate) fn get(&mut self, slot: usize) -> Option<(&mut Lp<M>, &TimerTables<M>)> {
        let (is_before, index) = side(slot, self.before.len());
        let lps = select_unpredictable(is_before, &mut self.before, &mut self.after);
        Some((lps.get_mut(index)?, self.timers))
    }

    /// The states of `lps`, in that order.
    #[inline(never)]
    pub(crate) fn states_in_order(&mut self, lps: &[u32]) -> Few<&mut M::State> {
        const MOST_PIECES: usize = 10;
        if lps.len() + 2 > MOST_PIECES {
            return select(lps, &mut self.states(lps));
        }
        // Taking an LP splits the piece that it is in. Each piece stands with its first slot.
        let mut pieces: [(usize, &mut [Lp<M>]); MOST_PIECES] = Default::default();
        let mut states = Few::new();
        (pieces[1], pieces[0]) =
            ((self.before.len() + 1, &mut *self.after), (0, &mut *self.before));
        for (free, &lp) in (2..).zip(lps) {
            let slot = self.placement.slot(lp);
            let mut used = pieces[..free].iter_mut();
            let (first, piece) = (used
                .find(|(first, piece)| slot.wrapping_sub(*first) < piece.len()))
            .expect("each LP is in this partition, and named once");
            let (lower, rest) = std::mem::take(piece).split_at_mut(slot - *first);
            let (taken, upper) = rest.split_first_mut().expect("the piece has the slot");
            *piece = lower;
            pieces[free] = (slot + 1, upper);
            states.push(&mut taken.state);
        }
        states
    }

    /// The states of `lps`, each with its id, in any order.
    #[inline]
    pub(crate) fn states(
        &mut self,
        lps: &[u32],
    ) -> impl Iterator<Item = (u32, &mut M::State)> + use<'_, 'a, M> {
        let (running, mut position) = (self.before.len(), 0);
        let mut others = self.before.iter_mut().chain(self.after.iter_mut());
        self.placement.by_slot(lps).into_iter().filter_map(move |(slot, lp)| {
            // Skipping along a slice takes constant time.
            let index = slot as usize - usize::from(slot as usize > running);
            let skipped = index - std::mem::replace(&mut position, index + 1);
            Some((lp, &mut others.nth(skipped)?.state))
        })
    }

    /// Marks the visited LPs that are now done, and returns whether there are any.
    #[inline(always)]
    pub(crate) fn mark_done(&mut self, model: &M) -> bool {
        !self.contacts.is_empty() && ask_if_done(model, [self.before, self.after], self.contacts)
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, slot: usize, access: Access, is_ahead: bool) {
        self.contacts.push(Contact { slot: slot as u32, access, is_done: false, is_ahead });
    }
}

/// Whether `slot` is before the `running` one, which cannot be predicted, and its index on that side. The
/// running slot itself gets an index that no side has.
#[inline(always)]
fn side(slot: usize, running: usize) -> (bool, usize) {
    let is_before = slot < running;
    (is_before, select_unpredictable(is_before, slot, slot.wrapping_sub(running + 1)))
}

/// Marks the visited LPs that are done, and returns whether any is. For a model that is never done, it compiles to
/// nothing. It takes the parts of [`Neighbours`], so that an event loop need not keep that in memory.
#[inline]
fn ask_if_done<M: Model>(
    model: &M,
    [before, after]: [&[Lp<M>]; 2],
    contacts: &mut [Contact],
) -> bool {
    let mut is_any_done = false;
    for contact in contacts.iter_mut().filter(|contact| contact.access == Access::Visit) {
        let (is_before, index) = side(contact.slot as usize, before.len());
        let lp = select_unpredictable(is_before, before, after).get(index);
        if lp.is_some_and(|lp| model.is_done(&lp.state)) {
            (contact.is_done, is_any_done) = (true, true);
        }
    }
    is_any_done
}

impl<M: Model> Host<M> for Neighbours<'_, M> {
    #[inline]
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        let slot = self.placement.slot(lp);
        self.note(slot, access, false);
        &mut self.get(slot).expect("the LP is in this partition").0.state
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        lps.iter().for_each(|&lp| self.note(self.placement.slot(lp), access, false));
        self.states_in_order(lps)
    }

    #[inline(always)]
    fn finish(&mut self, model: &M) {
        self.mark_done(model);
    }

    #[inline(always)]
    fn timers(&mut self) -> &mut Timers<M> {
        self.timers.get_mut(self.before.len())
    }
}
