//! Cross-state access in the sequential engine, where every state is always at the right place.

use super::{Access, Host, select};
use crate::Model;
use crate::engine::Lp;

/// All LPs but the running one.
pub(crate) struct Neighbours<'a, M: Model> {
    before: &'a mut [Lp<M>],
    after: &'a mut [Lp<M>],
    log: &'a mut Vec<Contact>,
}

/// One LP that an event reached.
pub(crate) struct Contact {
    pub(crate) lp: u32,
    pub(crate) access: Access,
    pub(crate) is_done: bool,
}

impl<'a, M: Model> Neighbours<'a, M> {
    /// Sets LP `running` apart. What its event reaches is added to `log`.
    #[inline(always)]
    pub(crate) fn around(
        lps: &'a mut [Lp<M>],
        running: usize,
        log: &'a mut Vec<Contact>,
    ) -> (&'a mut Lp<M>, Self) {
        let (before, rest) = lps.split_at_mut(running);
        let (lp, after) = rest.split_first_mut().expect("the running LP exists");
        (lp, Self { before, after, log })
    }
}

fn state<'s, M: Model>(
    before: &'s mut [Lp<M>],
    after: &'s mut [Lp<M>],
    lp: u32,
) -> &'s mut M::State {
    match (lp as usize).checked_sub(before.len() + 1) {
        Some(index) => &mut after[index].state,
        None => &mut before[lp as usize].state,
    }
}

impl<M: Model> Host<M> for Neighbours<'_, M> {
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        self.log.push(Contact { lp, access, is_done: false });
        state(self.before, self.after, lp)
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State> {
        self.log.extend(lps.iter().map(|&lp| Contact { lp, access, is_done: false }));
        let mut sorted = lps.to_vec();
        sorted.sort_unstable();
        // Skipping along a slice takes constant time.
        let running = self.before.len() as u32;
        let (mut others, mut position) = (self.before.iter_mut().chain(self.after.iter_mut()), 0);
        let held = sorted.into_iter().filter_map(|lp| {
            let index = lp - u32::from(lp > running);
            let found = others.nth((index - position) as usize)?;
            position = index + 1;
            Some((lp, &mut found.state))
        });
        select(lps, held)
    }

    #[inline(always)]
    fn finish(&mut self, model: &M) {
        for contact in self.log.iter_mut().filter(|contact| contact.access == Access::Visit) {
            contact.is_done = model.is_done(state(self.before, self.after, contact.lp));
        }
    }
}
