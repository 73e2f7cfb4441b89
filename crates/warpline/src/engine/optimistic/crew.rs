//! What the workers and their supervisor share.

use std::mem;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::clocks::Clocks;
use super::watchdog::Vitals;
use crate::engine::threads::Backoff;
use crate::engine::{Lp, Placement, Plan, Schedule};
use crate::gvt::Gvt;
use crate::output::Batch;
use crate::{Error, Model};

/// Workers wait while this much committed output waits for the writer.
const BACKLOG_BYTES: usize = 4 << 20;

pub(super) struct Crew<'a, M: Model> {
    pub(super) plan: &'a Plan<M>,
    pub(super) placement: &'a Placement,
    pub(super) gvt: Gvt,
    pub(super) clocks: Clocks,
    pub(super) vitals: Box<[Vitals]>,
    supervisor: Thread,
    /// How many workers have left. Joining them orders the rest, so accesses are `Relaxed`.
    pub(super) departures: AtomicUsize,
    output: mpsc::Sender<Batch<M>>,
    /// The bytes in `output`. It only paces the workers, so accesses are `Relaxed`.
    pub(super) backlog: CachePadded<AtomicUsize>,
    /// Tells everyone to give up. The cause is under a lock, so accesses are `Relaxed`.
    failed: CachePadded<AtomicBool>,
    failure: Mutex<Option<Failure>>,
    meeting: Mutex<Meeting<M>>,
    meetings_held: AtomicU64,
}

pub(super) struct Failure {
    pub(super) error: Error,
    /// Whether every worker had handed in the same rounds of output, so that all can be written.
    pub(super) output_is_whole: bool,
}

/// The LPs of the workers that have arrived for an observation.
struct Meeting<M: Model> {
    shares: Vec<Vec<Lp<M>>>,
    arrived: usize,
}

/// A panic under a lock fails the run anyway, so poisoning has nothing to add.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a, M: Model> Crew<'a, M> {
    /// The calling thread is the supervisor.
    pub(super) fn new(
        plan: &'a Plan<M>,
        placement: &'a Placement,
        output: mpsc::Sender<Batch<M>>,
    ) -> Self {
        let workers = placement.workers();
        Self {
            plan,
            placement,
            gvt: Gvt::new(workers),
            clocks: Clocks::new(workers),
            vitals: (0..workers).map(|_| Vitals::default()).collect(),
            supervisor: thread::current(),
            departures: AtomicUsize::new(0),
            output,
            backlog: CachePadded::default(),
            failed: CachePadded::default(),
            failure: Mutex::new(None),
            meeting: Mutex::new(Meeting {
                shares: (0..workers).map(|_| Vec::new()).collect(),
                arrived: 0,
            }),
            meetings_held: AtomicU64::new(0),
        }
    }

    /// Ends the run for everyone. The first cause is kept.
    pub(super) fn fail(&self, error: Error, output_is_whole: bool) {
        lock(&self.failure).get_or_insert(Failure { error, output_is_whole });
        self.failed.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
    }

    /// A worker's last act. Passes on what its work came to, or ends the run with its error.
    pub(super) fn leave<T>(&self, work: Result<T, Error>) -> Option<T> {
        let work = work.map_err(|error| self.fail(error, false)).ok();
        self.departures.fetch_add(1, Ordering::Relaxed);
        self.supervisor.unpark();
        work
    }

    pub(super) fn take_failure(&self) -> Option<Failure> {
        lock(&self.failure).take()
    }

    /// Gives committed output to the writer. It waits only if the reader is slower than the run.
    pub(super) fn hand_in(&self, batch: Batch<M>) {
        let bytes = batch.bytes();
        let backlog = self.backlog.fetch_add(bytes, Ordering::Relaxed) + bytes;
        self.output.send(batch).expect("the receiver outlives the workers");
        if backlog > BACKLOG_BYTES / 4 {
            self.supervisor.unpark();
        }
        while self.backlog.load(Ordering::Relaxed) > BACKLOG_BYTES && !self.has_failed() {
            thread::sleep(Duration::from_micros(200));
        }
    }

    /// Lends a worker's LPs for the observation that is due. The last worker to arrive runs it.
    pub(super) fn observe(
        &self,
        worker: usize,
        lps: &mut Vec<Lp<M>>,
        schedule: &Schedule<M>,
        round: u64,
    ) {
        let mut meeting = lock(&self.meeting);
        // Relaxed: the count only says when to take the lock, which orders everything else.
        let held = self.meetings_held.load(Ordering::Relaxed);
        meeting.shares[worker] = mem::take(lps);
        meeting.arrived += 1;
        if meeting.arrived == meeting.shares.len() {
            let (epilogue, fate) =
                schedule.observe(&self.plan.model, &meeting.shares, self.placement);
            if !epilogue.is_empty() {
                self.hand_in(Batch { epilogue, ..Batch::new(round) });
            }
            if let Err(error) = fate {
                self.fail(error, true);
            }
            meeting.arrived = 0;
            self.meetings_held.store(held + 1, Ordering::Relaxed);
        } else {
            drop(meeting);
            let mut backoff = Backoff::new(self.placement.workers());
            while self.meetings_held.load(Ordering::Relaxed) == held && !self.has_failed() {
                backoff.wait();
            }
            meeting = lock(&self.meeting);
        }
        *lps = mem::take(&mut meeting.shares[worker]);
    }
}
