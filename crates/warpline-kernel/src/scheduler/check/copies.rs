//! Cross-state access in a rehearsal, which must leave the other LPs as they are.

use crate::model::{Access, Few, Host, Lp, Model, Timers, select};

/// A host that clones each LP's state on first access, and gives the handler the clone.
pub(super) struct Copies<'a, M: Model> {
    pub(super) originals: &'a [Lp<M>],
    /// A copy of those of the running LP.
    pub(super) timers: Timers<M>,
    pub(super) reached: Vec<(u32, M::State)>,
}

impl<M: Model> Host<M> for Copies<'_, M> {
    fn timers(&mut self, _lp: u32) -> &mut Timers<M> {
        &mut self.timers
    }

    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        self.many(&[lp], access).remove(0)
    }

    fn many(&mut self, lps: &[u32], _access: Access) -> Few<&mut M::State> {
        for &lp in lps {
            if self.reached.iter().all(|reached| reached.0 != lp) {
                self.reached.push((lp, self.originals[lp as usize].state.clone()));
            }
        }
        select(lps, &mut self.reached.iter_mut().map(|(lp, state)| (*lp, state)))
    }
}
