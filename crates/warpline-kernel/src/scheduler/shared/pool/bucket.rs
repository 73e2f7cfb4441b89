//! One bucket of the calendar: Harris's lock-free sorted list.
//!
//! A node is removed by setting a mark bit in its `next` pointer, which also prevents insertion
//! after it. The next thread to traverse it unlinks it, and `crossbeam_epoch` frees it once no
//! thread can still be reading it. A mark on the head of an empty bucket *seals* it: nothing can be
//! inserted again.
//!
//! Every link is read with Acquire and changed with AcqRel. So a node is initialised before it is
//! seen, and a thread that sees a mark also sees all that the marking thread did before.
#![allow(unsafe_code)]

use std::{iter, ptr};

use super::Ticket;
use crate::runtime::sync::Ordering::{AcqRel, Acquire};
use crate::runtime::sync::{AtomicPtr, Guard};

pub(crate) struct Node {
    pub(crate) ticket: Ticket,
    pub(super) day: u64,
    next: AtomicPtr<Node>,
}

fn is_marked(link: *mut Node) -> bool {
    link.addr() & 1 == 1
}

fn marked(link: *mut Node) -> *mut Node {
    link.map_addr(|address| address | 1)
}

fn unmarked(link: *mut Node) -> *mut Node {
    link.map_addr(|address| address & !1)
}

impl Node {
    /// Takes the ticket out of the pool. Returns false if it has been removed or moved already.
    pub(crate) fn remove(&self) -> bool {
        let mark = |next| (!is_marked(next)).then(|| marked(next));
        self.next.fetch_update(AcqRel, Acquire, mark).is_ok()
    }
}

/// A position in a list: a link, and the pointer that was read from it.
struct Walk<'g> {
    link: &'g AtomicPtr<Node>,
    target: *mut Node,
    guard: &'g Guard,
}

impl<'g> Walk<'g> {
    /// Advances past the next live node and returns it, trying to unlink removed nodes on the way.
    /// If that node is not `passable`, stops just before it and returns `None`.
    #[inline]
    fn pass(&mut self, passable: impl Fn(&Node) -> bool) -> Option<&'g Node> {
        loop {
            let current = unmarked(self.target);
            // SAFETY: the node was still linked at some time since `guard` was pinned, so it is not freed.
            let node = unsafe { current.as_ref() }?;
            let next = node.next.load(Acquire);
            if !is_marked(next) {
                return passable(node).then(|| {
                    (self.link, self.target) = (&node.next, next);
                    node
                });
            }
            if self.link.compare_exchange(current, unmarked(next), AcqRel, Acquire).is_ok() {
                // SAFETY: the node came from a box, and only one thread can succeed in unlinking it.
                unsafe { self.guard.defer_unchecked(move || drop(Box::from_raw(current))) };
                self.target = unmarked(next);
            } else {
                (self.link, self.target) = (&node.next, next);
            }
        }
    }
}

pub(super) struct Bucket(AtomicPtr<Node>);

impl Bucket {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    fn walk<'g>(&'g self, guard: &'g Guard) -> Walk<'g> {
        Walk { link: &self.0, target: self.0.load(Acquire), guard }
    }

    /// The live nodes in order. It yields every node that is in the bucket throughout the
    /// iteration.
    #[inline]
    pub(super) fn nodes<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = &'g Node> {
        let mut walk = self.walk(guard);
        iter::from_fn(move || walk.pass(|_| true))
    }

    /// Inserts a ticket before any with the same time, so that ties need no traversal. Returns how
    /// many nodes it passed, or `None` if the bucket is sealed.
    pub(super) fn insert(&self, ticket: Ticket, day: u64, guard: &Guard) -> Option<usize> {
        let mut passed = 0;
        loop {
            let mut walk = self.walk(guard);
            if is_marked(walk.target) {
                return None;
            }
            while walk.pass(|node| node.ticket.time < ticket.time).is_some() {
                passed += 1;
            }
            let next = unmarked(walk.target);
            let node = Box::into_raw(Box::new(Node { ticket, day, next: AtomicPtr::new(next) }));
            if walk.link.compare_exchange(next, node, AcqRel, Acquire).is_ok() {
                return Some(passed);
            }
            // SAFETY: the node came from a box just now, and no other thread has seen it.
            drop(unsafe { Box::from_raw(node) });
        }
    }

    /// Hands every ticket to `receive`, and seals the bucket. Only one thread may call it, once.
    pub(super) fn evacuate(&self, guard: &Guard, mut receive: impl FnMut(Ticket)) {
        let empty = ptr::null_mut();
        while self.0.compare_exchange(empty, marked(empty), AcqRel, Acquire).is_err() {
            self.nodes(guard).filter(|node| node.remove()).for_each(|node| receive(node.ticket));
        }
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        let mut link = unmarked(self.0.load(Acquire));
        while !link.is_null() {
            // SAFETY: no other thread can reach the bucket, and it owns every node that is still
            // linked.
            let node = unsafe { Box::from_raw(link) };
            link = unmarked(node.next.load(Acquire));
        }
    }
}
