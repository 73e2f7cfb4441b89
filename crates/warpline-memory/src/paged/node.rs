//! A complete tree of shared pages. A write copies the shared nodes on its path, and no others.

use std::iter;
use std::sync::Arc;

use super::deferred::CopyCounters;

/// With its two reference counts, a page fills a block of 4 KiB.
const PAGE_BYTES: usize = 4096 - 2 * size_of::<usize>();
/// A wider branch shortens the path, but its copy has to count a reference to each child.
pub(super) const BRANCH_BITS: u32 = 4;
pub(super) const BRANCHES: usize = 1 << BRANCH_BITS;

/// Each node is stamped with the interval between clones in which it was last copied.
#[derive(Clone)]
pub(super) enum Node<T> {
    Page(u32, Arc<[T]>),
    Branch(u32, Arc<[Node<T>]>),
}

/// The child of a branch, `height` above the pages, that leads to `page`.
#[inline(always)]
fn child(page: usize, height: u32) -> usize {
    (page >> ((height - 1) * BRANCH_BITS)) % BRANCHES
}

impl<T> Node<T> {
    pub(super) const PAGE_ITEMS: usize = match size_of::<T>() {
        0 => PAGE_BYTES,
        bytes @ ..PAGE_BYTES => PAGE_BYTES / bytes,
        _ => 1,
    };

    #[inline]
    pub(super) fn page(&self, page: usize, mut height: u32) -> &[T] {
        let mut node = self;
        loop {
            match node {
                Self::Page(_, items) => return items,
                Self::Branch(_, children) => node = &children[child(page, height)],
            }
            height -= 1;
        }
    }
}

impl<T: Clone> Node<T> {
    /// A tree that has one page, full of `value`, in every place.
    pub(super) fn filled(height: u32, value: T) -> Self {
        let page = Self::Page(0, iter::repeat_n(value, Self::PAGE_ITEMS).collect());
        (0..height).fold(page, |node, _| Self::Branch(0, iter::repeat_n(node, BRANCHES).collect()))
    }

    /// A tree one level higher, whose first child is this tree and whose other items are `value`.
    pub(super) fn raise(self, height: u32, value: T) -> Self {
        let rest = iter::repeat_n(Self::filled(height, value), BRANCHES - 1);
        Self::Branch(0, iter::once(self).chain(rest).collect())
    }

    #[inline]
    pub(super) fn page_mut(
        &mut self,
        page: usize,
        mut height: u32,
        counters: &mut CopyCounters,
    ) -> &mut [T] {
        let mut node = self;
        loop {
            match node {
                Self::Page(stamp, items) => return make_unique(items, stamp, counters),
                Self::Branch(stamp, children) => {
                    node = &mut make_unique(children, stamp, counters)[child(page, height)];
                }
            }
            height -= 1;
        }
    }
}

#[inline]
fn make_unique<'a, T: Clone>(
    items: &'a mut Arc<[T]>,
    stamp: &mut u32,
    counters: &mut CopyCounters,
) -> &'a mut [T] {
    if Arc::strong_count(items) > 1 {
        counters.record(size_of_val::<[T]>(items), stamp);
    }
    Arc::make_mut(items)
}
