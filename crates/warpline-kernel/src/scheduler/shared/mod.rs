//! The workers of the share-everything engine, after Ianni, Marotta, Pellegrini and Quaglia, "Towards a
//! Fully Non-blocking Share-everything PDES Platform".
//!
//! Workers own nothing. The LPs are dealt out to many small partitions, and each partition that has
//! something to do has a ticket in the [`pool`]. A worker finds the earliest ticket whose partition is
//! free, books that partition, runs a slice of its events, and frees it again. In the paper a worker then
//! waits until its event is safe. Here the event joins the history, as in Time Warp, and the worker
//! moves on.

mod pool;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_utils::CachePadded;

use super::Slot;
use crate::model::{Key, NEVER};
use crate::runtime::sync::pin;
use crate::runtime::threads::Backoff;
use crate::runtime::{Phase, Scheduler, Step, Worker};
use crate::state::Counts;
use pool::{Cursor, Pool, Ticket};

/// A booking runs the events of about this share of an epoch, so that no partition gets far ahead.
const EPOCH_SHARE: f64 = 0.25;

/// A ticket's time counts these parts of its epoch, so that the pool's shape suits every epoch.
const PARTS: f64 = (1 << 20) as f64;
/// Its lower bits break ties as the order of events does, but for priorities: by depth, then by sender.
const TIE_BITS: u32 = 40;

/// How small the partitions are.
#[derive(Clone, Copy)]
pub(crate) enum Grain {
    /// So small that the load is even whichever LPs are dear.
    Fine,
    /// So large that one booking has enough cheap events to pay for it.
    Coarse,
}

impl Grain {
    /// The grain that suits the events in `counts`, if they leave no doubt.
    pub(crate) fn for_events(counts: &Counts) -> Option<Self> {
        match counts.useful_nanoseconds() / counts.processed_events.max(1) {
            _ if counts.processed_events < 256 => None,
            ..800 => Some(Self::Coarse),
            800..2400 => None,
            _ => Some(Self::Fine),
        }
    }
}

/// How many partitions `workers` share. A prime spreads LPs whose ids have any stride.
pub(crate) fn partitions_for(workers: usize, lps: u32, grain: Grain) -> usize {
    let for_each_worker = match grain {
        Grain::Fine => 8,
        Grain::Coarse => 2,
    };
    let is_prime = |n: &usize| (2..*n).take_while(|d| d * d <= *n).all(|d| !n.is_multiple_of(d));
    let prime = (for_each_worker * workers..).find(is_prime);
    prime.unwrap_or(workers).min(lps as usize)
}

fn tie(key: Key) -> u64 {
    key.moment().depth.min(u8::MAX.into()) << u32::BITS | u64::from(key.sender())
}

/// Which partitions have something to do, and when.
pub(super) struct Tickets {
    pool: Pool,
    /// The time of each partition's newest ticket, which replaces its others. Whatever time is written
    /// last, its ticket follows, or a worker has the partition and issues one unless it goes idle.
    /// Inserting a ticket publishes the time, so accesses are `Relaxed`.
    newest: Box<[CachePadded<AtomicU64>]>,
}

impl Tickets {
    pub(super) fn new(partitions: usize) -> Self {
        let newest = (0..partitions).map(|_| AtomicU64::new(NEVER).into()).collect();
        let tickets = Self { pool: Pool::new(), newest };
        tickets.issue_all(&mut tickets.pool.cursor());
        tickets
    }

    fn issue(&self, cursor: &mut Cursor<'_>, partition: usize, time: u64) {
        self.newest[partition].store(time, Ordering::Relaxed);
        cursor.insert(Ticket { time, partition: partition as u32 }, &pin());
    }

    /// Every partition takes part in every epoch.
    fn issue_all(&self, cursor: &mut Cursor<'_>) {
        (0..self.newest.len()).for_each(|partition| self.issue(cursor, partition, 0));
    }
}

/// One worker's view. A partition that is busy always has a ticket, or a worker that will issue one.
struct Shared<'a, 's> {
    phase: &'a Phase<'a>,
    slots: &'a [Slot<'s>],
    tickets: &'a Tickets,
    cursor: RefCell<Cursor<'a>>,
}

impl Scheduler for Shared<'_, '_> {
    fn shares_partitions(&self) -> bool {
        true
    }

    fn announce(&self, partition: usize, time: u64, was_idle: bool) {
        let time = self.ticket_time(time);
        if was_idle || time < self.tickets.newest[partition].load(Ordering::Relaxed) {
            self.tickets.issue(&mut self.cursor.borrow_mut(), partition, time);
        }
    }

    fn assist(&self, partition: usize, worker: &Worker<'_>) {
        if let Some(mut lender) = self.slots[partition].book() {
            lender.lend(worker);
        }
    }
}

impl Shared<'_, '_> {
    fn ticket_time(&self, time: u64) -> u64 {
        let (epoch, scale) = (self.phase.epoch(), self.phase.setup.scale);
        let share =
            scale.span(epoch.start, time.max(epoch.start)) / scale.span(epoch.start, epoch.end);
        // An epoch with no events, or with no end, gives NaN, which becomes 0.
        ((share * PARTS) as u64).min(PARTS as u64) << TIE_BITS
    }

    /// Uses up the earliest ticket whose partition is free. Returns false if there is none.
    fn step(&self, worker: &Worker<'_>) -> bool {
        let (guard, mut pick) = (pin(), None);
        // The paper's GetMinFree.
        self.cursor.borrow_mut().scan(&guard, |node| {
            let booking = self.slots[node.ticket.partition as usize].book();
            pick = booking.filter(|_| node.remove()).map(|booking| (node.ticket, booking));
            pick.is_none()
        });
        drop(guard);
        let Some((ticket, mut partition)) = pick else { return false };
        let index = ticket.partition as usize;
        let is_replaced = self.tickets.newest[index].load(Ordering::Relaxed) != ticket.time;
        if is_replaced || !self.phase.is_busy(index) {
            return true;
        }
        let (epoch, scale) = (self.phase.epoch(), self.phase.setup.scale);
        let share = (ticket.time >> TIE_BITS) as f64 / PARTS + EPOCH_SHARE;
        let horizon = match epoch.end {
            NEVER => NEVER,
            end => scale.after(epoch.start, scale.span(epoch.start, end) * share),
        };
        // Mail that comes meanwhile needs no ticket, since this worker issues one if any is left.
        self.tickets.newest[index].store(0, Ordering::Relaxed);
        match partition.step(worker, horizon) {
            Step::Busy(next) => self.tickets.issue(
                &mut self.cursor.borrow_mut(),
                index,
                next.map_or(0, |key| self.ticket_time(key.time) | tie(key)),
            ),
            Step::Idle if self.phase.leave() => {
                self.tickets.issue_all(&mut self.cursor.borrow_mut())
            }
            Step::Idle => {}
        }
        true
    }
}

/// The main loop of worker `index`.
pub(super) fn work(phase: &Phase<'_>, index: usize, slots: &[Slot<'_>], tickets: &Tickets) {
    let shared = Shared { phase, slots, tickets, cursor: RefCell::new(tickets.pool.cursor()) };
    phase.work(index, &shared, &|worker| {
        let mut backoff = Backoff::new(phase.setup.workers);
        while !phase.is_over() {
            if shared.step(worker) { backoff.reset() } else { backoff.wait() }
        }
    });
}
