//! The pool on real threads, with real reclamation. The loom tests cover the small cases in full.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::pool::{Cursor, Pool, Ticket};
use crate::runtime::sync::pin;

const THREADS: u32 = 4;
const TICKETS_PER_THREAD: u32 = 10_000;

/// Even, tied, bimodal and heavy-tailed.
const DELAYS: [fn(&mut SmallRng) -> u64; 4] = [
    |random| random.random_range(0..1000),
    |random| random.random_range(0..3),
    |random| random.random_range(0..10) << (30 * u32::from(random.random_ratio(1, 10))),
    |random| 1 << random.random_range(0..40),
];

fn take(cursor: &mut Cursor<'_>) -> Option<Ticket> {
    let mut taken = None;
    cursor.scan(&pin(), |node| {
        taken = node.remove().then_some(node.ticket);
        taken.is_none()
    });
    taken
}

/// Fills and empties the pool in waves. Returns the tickets that it put in, and those that it took.
fn churn(pool: &Pool, thread: u32, delay: fn(&mut SmallRng) -> u64) -> [Vec<Ticket>; 2] {
    let (mut cursor, mut random) = (pool.cursor(), SmallRng::seed_from_u64(thread.into()));
    let (mut inserted, mut taken) = (Vec::new(), Vec::<Ticket>::new());
    for count in 0..TICKETS_PER_THREAD {
        let time = taken.last().map_or(0, |last| last.time % 64) + delay(&mut random);
        let ticket = Ticket { time, partition: count * THREADS + thread };
        cursor.insert(ticket, &pin());
        inserted.push(ticket);
        for _ in 0..random.random_range(0..2) + count / 500 % 2 {
            taken.extend(take(&mut cursor));
        }
        if random.random_ratio(1, 100) {
            cursor.resize(&pin());
        }
    }
    [inserted, taken]
}

fn account_for_every_ticket(delay: fn(&mut SmallRng) -> u64) {
    let pool = &Pool::new();
    let (mut inserted, mut taken) = (Vec::new(), Vec::new());
    thread::scope(|scope| {
        let threads: Vec<_> =
            (0..THREADS).map(|id| scope.spawn(move || churn(pool, id, delay))).collect();
        for [put, took] in threads.into_iter().map(|thread| thread.join().unwrap()) {
            inserted.extend(put);
            taken.extend(took);
        }
    });
    let mut cursor = pool.cursor();
    let left: Vec<Ticket> = std::iter::from_fn(|| take(&mut cursor)).collect();
    assert!(left.is_sorted_by_key(|ticket| ticket.time));
    assert_eq!(take(&mut cursor), None);
    taken.extend(left);
    inserted.sort_unstable();
    taken.sort_unstable();
    assert!(inserted == taken, "{} went in and {} came out", inserted.len(), taken.len());
}

#[test]
fn no_ticket_is_lost_or_taken_twice_while_the_pool_resizes() {
    let (done, finished) = mpsc::channel();
    thread::spawn(move || {
        DELAYS.into_iter().for_each(account_for_every_ticket);
        done.send(())
    });
    finished.recv_timeout(Duration::from_secs(60)).expect("the threads neither fail nor hang");
}
