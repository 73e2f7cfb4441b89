//! The workers of the share-everything engine, after Ianni, Marotta, Pellegrini and Quaglia, "Towards a
//! Fully Non-blocking Share-everything PDES Platform".
//!
//! Workers own nothing. The LPs are dealt out to many small partitions, and each partition that has
//! something to do has a ticket in the [`pool`]. A worker finds the earliest ticket whose partition is
//! free, books that partition, runs a slice of its events, and frees it again. In the paper a worker then
//! waits until its event is safe. Here the event joins the history, as in Time Warp, and the worker
//! moves on.
//!
//! Where events are cheap, moving a partition to another core's cache costs more than its slice. So each
//! worker then prefers two partitions, and goes to the pool only when those have nothing for it.

mod pool;
#[cfg(test)]
mod tests;
mod tickets;

use std::cell::RefCell;

use super::Slot;
use crate::model::{Key, NEVER, mix};
use crate::runtime::sync::pin;
use crate::runtime::threads::Backoff;
use crate::runtime::{Booking, Phase, Runnable, Scheduler, Step, Worker};
use crate::state::Counts;
use pool::{Cursor, Ticket};
pub(super) use tickets::Tickets;

/// A booking runs the events of about this share of an epoch, so that partitions take turns.
const EPOCH_SHARE: f64 = 0.25;

/// About how many partitions there are for each worker, with either [`Grain`].
const FINE_PARTITIONS: usize = 8;
const COARSE_PARTITIONS: usize = 2;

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

    /// A grain or none, so that tests meet both however dear their events are.
    pub(crate) fn at_random(seed: u64) -> Option<Self> {
        [Self::Fine, Self::Coarse, Self::Coarse].get(mix(seed) as usize % 8).copied()
    }
}

/// How many partitions `workers` share.
pub(crate) fn partitions_for(workers: usize, lps: u32, grain: Grain) -> usize {
    let is_prime = |n: &usize| (2..*n).take_while(|d| d * d <= *n).all(|d| !n.is_multiple_of(d));
    let partitions = match grain {
        // A prime spreads LPs whose ids have any stride.
        Grain::Fine => (FINE_PARTITIONS * workers..).find(is_prime).unwrap_or(workers),
        Grain::Coarse => COARSE_PARTITIONS * workers,
    };
    partitions.min(lps as usize)
}

fn tie(key: Key) -> u64 {
    key.moment().depth.min(u8::MAX.into()) << u32::BITS | u64::from(key.sender())
}

type Booked<'a, 's> = Booking<'a, &'s mut dyn Runnable>;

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
        if was_idle || self.tickets.valid(partition).is_some_and(|ticket| time < ticket.time) {
            self.issue(partition, time);
        }
    }

    fn assist(&self, partition: usize, worker: &Worker<'_>) {
        if let Some(mut lender) = self.slots[partition].book() {
            lender.lend(worker);
        }
    }
}

impl<'a, 's> Shared<'a, 's> {
    fn ticket_time(&self, time: u64) -> u64 {
        let (epoch, scale) = (self.phase.epoch(), self.phase.setup.scale);
        let share =
            scale.span(epoch.start, time.max(epoch.start)) / scale.span(epoch.start, epoch.end);
        // An epoch with no events, or with no end, gives NaN, which becomes 0.
        ((share * PARTS) as u64).min(PARTS as u64) << TIE_BITS
    }

    /// Books the earlier of the coarse partitions that `worker` prefers, if that is free. Its ticket stays in
    /// the pool, until a scan finds it invalid.
    fn book_preferred(&self, worker: usize) -> Option<(Ticket, Booked<'a, 's>)> {
        let workers = self.phase.setup.workers;
        // A visit can reach into any partition, so all have to keep in order.
        if self.slots.len() != COARSE_PARTITIONS * workers || self.phase.epoch().has_visits {
            return None;
        }
        let preferred = (worker..self.slots.len()).step_by(workers);
        let busy = preferred.filter(|&partition| self.phase.is_busy(partition));
        let ticket = busy.filter_map(|partition| self.tickets.valid(partition)).min()?;
        Some((ticket, self.slots[ticket.partition as usize].book()?))
    }

    fn book_earliest(&self) -> Option<(Ticket, Booked<'a, 's>)> {
        let book = |partition: usize| self.slots[partition].book();
        self.tickets.take_earliest(&mut self.cursor.borrow_mut(), book, &pin())
    }

    fn issue(&self, partition: usize, time: u64) {
        self.tickets.issue(&mut self.cursor.borrow_mut(), partition, time, &pin());
    }

    /// Runs a slice of one partition. Returns false if none is free and has a ticket.
    fn step(&self, worker: &Worker<'_>) -> bool {
        let pick = self.book_preferred(worker.index).or_else(|| self.book_earliest());
        let Some((ticket, mut partition)) = pick else { return false };
        let index = ticket.partition as usize;
        if !self.tickets.is_valid(ticket) || !self.phase.is_busy(index) {
            return true;
        }
        let (epoch, scale) = (self.phase.epoch(), self.phase.setup.scale);
        let share = (ticket.time >> TIE_BITS) as f64 / PARTS + EPOCH_SHARE;
        let horizon = match epoch.end {
            NEVER => NEVER,
            end => scale.after(epoch.start, scale.span(epoch.start, end) * share),
        };
        // Mail that comes meanwhile needs no ticket, since this worker issues one if any is left.
        self.tickets.revoke(index);
        match partition.step(worker, horizon) {
            Step::Busy(next) => {
                self.issue(index, next.map_or(0, |key| self.ticket_time(key.time) | tie(key)))
            }
            Step::Idle if self.phase.leave() => {
                self.tickets.issue_all(&mut self.cursor.borrow_mut(), &pin())
            }
            Step::Idle => {}
        }
        true
    }
}

/// The main loop of worker `index`.
pub(super) fn work(phase: &Phase<'_>, index: usize, slots: &[Slot<'_>], tickets: &Tickets) {
    let shared = Shared { phase, slots, tickets, cursor: RefCell::new(tickets.cursor()) };
    phase.work(index, &shared, &|worker| {
        let mut backoff = Backoff::new(phase.setup.workers);
        while !phase.is_over() {
            if shared.step(worker) { backoff.reset() } else { backoff.wait() }
        }
    });
}
