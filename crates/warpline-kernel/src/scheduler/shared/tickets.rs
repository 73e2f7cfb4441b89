//! Which partitions have something to do, and when.
//!
//! Only a partition's newest ticket is *valid*. The others stay in the pool until a scan meets them.

use crossbeam_utils::CachePadded;

use super::pool::{Cursor, Pool, Ticket};
use crate::runtime::sync::{AtomicU64, Guard, Ordering};

pub(crate) struct Tickets {
    pool: Pool,
    /// One more than the time of each partition's valid ticket, or 0 if it has none. Whatever is written
    /// last, its ticket follows, or a worker has the partition and issues one unless it goes idle.
    /// Inserting a ticket publishes the time, so accesses are `Relaxed`.
    newest: Box<[CachePadded<AtomicU64>]>,
}

impl Tickets {
    /// Every partition starts with a ticket.
    pub(crate) fn new(partitions: usize, guard: &Guard) -> Self {
        let newest = (0..partitions).map(|_| AtomicU64::new(0).into()).collect();
        let tickets = Self { pool: Pool::new(), newest };
        tickets.issue_all(&mut tickets.cursor(), guard);
        tickets
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        self.pool.cursor()
    }

    pub(super) fn issue(
        &self,
        cursor: &mut Cursor<'_>,
        partition: usize,
        time: u64,
        guard: &Guard,
    ) {
        self.newest[partition].store(time + 1, Ordering::Relaxed);
        cursor.insert(Ticket { time, partition: partition as u32 }, guard);
    }

    /// Every partition takes part in every epoch.
    pub(super) fn issue_all(&self, cursor: &mut Cursor<'_>, guard: &Guard) {
        (0..self.newest.len()).for_each(|partition| self.issue(cursor, partition, 0, guard));
    }

    /// Makes all tickets of `partition` invalid. The caller must have booked it.
    pub(super) fn revoke(&self, partition: usize) {
        self.newest[partition].store(0, Ordering::Relaxed);
    }

    pub(super) fn valid(&self, partition: usize) -> Option<Ticket> {
        let time = self.newest[partition].load(Ordering::Relaxed).checked_sub(1)?;
        Some(Ticket { time, partition: partition as u32 })
    }

    pub(super) fn is_valid(&self, ticket: Ticket) -> bool {
        self.valid(ticket.partition as usize) == Some(ticket)
    }

    /// Uses up the earliest valid ticket for whose partition `book` gives a booking. This is the paper's GetMinFree.
    pub(super) fn take_earliest<B>(
        &self,
        cursor: &mut Cursor<'_>,
        book: impl Fn(usize) -> Option<B>,
        guard: &Guard,
    ) -> Option<(Ticket, B)> {
        let mut pick = None;
        cursor.scan(guard, |node| {
            if !self.is_valid(node.ticket) {
                node.remove();
                return true;
            }
            let booking = book(node.ticket.partition as usize);
            pick = booking.filter(|_| node.remove()).map(|booking| (node.ticket, booking));
            pick.is_none()
        });
        pick
    }
}
