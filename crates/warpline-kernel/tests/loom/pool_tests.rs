//! The shared engine's pool and booking.

use loom::sync::Arc;
use loom::thread;

use crate::booking::Bookable;
use crate::epoch::{Guard, reclaim};
use crate::explore;
use crate::pool::{Pool, Ticket};

fn ticket(time: u64) -> Ticket {
    Ticket { time, partition: 0 }
}

fn pool_of(times: &[u64]) -> Arc<Pool> {
    let pool = Pool::new();
    times.iter().for_each(|&time| pool.cursor().insert(ticket(time), &Guard));
    Arc::new(pool)
}

/// Removes the earliest ticket that nobody else removes first.
fn take(pool: &Pool) -> Option<u64> {
    let mut taken = None;
    pool.cursor().scan(&Guard, |node| {
        taken = node.remove().then_some(node.ticket.time);
        taken.is_none()
    });
    taken
}

/// Runs two jobs at once. What they take and what is left, in order, must make up `expected`.
fn race(
    preemptions: usize,
    start: &'static [u64],
    jobs: [fn(&Pool) -> Option<u64>; 2],
    expected: &'static [u64],
) {
    explore(preemptions, move || {
        let pool = pool_of(start);
        let other = pool.clone();
        let other = thread::spawn(move || jobs[0](&other));
        let taken = [jobs[1](&pool), other.join().unwrap()];
        let mut all: Vec<u64> = std::iter::from_fn(|| take(&pool)).collect();
        assert!(all.is_sorted(), "{all:?}");
        all.extend(taken.into_iter().flatten());
        all.sort_unstable();
        assert_eq!(all, expected);
        reclaim();
    });
}

#[test]
fn insertions_beside_a_removal_lose_nothing() {
    let first = |pool: &Pool| {
        let taken = take(pool);
        pool.cursor().insert(ticket(3), &Guard);
        taken
    };
    let second = |pool: &Pool| {
        pool.cursor().insert(ticket(2), &Guard);
        take(pool)
    };
    race(4, &[1, 4], [first, second], &[1, 2, 3, 4]);
}

#[test]
fn a_resize_neither_loses_nor_repeats_a_ticket() {
    let resize = |pool: &Pool| {
        pool.cursor().resize(&Guard);
        None
    };
    let work = |pool: &Pool| {
        pool.cursor().insert(ticket(2), &Guard);
        take(pool)
    };
    race(3, &[1, 4], [resize, work], &[1, 2, 4]);
    race(3, &[1, 4], [resize, resize], &[1, 4]);
}

/// The engine's protocol: book a ticket's partition, remove the ticket, work, and free the partition.
#[test]
fn a_booking_is_exclusive_and_sees_the_last_holder() {
    explore(4, || {
        let (pool, partition) = (pool_of(&[1, 2]), Arc::new(Bookable::new(Vec::new())));
        let work = || {
            let (pool, partition) = (pool.clone(), partition.clone());
            thread::spawn(move || {
                pool.cursor().scan(&Guard, |node| {
                    if let Some(mut log) = partition.book() {
                        log.extend(node.remove().then_some(node.ticket.time));
                    }
                    true
                })
            })
        };
        [work(), work()].into_iter().for_each(|worker| worker.join().unwrap());
        let mut all = partition.book().unwrap().clone();
        assert!(!all.is_empty(), "somebody gets the booking");
        all.extend(std::iter::from_fn(|| take(&pool)));
        all.sort_unstable();
        assert_eq!(all, [1, 2]);
        reclaim();
    });
}
