//! A busy partition of the shared engine keeps a valid ticket, whatever replaces and discards its others.

use loom::sync::Arc;
use loom::thread;

use crate::booking::Bookable;
use crate::epoch::{Guard, reclaim};
use crate::explore;
use crate::tickets::Tickets;

/// One partition, which always has more to do.
struct Scene {
    tickets: Tickets,
    partition: Bookable<()>,
}

impl Scene {
    fn issue(&self, time: u64) {
        self.tickets.issue(&mut self.tickets.cursor(), 0, time, &Guard);
    }

    /// A worker's step, by way of the pool or straight to a partition that it prefers. Returns whether it ran.
    fn step(&self, is_preferred: bool, next: u64) -> bool {
        let book = |_| self.partition.book();
        let pick = match is_preferred {
            true => self.tickets.valid(0).and_then(|ticket| Some((ticket, book(0)?))),
            false => self.tickets.take_earliest(&mut self.tickets.cursor(), book, &Guard),
        };
        let Some(_booked) = pick.filter(|pick| self.tickets.is_valid(pick.0)) else { return false };
        self.tickets.revoke(0);
        self.issue(next);
        true
    }
}

/// Loom's search with few preemptions depends on which job starts, so each does in turn.
fn race([one, other]: [fn(&Scene); 2]) {
    race_in_order([one, other]);
    race_in_order([other, one]);
}

fn race_in_order(jobs: [fn(&Scene); 2]) {
    explore(4, move || {
        let scene = Scene { tickets: Tickets::new(1, &Guard), partition: Bookable::new(()) };
        let scene = Arc::new(scene);
        let other = scene.clone();
        let other = thread::spawn(move || jobs[0](&other));
        jobs[1](&scene);
        other.join().unwrap();
        assert!(scene.step(false, 9), "the pool has no valid ticket");
        reclaim();
    });
}

#[test]
fn a_scan_keeps_the_ticket_of_a_preferred_partition() {
    race([|scene| _ = scene.step(true, 2), |scene| _ = scene.step(false, 1)]);
    // A time may come again, which makes an old ticket valid too.
    race([|scene| _ = scene.step(true, 0), |scene| _ = scene.step(false, 0)]);
}

#[test]
fn mail_beside_a_step_leaves_a_ticket() {
    race([|scene| scene.issue(1), |scene| _ = scene.step(true, 2)]);
    race([|scene| scene.issue(1), |scene| _ = scene.step(false, 2)]);
}
