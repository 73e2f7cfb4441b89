//! Replacing the calendar while it is in use.
//!
//! The new table is published at once, and takes all insertions. Threads then claim chunks of the
//! old table's buckets, and move their tickets over. No thread waits for a slow one: the tickets
//! that it is moving are just missing from scans for a while.
#![allow(unsafe_code)]

use std::ptr;

use super::Ticket;
use super::calendar::Calendar;
use crate::runtime::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::runtime::sync::{AtomicPtr, AtomicUsize, Guard};

const BUCKETS_PER_CLAIM: usize = 64;

pub(super) struct Table {
    pub(super) calendar: Calendar,
    /// The table that this one replaces, until that is empty.
    old: AtomicPtr<Table>,
    /// How many chunks of the old table's buckets have been claimed, and how many buckets emptied.
    claimed: AtomicUsize,
    emptied: AtomicUsize,
}

impl Table {
    fn boxed(calendar: Calendar, old: *mut Self) -> *mut Self {
        let (claimed, emptied) = (AtomicUsize::new(0), AtomicUsize::new(0));
        Box::into_raw(Box::new(Self { calendar, old: AtomicPtr::new(old), claimed, emptied }))
    }
}

pub(super) struct Tables(AtomicPtr<Table>);

impl Tables {
    pub(super) fn new(calendar: Calendar) -> Self {
        Self(AtomicPtr::new(Table::boxed(calendar, ptr::null_mut())))
    }

    #[inline]
    pub(super) fn current<'g>(&'g self, _guard: &'g Guard) -> &'g Table {
        // Acquire pairs with the Release in `replace`.
        // SAFETY: a table is retired only after it has been replaced, so the guard keeps it alive.
        unsafe { &*self.0.load(Acquire) }
    }

    /// Inserts `ticket` into the current table. Returns how many nodes it passed.
    pub(super) fn insert(&self, ticket: Ticket, guard: &Guard) -> usize {
        loop {
            // A thread that finds a bucket sealed also sees the new table, so the retry goes there.
            if let Some(passed) = self.current(guard).calendar.insert(ticket, guard) {
                return passed;
            }
        }
    }

    /// Moves the old table's unclaimed buckets into `table`. Returns whether the move is complete.
    #[inline]
    pub(super) fn settle(&self, table: &Table, guard: &Guard) -> bool {
        // Acquire pairs with the Release below: every moved ticket is visible.
        let link = table.old.load(Acquire);
        // SAFETY: the old table is retired only after this link is cleared, so the guard keeps it alive.
        let Some(old) = (unsafe { link.as_ref() }) else { return true };
        let buckets = &old.calendar.buckets;
        // Relaxed: the count only has to give each chunk to one thread.
        while let Some(run) =
            buckets.chunks(BUCKETS_PER_CLAIM).nth(table.claimed.fetch_add(1, Relaxed))
        {
            run.iter()
                .for_each(|bucket| bucket.evacuate(guard, |ticket| _ = self.insert(ticket, guard)));
            // AcqRel hands each mover's insertions on to the last one.
            if table.emptied.fetch_add(run.len(), AcqRel) + run.len() == buckets.len() {
                table.old.store(ptr::null_mut(), Release);
                // SAFETY: it came from a box, nothing links to it any more, and only the last mover is here.
                unsafe { guard.defer_unchecked(move || drop(Box::from_raw(link))) };
                return true;
            }
        }
        false
    }

    /// Replaces the calendar by one that suits its tickets, unless another thread is doing so.
    pub(super) fn replace(&self, guard: &Guard) {
        // Acquire pairs with the Release below.
        let link = self.0.load(Acquire);
        // SAFETY: as in `current`.
        let old = unsafe { &*link };
        if !self.settle(old, guard) {
            return;
        }
        let new = Table::boxed(old.calendar.successor(guard), link);
        // Release pairs with the Acquire in `current`.
        if self.0.compare_exchange(link, new, Release, Relaxed).is_err() {
            // SAFETY: it came from a box just now, and no other thread has seen it.
            drop(unsafe { Box::from_raw(new) });
        }
        self.settle(self.current(guard), guard);
    }
}

impl Drop for Tables {
    fn drop(&mut self) {
        // SAFETY: nobody else can reach the table. Every `replace` has returned, so it has no old one.
        drop(unsafe { Box::from_raw(self.0.load(Acquire)) });
    }
}
