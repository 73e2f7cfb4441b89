//! One bucket of the calendar: Harris's lock-free sorted list.
//!
//! A node is removed by marking its own link, which also stops any insertion after it. Whoever
//! passes it next unlinks it, and it is freed once every thread that was pinned then has moved on.
//! A marked head seals an empty bucket for good.
//!
//! Every link is read with Acquire and changed with AcqRel. So a node is whole before it is seen,
//! and who sees a mark also sees what its maker did before, such as inserting an event's children.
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

/// A place in a list: a link, and what it held when it was read.
struct Walk<'g> {
    link: &'g AtomicPtr<Node>,
    target: *mut Node,
    guard: &'g Guard,
}

impl<'g> Walk<'g> {
    /// Steps over the next node that is not removed, and tries to unlink those before it.
    /// If it stops short, because that node is not `passable`, it stands just before it.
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

    /// The nodes in order. None is missed that is in the bucket from the first step to the last.
    #[inline]
    pub(super) fn nodes<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = &'g Node> {
        let mut walk = self.walk(guard);
        iter::from_fn(move || walk.pass(|_| true))
    }

    /// Puts a ticket before any of the same time, so that ties cost nothing. Returns how many
    /// nodes it passed, or nothing if the bucket is sealed.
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
            // SAFETY: nobody else can reach the bucket, and a node that is still linked is its own.
            let node = unsafe { Box::from_raw(link) };
            link = unmarked(node.next.load(Acquire));
        }
    }
}
