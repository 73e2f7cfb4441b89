//! What the workers and their supervisor share.

use std::mem;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::clocks::Clocks;
use super::halts::HaltBoard;
use super::watchdog::Vitals;
use crate::balance::Order;
use crate::engine::threads::{Backoff, lock};
use crate::engine::{Lp, Placement, Plan, Schedule};
use crate::gvt::{Estimate, Gvt};
use crate::output::Batch;
use crate::{Error, Model, StopHandle};

/// Workers wait while this much committed output waits for the writer.
const BACKLOG_BYTES: usize = 4 << 20;

pub(crate) struct Crew<'a, M: Model> {
    pub(crate) plan: &'a Plan<'a, M>,
    pub(super) placement: &'a Placement,
    /// As it stood when the era began.
    pub(crate) schedule: Schedule<M>,
    pub(crate) era: Era,
    pub(super) halts: HaltBoard<M>,
    pub(crate) gvt: Gvt,
    pub(super) clocks: Clocks,
    pub(crate) vitals: Box<[Vitals]>,
    supervisor: Thread,
    /// How many workers have left. Joining them orders the rest, so accesses are `Relaxed`.
    pub(super) departures: AtomicUsize,
    output: mpsc::Sender<Batch<M>>,
    /// The bytes in `output`. It only paces the workers, so accesses are `Relaxed`.
    pub(super) backlog: CachePadded<AtomicUsize>,
    orders: CachePadded<Orders>,
    failure: Mutex<Option<Error>>,
    /// The output of the rounds before this one is known to have been handed in. Joining the workers
    /// orders it, so accesses are `Relaxed`.
    vouched_rounds: AtomicU64,
    meeting: Mutex<Meeting<M>>,
    meetings_held: AtomicU64,
}

/// What the workers of an era start from.
pub(crate) struct Era {
    /// Differs from one era to the next.
    pub(crate) number: u64,
    pub(crate) window: f64,
    /// Whether anything would come of a pause.
    pub(crate) is_governed: bool,
    pub(crate) stop: StopHandle,
}

/// Flags that every worker reads between slices. They guard no data, so accesses are `Relaxed`.
#[derive(Default)]
struct Orders {
    give_up: AtomicBool,
    pause: AtomicBool,
    survey: AtomicBool,
    /// The bits of the survey's freshness window.
    freshness: AtomicU64,
}

/// The LPs of the workers that have arrived for an observation.
struct Meeting<M: Model> {
    shares: Vec<Vec<Lp<M>>>,
    arrived: usize,
}

impl<'a, M: Model> Crew<'a, M> {
    /// The calling thread is the supervisor.
    pub(crate) fn new(
        plan: &'a Plan<'a, M>,
        placement: &'a Placement,
        schedule: Schedule<M>,
        era: Era,
        output: mpsc::Sender<Batch<M>>,
    ) -> Self {
        let workers = placement.own().len();
        Self {
            plan,
            placement,
            schedule,
            era,
            halts: HaltBoard::new(placement.workers()),
            gvt: Gvt::new(workers),
            clocks: Clocks::new(workers, plan.network.is_some()),
            vitals: (0..workers).map(|_| Vitals::default()).collect(),
            supervisor: thread::current(),
            departures: AtomicUsize::new(0),
            output,
            backlog: CachePadded::default(),
            orders: CachePadded::default(),
            failure: Mutex::new(None),
            vouched_rounds: AtomicU64::new(0),
            meeting: Mutex::new(Meeting {
                shares: (0..workers).map(|_| Vec::new()).collect(),
                arrived: 0,
            }),
            meetings_held: AtomicU64::new(0),
        }
    }

    /// Ends the run for everyone. The first cause is kept.
    pub(crate) fn fail(&self, error: Error) {
        lock(&self.failure).get_or_insert(error);
        self.orders.give_up.store(true, Ordering::Relaxed);
    }

    /// At a meeting: all workers have handed in their output of the rounds before `end`.
    pub(crate) fn vouch_for_output(&self, end: u64) {
        self.vouched_rounds.store(end, Ordering::Relaxed);
    }

    /// The round before which all output has been handed in. Workers do that before they report in
    /// the next round.
    pub(super) fn whole_rounds(&self, have_left: bool) -> u64 {
        let vouched = if have_left { self.vouched_rounds.load(Ordering::Relaxed) } else { 0 };
        self.gvt.round().saturating_sub(1).max(vouched)
    }

    /// Each worker calls this once in each GVT round.
    pub(super) fn report(&self, worker: usize, round: u64, estimate: Estimate) {
        match &self.plan.network {
            Some(network) => {
                self.gvt.gather(worker, estimate).into_iter().for_each(|all| network.report(all))
            }
            None => self.gvt.report(worker, round, estimate),
        }
    }

    /// On a cluster: moves mail, clocks and GVT rounds along, unless another thread is at it.
    #[inline]
    pub(super) fn exchange(&self, is_idle: bool) {
        let Some(network) = &self.plan.network else { return };
        match network.poll(&|| self.clocks.slowest_here(), is_idle) {
            Ok(Some(news)) => {
                self.clocks.set_slowest_abroad(news.slowest);
                news.outcome
                    .into_iter()
                    .for_each(|outcome| self.gvt.close(self.gvt.round(), outcome));
            }
            Ok(None) => {}
            Err(error) => self.fail(error),
        }
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.orders.give_up.load(Ordering::Relaxed)
    }

    pub(super) fn give(&self, order: Order) {
        match order {
            Order::CarryOn => {}
            Order::Survey(freshness) => {
                self.orders.freshness.store(freshness.to_bits(), Ordering::Relaxed);
                self.orders.survey.store(true, Ordering::Relaxed);
            }
            Order::Pause => self.orders.pause.store(true, Ordering::Relaxed),
        }
    }

    pub(crate) fn is_to_pause(&self) -> bool {
        self.orders.pause.load(Ordering::Relaxed) || self.era.stop.is_stopped()
    }

    #[inline]
    pub(super) fn is_surveying(&self) -> bool {
        self.orders.survey.load(Ordering::Relaxed)
    }

    pub(super) fn freshness(&self) -> f64 {
        f64::from_bits(self.orders.freshness.load(Ordering::Relaxed))
    }

    /// A worker's last act. Passes on what its work came to, or ends the run with its error.
    pub(crate) fn leave<T>(&self, work: Result<T, Error>) -> Option<T> {
        let work = work.map_err(|error| self.fail(error)).ok();
        self.departures.fetch_add(1, Ordering::Relaxed);
        self.supervisor.unpark();
        work
    }

    pub(super) fn take_failure(&self) -> Option<Error> {
        lock(&self.failure).take()
    }

    /// Gives committed output to the writer. It waits only if the reader is slower than the run.
    pub(crate) fn hand_in(&self, batch: Batch<M>) {
        let bytes = batch.bytes();
        let backlog = self.backlog.fetch_add(bytes, Ordering::Relaxed) + bytes;
        self.output.send(batch).expect("the receiver outlives the workers");
        if backlog > BACKLOG_BYTES / 4 {
            self.supervisor.unpark();
        }
        self.wait_for_writer();
    }

    /// Waits while too much output, of this rank or from others, waits for the writer.
    pub(super) fn wait_for_writer(&self) {
        let abroad = || self.plan.network.as_ref().map_or(0, |network| network.output_bytes());
        while self.backlog.load(Ordering::Relaxed) + abroad() > BACKLOG_BYTES && !self.has_failed()
        {
            self.supervisor.unpark();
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
            let (epilogue, fate) = schedule.observe(self.plan, &meeting.shares, self.placement);
            if !epilogue.is_empty() {
                self.hand_in(Batch { epilogue, ..Batch::new(round) });
            }
            self.vouch_for_output(round + 1);
            fate.unwrap_or_else(|error| self.fail(error));
            meeting.arrived = 0;
            self.meetings_held.store(held + 1, Ordering::Relaxed);
        } else {
            drop(meeting);
            let mut backoff = Backoff::new(self.vitals.len());
            while self.meetings_held.load(Ordering::Relaxed) == held && !self.has_failed() {
                backoff.wait();
            }
            meeting = lock(&self.meeting);
        }
        *lps = mem::take(&mut meeting.shares[worker]);
    }
}
