//! Two toy workers bounce one event through real mailboxes while they compute GVT.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use loom::sync::Arc;
use loom::thread;

use crate::explore;
use crate::gvt::{Estimate, Gvt};
use crate::mailbox::{Receiver, Sender, mailbox};
use crate::time::Moment;

const LAST_TIME: u64 = 3;

fn at(time: u64) -> Moment {
    Moment { time, depth: 0 }
}

fn estimate(pending: Moment, in_flight: Moment) -> Estimate {
    Estimate { pending, in_flight, halt: Moment::NEVER, all_done: Moment::START, pause: false }
}

struct Toy {
    id: usize,
    gvt: Arc<Gvt>,
    sender: Sender<u64>,
    receiver: Receiver<u64>,
    pending: Vec<u64>,
    /// The true time of the event. Loom does not see this atomic, so it orders nothing.
    truth: std::sync::Arc<AtomicU64>,
    counts_mail: bool,
    round: u64,
    has_reported: bool,
    posted: Moment,
    seen: Moment,
}

impl Toy {
    /// The loop body of `Worker::run`. Returns false if GVT has overtaken the event.
    fn step(&mut self) -> bool {
        if let Some(time) = self.pending.pop() {
            self.truth.store(if time < LAST_TIME { time + 1 } else { u64::MAX }, SeqCst);
            if time < LAST_TIME {
                self.sender.post(&mut VecDeque::from([time + 1]));
                self.posted = self.posted.min(at(time + 1));
            }
        }
        if let Some(outcome) = self.has_reported.then(|| self.gvt.poll(self.round)).flatten() {
            (self.round, self.has_reported, self.seen) = (self.round + 1, false, outcome.gvt());
        }
        self.receiver.take(&mut self.pending);
        if !mem::replace(&mut self.has_reported, true) {
            let posted = mem::replace(&mut self.posted, Moment::NEVER);
            let pending = self.pending.first().map_or(Moment::NEVER, |&time| at(time));
            let in_flight = if self.counts_mail { posted } else { Moment::NEVER };
            self.gvt.report(self.id, self.round, estimate(pending, in_flight));
        }
        self.seen.time <= self.truth.load(SeqCst)
    }
}

/// Returns whether GVT stayed behind the event, and reached the end after it.
fn bounce(counts_mail: bool) -> bool {
    let (gvt, truth) = (Arc::new(Gvt::new(2)), std::sync::Arc::new(AtomicU64::new(1)));
    let ((to_second, from_first), (to_first, from_second)) = (mailbox(1), mailbox(1));
    let toy = |id, sender, receiver, pending| Toy {
        id,
        gvt: gvt.clone(),
        sender,
        receiver,
        pending,
        truth: truth.clone(),
        counts_mail,
        round: 0,
        has_reported: false,
        posted: Moment::NEVER,
        seen: Moment::START,
    };
    let mut first = toy(0, to_second, from_second, vec![1]);
    let mut second = toy(1, to_first, from_first, vec![]);
    let other = thread::spawn(move || ((0..3).all(|_| second.step()), second));
    let first_was_safe = (0..3).all(|_| first.step());
    let (second_was_safe, mut second) = other.join().unwrap();
    let safe = first_was_safe && second_was_safe && (0..7).all(|_| first.step() && second.step());
    safe && [first.seen, second.seen] == [Moment::NEVER; 2]
}

#[test]
fn gvt_never_passes_an_event_in_flight() {
    explore(3, || assert!(bounce(true)));
}

#[test]
fn the_scenario_catches_a_worker_that_forgets_its_mail() {
    static CAUGHT: AtomicBool = AtomicBool::new(false);
    explore(1, || _ = CAUGHT.fetch_or(!bounce(false), SeqCst));
    assert!(CAUGHT.load(SeqCst));
}

#[test]
fn everyone_reads_the_same_whole_outcome() {
    explore(2, || {
        let gvt = Arc::new(Gvt::new(3));
        let take_part = |id: usize| {
            let gvt = gvt.clone();
            move || {
                gvt.report(id, 0, estimate(at(5 + id as u64), at(9 - id as u64)));
                gvt.poll(0).inspect(|outcome| assert_eq!(*outcome, estimate(at(5), at(7))))
            }
        };
        let others = [1, 2].map(|id| thread::spawn(take_part(id)));
        let outcome = take_part(0)();
        let outcomes = others.map(|other| other.join().unwrap());
        assert!(outcome.is_some() || outcomes.iter().any(Option::is_some));
    });
}
