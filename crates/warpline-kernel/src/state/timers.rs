//! The timers of a partition's LPs.
//!
//! They are kept beside the LPs and not in them, so that a model with no timers has smaller LPs.

use super::memory::prefetch;
use crate::model::{Model, Timers};

/// By slot, or by checkpoint. It is empty until a timer is set, and may end before the last index.
pub(crate) struct TimerTables<M: Model>(Vec<Timers<M>>);

impl<M: Model> TimerTables<M> {
    pub(crate) const fn new() -> Self {
        Self(Vec::new())
    }

    #[inline(always)]
    pub(crate) fn is_unused(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Timers<M>> {
        self.0.iter()
    }

    pub(crate) fn get(&self, index: usize) -> Option<&Timers<M>> {
        self.0.get(index)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        if index < self.0.len() {
            prefetch(&self.0, index);
        }
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, index: usize) -> &mut Timers<M> {
        if index < self.0.len() { &mut self.0[index] } else { self.add(index) }
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, index: usize) -> &mut Timers<M> {
        self.0.resize_with(index + 1, Timers::new);
        &mut self.0[index]
    }

    /// Makes the table at `index` a copy of the one at `from` in `source`. Returns about its size.
    #[inline(never)]
    pub(crate) fn copy(&mut self, index: usize, source: &Self, from: usize) -> usize {
        let table = self.get_mut(index);
        match source.get(from) {
            Some(source) => table.clone_from(source),
            None => *table = Timers::new(),
        }
        table.bytes()
    }

    /// The tables that are not empty, each after its index.
    pub(crate) fn into_used(self) -> impl Iterator<Item = (usize, Timers<M>)> {
        self.0.into_iter().enumerate().filter(|(_, timers)| !timers.is_empty())
    }

    /// Gives `timers` to an index that has none.
    #[inline]
    pub(crate) fn put(&mut self, index: usize, timers: Timers<M>) {
        if !timers.is_empty() {
            *self.get_mut(index) = timers;
        }
    }
}
