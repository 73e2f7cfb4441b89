//! Global virtual time (GVT): the moment before which nothing can be undone any more.
//!
//! GVT is found in rounds, after Fujimoto and Hybinette's algorithm for shared memory. No worker
//! waits for a round. Whenever it suits, each one, in this order,
//!
//! 1. sees that a new round is open ([`Gvt::poll`]);
//! 2. takes all its mail;
//! 3. reports its earliest pending event, and the earliest message that it has sent since its last
//!    report or has yet to put into a mailbox ([`Gvt::report`]).
//!
//! The last to report takes the minimum and opens the next round. No message escapes: one posted
//! before its sender's previous report was visible to its receiver at step 1, one sent since is in
//! the sender's report, and one sent after the report comes of an event that some report covers.

use crossbeam_utils::CachePadded;

use crate::sync::{AtomicU64, AtomicUsize, Ordering};
use crate::time::Moment;

/// One worker's report, or all of a round's combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Estimate {
    /// The earliest event that has yet to run.
    pub(crate) pending: Moment,
    /// The earliest event or anti-message that may not have arrived.
    pub(crate) in_flight: Moment,
    /// The earliest uncommitted event that stopped the run or had a fault.
    pub(crate) halt: Moment,
    /// When the last LP became done, or [`Moment::NEVER`] if one has not.
    pub(crate) all_done: Moment,
    /// Whether anyone wants the workers to stop at the next committed point.
    pub(crate) pause: bool,
}

impl Estimate {
    pub(crate) fn gvt(&self) -> Moment {
        self.pending.min(self.in_flight)
    }

    pub(crate) fn combine(self, other: Self) -> Self {
        Self {
            pending: self.pending.min(other.pending),
            in_flight: self.in_flight.min(other.in_flight),
            halt: self.halt.min(other.halt),
            all_done: self.all_done.max(other.all_done),
            pause: self.pause || other.pause,
        }
    }
}

/// An estimate in shared memory. The protocol keeps readers and the writer apart and orders their
/// accesses, so each word is `Relaxed`.
#[derive(Default)]
struct Slate([AtomicU64; 9]);

impl Slate {
    fn write(&self, estimate: Estimate) {
        let Estimate { pending, in_flight, halt, all_done, pause } = estimate;
        let moments =
            [pending, in_flight, halt, all_done].map(|moment| [moment.time, moment.depth]);
        let words = moments.into_iter().flatten().chain([u64::from(pause)]);
        self.0.iter().zip(words).for_each(|(cell, word)| cell.store(word, Ordering::Relaxed));
    }

    fn read(&self) -> Estimate {
        let word = |index: usize| self.0[index].load(Ordering::Relaxed);
        let [pending, in_flight, halt, all_done] =
            [0, 2, 4, 6].map(|index| Moment { time: word(index), depth: word(index + 1) });
        Estimate { pending, in_flight, halt, all_done, pause: word(8) != 0 }
    }
}

pub(crate) struct Gvt {
    /// The number of the open round, from 0, and the outcome of the one before.
    open: CachePadded<(AtomicU64, Slate)>,
    /// How many workers have yet to report in the open round.
    missing: CachePadded<AtomicUsize>,
    reports: Box<[CachePadded<Slate>]>,
}

impl Gvt {
    pub(crate) fn new(workers: usize) -> Self {
        let reports = (0..workers).map(|_| CachePadded::default()).collect();
        Self { open: CachePadded::default(), missing: AtomicUsize::new(workers).into(), reports }
    }

    /// The number of the open round. All that workers did before reporting in earlier ones is visible.
    pub(crate) fn round(&self) -> u64 {
        // Acquire pairs with the Release in `close`.
        self.open.0.load(Ordering::Acquire)
    }

    /// The outcome of `round`, in which the caller has reported, if it is over. The outcome stays
    /// until the caller reports again.
    #[inline]
    pub(crate) fn poll(&self, round: u64) -> Option<Estimate> {
        (self.round() > round).then(|| self.open.1.read())
    }

    /// Each worker calls this once in each round.
    pub(crate) fn report(&self, worker: usize, round: u64, estimate: Estimate) {
        if let Some(outcome) = self.gather(worker, estimate) {
            self.close(round, outcome);
        }
    }

    /// The first half of a report. The last worker gets all reports combined.
    pub(crate) fn gather(&self, worker: usize, estimate: Estimate) -> Option<Estimate> {
        self.reports[worker].write(estimate);
        // Release publishes this report and the mail before it; Acquire lets the last see them all.
        (self.missing.fetch_sub(1, Ordering::AcqRel) == 1).then(|| {
            self.reports.iter().map(|slate| slate.read()).fold(estimate, Estimate::combine)
        })
    }

    /// Opens the next round. On a cluster other ranks have their say between the two halves, and the
    /// network's lock orders them.
    pub(crate) fn close(&self, round: u64, outcome: Estimate) {
        self.open.1.write(outcome);
        // Relaxed: nobody touches the count again before it has seen the new round.
        self.missing.store(self.reports.len(), Ordering::Relaxed);
        // Release pairs with the Acquire in `round`.
        self.open.0.store(round + 1, Ordering::Release);
    }
}
