//! Termination detection, with the mailboxes that it rests on.

use loom::sync::Arc;
use loom::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use loom::thread;

use crate::booking::Bookable;
use crate::explore;
use crate::gvt::{Gvt, Status};

/// A message is the partitions that it has yet to be passed on to.
type Route = &'static [usize];

struct World {
    gvt: Gvt,
    mailboxes: Vec<(Status, Bookable<Vec<Route>>)>,
    closings: AtomicUsize,
}

impl World {
    fn new(partitions: usize) -> Self {
        let mailboxes = (0..partitions).map(|_| (Status::default(), Bookable::new(Vec::new())));
        let gvt = Gvt::new(partitions);
        gvt.open(1, [7; 6]);
        Self { gvt, mailboxes: mailboxes.collect(), closings: AtomicUsize::new(0) }
    }

    fn with_mail<T>(&self, partition: usize, job: impl FnOnce(&mut Vec<Route>) -> T) -> T {
        loop {
            match self.mailboxes[partition].1.book() {
                Some(mut mail) => return job(&mut mail),
                None => thread::yield_now(),
            }
        }
    }

    fn pass_on(&self, route: Route) {
        if let Some((&next, rest)) = route.split_first() {
            self.with_mail(next, |mail| mail.push(rest));
            self.gvt.wake(&self.mailboxes[next].0, 1);
        }
    }

    /// Takes part in epoch 1. Whoever closes it must see that all `messages` have been read.
    fn work(&self, partition: usize, first: Route, messages: u64) {
        let (status, mut read) = (&self.mailboxes[partition].0, 0);
        self.pass_on(first);
        while self.gvt.epoch() == 1 {
            if status.is_idle(1) {
                thread::yield_now();
                continue;
            }
            if status.take_mail() {
                for route in self.with_mail(partition, std::mem::take) {
                    read += 1;
                    self.pass_on(route);
                }
            }
            self.gvt.report(partition, [read; 8]);
            if status.try_idle(1) && self.gvt.leave() {
                assert!(self.gvt.is_quiescent());
                assert_eq!(self.gvt.reports().map(|report| report[6]).sum::<u64>(), messages);
                self.closings.fetch_add(1, Relaxed);
                self.gvt.open(2, [8; 6]);
            }
        }
        assert_eq!(self.gvt.order(), [8; 6]);
    }
}

fn closes_once_after_all_mail(preemptions: usize, routes: &'static [Route]) {
    explore(preemptions, move || {
        let world = Arc::new(World::new(routes.len()));
        let messages = routes.iter().map(|route| route.len() as u64).sum();
        let spawn = |partition: usize| {
            let world = world.clone();
            thread::spawn(move || world.work(partition, routes[partition], messages))
        };
        let others: Vec<_> = (1..routes.len()).map(spawn).collect();
        world.work(0, routes[0], messages);
        others.into_iter().for_each(|other| other.join().unwrap());
        assert_eq!(world.closings.load(Relaxed), 1);
    });
}

#[test]
fn an_epoch_outlasts_mail_that_goes_back_and_forth() {
    closes_once_after_all_mail(3, &[&[1, 0], &[]]);
    closes_once_after_all_mail(3, &[&[1], &[0]]);
}

#[test]
fn two_senders_wake_an_idle_partition_once() {
    explore(4, || {
        let world = Arc::new(World::new(3));
        assert!(world.mailboxes[0].0.try_idle(1) && !world.gvt.leave());
        let send = || {
            let world = world.clone();
            thread::spawn(move || (world.gvt.wake(&world.mailboxes[0].0, 1), world.gvt.leave()))
        };
        let [one, other] = [send(), send()].map(|sender| sender.join().unwrap());
        assert!(one.0 != other.0 && !one.1 && !other.1);
        let status = &world.mailboxes[0].0;
        assert!(
            !status.try_idle(1) && status.take_mail() && status.try_idle(1) && world.gvt.leave()
        );
    });
}

#[test]
fn mail_for_a_later_epoch_wakes_nobody_and_is_there_when_it_opens() {
    explore(3, || {
        let world = Arc::new(World::new(2));
        let sender = world.clone();
        let sender = thread::spawn(move || {
            sender.with_mail(0, |mail| mail.push(&[]));
            sender.mailboxes[0].0.add_mail();
            if sender.mailboxes[1].0.try_idle(1) && sender.gvt.leave() {
                sender.gvt.open(2, [8; 6]);
            }
        });
        let (status, mut read) = (&world.mailboxes[0].0, 0);
        while !status.try_idle(1) {
            read += if status.take_mail() { world.with_mail(0, std::mem::take).len() } else { 0 };
        }
        if world.gvt.leave() {
            world.gvt.open(2, [8; 6]);
        }
        while world.gvt.epoch() == 1 {
            thread::yield_now();
        }
        read += if status.take_mail() { world.with_mail(0, std::mem::take).len() } else { 0 };
        assert_eq!(read, 1);
        sender.join().unwrap();
    });
}
