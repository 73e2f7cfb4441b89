//! A sequence whose clones share the pages that neither has changed.
//!
//! The pages hang under a tree with 16 branches at each node, and a clone shares the whole tree.
//! The first write to a shared page copies that page and the nodes above it.
//!
//! An adaptive checkpoint interval counts only the pages that are written again in consecutive
//! intervals, since a longer interval saves only their copies. A memory limit counts all pages that
//! a checkpoint holds.

mod deferred;
mod node;
#[cfg(test)]
mod tests;

use std::ops::{Index, IndexMut, Range};
use std::{fmt, iter};

use deferred::CopyCounters;
pub use deferred::Deferred;
use node::{BRANCH_BITS, Node};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A `Vec` for large states, whose checkpoints and rollbacks cost what was changed, not what is
/// held.
///
/// A clone takes constant time and shares all pages with its original. The first write to a shared
/// page copies that page, of about 4 KiB. Each access walks a shallow tree, so go through a range
/// with [`slices`](Self::slices) or [`update`](Self::update). Items must not change through `&T`.
///
/// ```
/// # mod warpline { pub use warpline_memory as memory; }
/// use warpline::memory::Paged;
///
/// let mut cells = Paged::filled(1 << 20, 0_u64);
/// let checkpoint = cells.clone();
/// cells[7] += 1;
/// cells.update(1000..2000, |slice| slice.fill(2));
/// assert_eq!((cells.iter().sum::<u64>(), checkpoint[7]), (2001, 0));
/// ```
pub struct Paged<T> {
    /// Items at index `len` and above are stale, and never read.
    root: Option<Node<T>>,
    height: u32,
    len: usize,
    counters: CopyCounters,
}

impl<T> Paged<T> {
    const PAGE_ITEMS: usize = Node::<T>::PAGE_ITEMS;

    /// An empty sequence.
    pub fn new() -> Self {
        Self { root: None, height: 0, len: 0, counters: CopyCounters::default() }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The item at `index`, if there is one.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        let root = self.root.as_ref().filter(|_| index < self.len)?;
        Some(&root.page(index / Self::PAGE_ITEMS, self.height)[index % Self::PAGE_ITEMS])
    }

    /// The items, in order.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.slices(0..self.len).flatten()
    }

    /// The items in `range`, in order, a page at a time.
    ///
    /// # Panics
    ///
    /// If the range is out of bounds.
    #[track_caller]
    pub fn slices(&self, range: Range<usize>) -> impl Iterator<Item = &[T]> {
        Self::pieces(range, self.len)
            .filter_map(|(page, part)| Some(&self.root.as_ref()?.page(page, self.height)[part]))
    }

    /// The number of each page that `range` overlaps, with the overlap as a range within that page.
    #[track_caller]
    fn pieces(mut range: Range<usize>, len: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let is_valid = range.start <= range.end && range.end <= len;
        assert!(is_valid, "the range {range:?} is out of bounds for {len} items");
        iter::from_fn(move || {
            let (page, first) = (range.start / Self::PAGE_ITEMS, range.start % Self::PAGE_ITEMS);
            let count = range.len().min(Self::PAGE_ITEMS - first);
            range.start += count;
            (count > 0).then_some((page, first..first + count))
        })
    }

    /// The height of the lowest tree that has room for `len` items.
    fn height_for(len: usize) -> u32 {
        let last_page = len.saturating_sub(1) / Self::PAGE_ITEMS;
        (usize::BITS - last_page.leading_zeros()).div_ceil(BRANCH_BITS)
    }
}

impl<T: Clone> Paged<T> {
    /// `len` copies of `value`. A page takes no memory until it is written.
    pub fn filled(len: usize, value: T) -> Self {
        let height = Self::height_for(len);
        Self { root: Some(Node::filled(height, value)), height, len, ..Self::new() }
    }

    /// The item at `index`, if there is one, to change it.
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        let root = self.root.as_mut().filter(|_| index < self.len)?;
        let page = root.page_mut(index / Self::PAGE_ITEMS, self.height, &mut self.counters);
        Some(&mut page[index % Self::PAGE_ITEMS])
    }

    /// Lets `change` change the items in `range`, in order, a page at a time.
    ///
    /// # Panics
    ///
    /// If the range is out of bounds.
    #[track_caller]
    pub fn update(&mut self, range: Range<usize>, mut change: impl FnMut(&mut [T])) {
        for (page, part) in Self::pieces(range, self.len) {
            if let Some(root) = &mut self.root {
                change(&mut root.page_mut(page, self.height, &mut self.counters)[part]);
            }
        }
    }

    /// Adds an item at the end.
    pub fn push(&mut self, value: T) {
        let (index, height) = (self.len, Self::height_for(self.len + 1).max(self.height));
        self.root = Some(match self.root.take() {
            Some(root) if height > self.height => root.raise(self.height, value.clone()),
            Some(root) => root,
            None => Node::filled(0, value.clone()),
        });
        (self.len, self.height) = (index + 1, height);
        self[index] = value;
    }

    /// Removes the last item and returns a copy of it. Its place is kept for the next push.
    pub fn pop(&mut self) -> Option<T> {
        let last = self.get(self.len.checked_sub(1)?).cloned();
        self.len -= 1;
        last
    }
}

impl<T: Clone> Clone for Paged<T> {
    fn clone(&self) -> Self {
        Self { root: self.root.clone(), counters: self.counters.fork(), ..*self }
    }
}

impl<T> Default for Paged<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[cold]
#[track_caller]
fn out_of_bounds(index: usize, len: usize) -> ! {
    panic!("the index {index} is out of bounds for {len} items")
}

impl<T> Index<usize> for Paged<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        let Some(item) = self.get(index) else { out_of_bounds(index, self.len) };
        item
    }
}

impl<T: Clone> IndexMut<usize> for Paged<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let len = self.len;
        let Some(item) = self.get_mut(index) else { out_of_bounds(index, len) };
        item
    }
}

impl<T: Clone> FromIterator<T> for Paged<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut paged = Self::new();
        items.into_iter().for_each(|item| paged.push(item));
        paged
    }
}

impl<T: PartialEq> PartialEq for Paged<T> {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.slices(0..self.len).eq(other.slices(0..self.len))
    }
}

impl<T: Eq> Eq for Paged<T> {}

impl<T: fmt::Debug> fmt::Debug for Paged<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<T: Serialize> Serialize for Paged<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut sequence = serializer.serialize_seq(Some(self.len))?;
        self.iter().try_for_each(|item| sequence.serialize_element(item))?;
        sequence.end()
    }
}

impl<'de, T: Clone + Deserialize<'de>> Deserialize<'de> for Paged<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from_iter)
    }
}
