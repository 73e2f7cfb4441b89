//! A queue whose items keep their index for life.

use std::collections::VecDeque;
use std::collections::vec_deque::{Drain, Iter};
use std::ops::{Index, IndexMut};

pub(super) struct Ring<T> {
    items: VecDeque<T>,
    start: u64,
}

impl<T> Ring<T> {
    /// The first index, which leaves 0 to mean no item.
    pub(super) const FIRST: u64 = 1;

    pub(super) fn new() -> Self {
        // The first allocation picks the side, and growth never moves it to the other.
        Self { items: crate::memory::mild(|| VecDeque::with_capacity(1)), start: Self::FIRST }
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// The index of the oldest item.
    pub(super) fn start(&self) -> u64 {
        self.start
    }

    /// The index that the next item will get.
    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.start + self.items.len() as u64
    }

    #[inline(always)]
    pub(super) fn push(&mut self, item: T) {
        self.items.push_back(item);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, items: impl Iterator<Item = T>) {
        self.items.extend(items);
    }

    /// The item, unless it has been removed.
    #[inline(always)]
    pub(super) fn get(&self, index: u64) -> Option<&T> {
        self.items.get(index.wrapping_sub(self.start) as usize)
    }

    pub(super) fn iter(&self) -> Iter<'_, T> {
        self.items.iter()
    }

    pub(super) fn remove_oldest(&mut self, count: usize) -> Drain<'_, T> {
        self.start += count as u64;
        self.items.drain(..count)
    }
}

impl<T> Index<u64> for Ring<T> {
    type Output = T;

    fn index(&self, index: u64) -> &T {
        &self.items[(index - self.start) as usize]
    }
}

impl<T> IndexMut<u64> for Ring<T> {
    fn index_mut(&mut self, index: u64) -> &mut T {
        &mut self.items[(index - self.start) as usize]
    }
}
