//! The state of one LP of a C model.

use std::cell::RefCell;

use crate::heap::Heap;

/// The engine prefetches a state's first cache line, so the fields that every event reads come first.
#[derive(Debug)]
#[repr(C)]
pub(crate) struct Lp {
    /// The pointer given to `SetState`.
    pub(crate) root: usize,
    pub(crate) is_done: bool,
    /// How many events the LP has run, modulo 2^32.
    pub(crate) events: u32,
    pub(crate) heap: Heap,
}

/// An [`Lp`] in a cell: a snapshot gives only `&State`, and loading a heap for `OnGVT` needs `&mut`.
#[derive(Debug)]
pub(crate) struct State(pub(crate) RefCell<Lp>);

impl State {
    #[inline(always)]
    pub(crate) fn get_mut(&mut self) -> &mut Lp {
        self.0.get_mut()
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        let lp = self.0.borrow();
        Self(RefCell::new(Lp { heap: lp.heap.clone(), ..*lp }))
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        let (lp, source) = (self.get_mut(), source.0.borrow());
        lp.heap.clone_from(&source.heap);
        (lp.root, lp.is_done, lp.events) = (source.root, source.is_done, source.events);
    }
}
