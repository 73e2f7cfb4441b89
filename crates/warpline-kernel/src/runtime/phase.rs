//! A phase: the epochs from one pause of a run to the next, and what their workers share.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::gvt::{Gvt, Status};
use super::network::Network;
use super::threads::lock;
use super::{Epoch, Kind, Load, Recorder, Scheduler, StopHandle, Summary, Tuner, Watchdog, Worker};
use crate::model::output::Spool;
use crate::model::{Error, TimeScale, fault};
use crate::state::memory::{prefetch_all, prefetch_for_write};

/// What a phase is to do, and with what.
pub(crate) struct PhaseSetup<'a> {
    /// No pending event is earlier than `start`, and only those before `barrier` run.
    pub(crate) start: u64,
    pub(crate) barrier: u64,
    /// The phase ends with the first epoch that ends after this.
    pub(crate) deadline: Instant,
    pub(crate) workers: usize,
    pub(crate) scale: TimeScale,
    /// Whether the partitions have backups in place of logs. The phase then has only safe windows.
    pub(crate) has_backup: bool,
    /// Whether its events have committed before. What they wrote is out already, so the run cannot end among them.
    pub(crate) is_replay: bool,
    pub(crate) stop: &'a StopHandle,
    pub(crate) watchdog: &'a Watchdog,
    pub(crate) network: Option<&'a Network>,
    pub(crate) recorder: Option<&'a Recorder>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) stress: Option<u64>,
}

impl PhaseSetup<'_> {
    /// Whether the phase is to end for the run's stop handle.
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.is_stopped() && !self.is_replay
    }

    /// The epoch that begins at `start`, or the closing one if that would need a log which the phase lacks.
    fn plan(&self, tuner: &mut Tuner, start: u64) -> Epoch {
        let epoch = tuner.plan(start, self.barrier);
        let may_run = epoch.kind == Kind::SafeWindow || !self.has_backup;
        if may_run { epoch } else { Epoch::without_events(Kind::Closing) }
    }
}

pub(crate) struct PhaseOutcome {
    /// Of the closing epoch.
    pub(crate) summary: Summary,
    /// What each worker did.
    pub(crate) loads: Vec<Load>,
    /// For the next phase.
    pub(crate) tuner: Tuner,
}

/// What it takes to open the next epoch. Only the thread that closes an epoch uses it.
struct Coordinator {
    tuner: Tuner,
    epoch: Epoch,
    opened: Instant,
    /// Whether this rank has reported in the open round of the cluster.
    has_reported: bool,
    /// The summary of the closing epoch.
    outcome: Option<Summary>,
}

pub(crate) struct Phase<'a> {
    pub(crate) setup: PhaseSetup<'a>,
    pub(super) gvt: Gvt,
    /// One for each partition of this process.
    statuses: Vec<&'a Status>,
    coordinator: CachePadded<Mutex<Coordinator>>,
    /// It guards no data, so accesses are `Relaxed`.
    is_over: CachePadded<AtomicBool>,
    /// Set before the sender goes idle, which orders it, so accesses are `Relaxed`.
    has_woken_rank: CachePadded<AtomicBool>,
    /// It is read only after the workers have left, so accesses are `Relaxed`.
    needs_restart: AtomicBool,
    failure: Mutex<Option<Error>>,
    loads: Mutex<Vec<Load>>,
}

impl<'a> Phase<'a> {
    /// Opens the first epoch.
    pub(crate) fn new(setup: PhaseSetup<'a>, mut tuner: Tuner, statuses: Vec<&'a Status>) -> Self {
        let (gvt, epoch) = (Gvt::new(statuses.len()), setup.plan(&mut tuner, setup.start));
        tuner.epochs += 1;
        gvt.open(tuner.epochs, epoch.pack());
        let coordinator = Coordinator {
            tuner,
            epoch,
            opened: Instant::now(),
            has_reported: false,
            outcome: None,
        };
        Self {
            gvt,
            statuses,
            coordinator: Mutex::new(coordinator).into(),
            is_over: CachePadded::default(),
            has_woken_rank: CachePadded::default(),
            needs_restart: AtomicBool::new(false),
            failure: Mutex::new(None),
            loads: Mutex::new(vec![Load::default(); setup.workers]),
            setup,
        }
    }

    /// Runs a scheduler's main loop as worker `index`. If it fails, the phase ends for all.
    pub(crate) fn work(&self, index: usize, scheduler: &dyn Scheduler, main: &dyn Fn(&Worker<'_>)) {
        let worker = Worker { index, phase: self, scheduler, load: Cell::default() };
        let _spool = Spool::enter(Some(worker.heartbeat().alarm.clone()));
        let outcome = fault::contained(|| {
            main(&worker);
            Ok(())
        });
        outcome.unwrap_or_else(|error| self.fail(error));
        lock(&self.loads)[index] = worker.load.get();
    }

    /// Returns nothing if the partitions must go back to their backups.
    pub(crate) fn finish(self) -> Result<Option<PhaseOutcome>, Error> {
        if let Some(error) = lock(&self.failure).take() {
            return Err(error);
        } else if self.needs_restart.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let Coordinator { tuner, outcome, .. } = &*lock(&self.coordinator);
        let loads = std::mem::take(&mut *lock(&self.loads));
        let summary = outcome.expect("the workers have left");
        Ok(Some(PhaseOutcome { summary, loads, tuner: tuner.clone() }))
    }

    /// Ends the phase for everyone, at no committed point, since a partition needs the log that it lacks.
    #[cold]
    pub(crate) fn ask_for_restart(&self) {
        self.needs_restart.store(true, Ordering::Relaxed);
        self.is_over.store(true, Ordering::Relaxed);
    }

    /// Ends the phase for everyone, at no committed point. The first cause is kept.
    pub(crate) fn fail(&self, error: Error) {
        lock(&self.failure).get_or_insert(error);
        self.setup.watchdog.note_failure();
        self.is_over.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    /// Whether a partition has something to do in the open epoch.
    #[inline]
    pub(crate) fn is_busy(&self, partition: usize) -> bool {
        !self.statuses[partition].is_idle(self.gvt.epoch())
    }

    /// The open epoch. Its numbers are exact only for a caller that has a busy partition.
    pub(crate) fn epoch(&self) -> Epoch {
        Epoch::unpack(self.gvt.order())
    }

    /// Prepares for [`leave`](Self::leave).
    #[inline]
    pub(super) fn prefetch_count(&self) {
        prefetch_for_write(self.gvt.count());
    }

    /// Takes note of a partition that has gone idle. Returns whether that opened a new epoch.
    pub(crate) fn leave(&self) -> bool {
        if !self.gvt.leave() || self.setup.network.is_some() {
            return false;
        }
        // Another core may have had these last, and they come faster all at once.
        prefetch_for_write(&*self.coordinator);
        prefetch_all(self.gvt.report_lines());
        let coordinator = &mut *lock(&self.coordinator);
        let summary = self.summarise(coordinator);
        self.open_next(coordinator, summary)
    }

    /// Combines the reports of this process's partitions, which are all idle.
    fn summarise(&self, coordinator: &Coordinator) -> Summary {
        let reports = self.gvt.reports().map(Summary::unpack);
        let (summary, now) = (reports.fold(Summary::EMPTY, Summary::combine), Instant::now());
        let elapsed_nanoseconds = (now - coordinator.opened).as_nanos() as u64;
        let mut summary =
            summary.with(Summary::PAUSE, now >= self.setup.deadline || self.setup.is_stopped());
        summary.elapsed_nanoseconds = elapsed_nanoseconds;
        summary
    }

    /// Decides what follows the epoch that `summary` is about. Returns false if the phase is over.
    fn open_next(&self, coordinator: &mut Coordinator, summary: Summary) -> bool {
        let Coordinator { tuner, epoch, opened, outcome, .. } = coordinator;
        *opened = Instant::now();
        *epoch = match epoch.kind {
            Kind::Closing => {
                *outcome = Some(summary);
                self.is_over.store(true, Ordering::Relaxed);
                return false;
            }
            Kind::ReportLastFinish => Epoch::without_events(Kind::CutAtLastFinish),
            Kind::CutAtLastFinish => Epoch::without_events(Kind::Closing),
            Kind::Optimistic | Kind::SafeWindow => {
                tuner.learn(epoch, &summary);
                let is_last = summary.has(Summary::HALTED | Summary::PAUSE);
                if !summary.has(Summary::UNFINISHED) {
                    Epoch::without_events(Kind::ReportLastFinish)
                } else if is_last || summary.next >= self.setup.barrier {
                    Epoch::without_events(Kind::Closing)
                } else {
                    self.setup.plan(tuner, summary.next)
                }
            }
        };
        tuner.epochs += 1;
        self.gvt.open(tuner.epochs, epoch.pack());
        true
    }

    pub(super) fn note_woken_rank(&self) {
        self.has_woken_rank.store(true, Ordering::Relaxed);
    }

    /// On a cluster: moves mail and rounds along, unless another thread is at it.
    #[inline]
    pub(crate) fn exchange(&self, is_idle: bool) {
        if let Some(network) = self.setup.network.filter(|network| network.may_poll()) {
            self.exchange_with(network, is_idle).unwrap_or_else(|error| self.fail(error));
        }
    }

    /// A rank reports in a round whenever all its partitions are idle, and a round's outcome comes
    /// only after all mail from before the reports. So if no rank has woken another since the round
    /// before, all are idle for good, and the epoch is over.
    fn exchange_with(&self, network: &Network, is_idle: bool) -> Result<(), Error> {
        let Ok(mut coordinator) = self.coordinator.try_lock() else { return Ok(()) };
        if self.is_over() {
            return Ok(());
        }
        let deliver = &mut |partition: usize, epoch: Option<u64>| match epoch {
            Some(epoch) => _ = self.gvt.wake(self.statuses[partition], epoch),
            None => self.statuses[partition].add_mail(),
        };
        if let Some(summary) = network.poll(is_idle, deliver)? {
            coordinator.has_reported = false;
            if !summary.has(Summary::WOKE_RANK) {
                self.open_next(&mut coordinator, summary);
                return Ok(());
            }
        }
        if !coordinator.has_reported && self.gvt.is_quiescent() {
            coordinator.has_reported = true;
            let has_woken = self.has_woken_rank.swap(false, Ordering::Relaxed);
            network.report(self.summarise(&coordinator).with(Summary::WOKE_RANK, has_woken));
        }
        Ok(())
    }
}
