//! How long a partition runs between two looks at its mail, and when it cuts an epoch short.

use std::time::{Duration, Instant};

use super::Cut;
use crate::runtime::stress::Stress;
use crate::runtime::{Epoch, Kind, PhaseSetup, Summary, Worker};
use crate::state::memory::Gauge;
use crate::state::{Account, Counts};

/// With this much output waiting in one partition, the run pauses to write it.
pub(super) const OUTPUT_BYTES: usize = 1 << 20;
/// The most that one worker's entries of an epoch may hold, with their payloads.
const EPOCH_BYTES: f64 = (16 << 20) as f64;
/// Entries that hold more than this leave a core's cache. That matters for more than so many.
const CACHED_EPOCH: (f64, u64) = ((768 << 10) as f64, 256);
/// Mail waits for the end of a slice, so a slice is short in real time.
const SLICE_NANOSECONDS: f64 = 12_000.0;
const TRANSFER_NANOSECONDS: f64 = 400.0;
/// A safe window has no urgent mail, so its slices are longer.
const WINDOW_SLICE_NANOSECONDS: f64 = 50_000.0;
/// An epoch is cut when a partition has been busy in it for this long, and for this many events.
const LONGEST_EPOCH: (u64, u64) = (64_000_000, 32);
/// The same time in an epoch with a moving window, which aims at less. It does not hold where copies are dear,
/// since a cut takes many.
const LONGEST_MOVING_NANOSECONDS: u64 = 12_000_000;
const UNDO_ALLOWANCE: u64 = 16;
/// History may use one part in this many of the memory that is left. The rest is for the model's
/// growth, and for the error in judging the size of states and events.
const HEADROOM_PARTS: u64 = 4;
/// With dearer events, the sort that a batch spares does not matter.
const BATCHED_NANOSECONDS: f64 = 400.0;
/// But with so many LPs, events up to this time are dear for their cache misses, which a batch overlaps.
const MANY_LPS: usize = 1 << 15;
const BATCHED_AMONG_MANY_NANOSECONDS: f64 = 1600.0;
/// Faster events cannot have filled a payload that matters.
const CHEAP_EVENT_NANOSECONDS: f64 = 200.0;

/// Samples can miss a rare large payload, but filling it takes time. So where events own memory, a worker's
/// log is cleared after this much work, or after so many times the cost of copying its LPs anew.
const OLDEST_LOG: (f64, f64) = (4e6, 32.0);

/// What a partition's history holds.
pub(super) struct Size {
    pub(super) entries: u64,
    pub(super) epoch_bytes: f64,
    pub(super) all_bytes: f64,
    /// About what one event owns on the heap.
    pub(super) payload_bytes: f64,
    pub(super) output_bytes: usize,
}

pub(crate) struct Pace {
    /// The most events in the next slice.
    pub(crate) slice: usize,
    longest_slice: usize,
    longest_nanoseconds: u64,
    /// The most entries in this epoch.
    pub(crate) allowance: u64,
    /// By how many the undone events of this epoch may exceed the others.
    undo_allowance: u64,
    is_window: bool,
    /// Whether the epoch's entries hold so much that the next epoch should have fewer.
    is_large: bool,
    /// When the slice began, and the epoch's counts then.
    since: Instant,
    counts_since: Counts,
    event_nanoseconds: f64,
    /// The busy time that must pass before a payload is timed again.
    until_payload_timing: f64,
    gauge: Option<Gauge>,
    partitions: u64,
    /// The workers for each partition.
    share: f64,
    /// Whether one thread could go on with no history, and whether memory is so short that it must.
    may_give_up: bool,
    is_short_of_memory: bool,
    /// The bytes that the memory limit leaves for this partition's history.
    ration: f64,
    stress: Option<Stress>,
}

impl Pace {
    pub(super) fn new(setup: &PhaseSetup<'_>, partition: usize, partitions: usize) -> Self {
        Self {
            slice: 1,
            longest_slice: 1,
            longest_nanoseconds: LONGEST_EPOCH.0,
            allowance: 0,
            undo_allowance: 0,
            is_window: false,
            is_large: false,
            since: Instant::now(),
            counts_since: Counts::default(),
            event_nanoseconds: SLICE_NANOSECONDS,
            until_payload_timing: 0.0,
            gauge: setup.memory_limit.map(Gauge::new),
            partitions: partitions as u64,
            share: setup.workers as f64 / partitions as f64,
            may_give_up: setup.network.is_none() && !setup.is_replay,
            is_short_of_memory: false,
            ration: f64::INFINITY,
            stress: setup.stress.map(|seed| Stress::new(seed ^ setup.start, partition)),
        }
    }

    pub(super) fn start_step(&mut self, counts: &Counts) {
        (self.since, self.counts_since) = (Instant::now(), *counts);
    }

    pub(super) fn begin(&mut self, epoch: &Epoch, counts: &Counts, are_copies_cheap: bool) {
        (self.allowance, self.is_window) = (epoch.allowance, epoch.kind == Kind::SafeWindow);
        self.longest_slice = epoch.slice as usize;
        self.longest_nanoseconds = if epoch.max_lead.is_finite() && are_copies_cheap {
            LONGEST_MOVING_NANOSECONDS
        } else {
            LONGEST_EPOCH.0
        };
        (self.counts_since, self.undo_allowance) = (*counts, UNDO_ALLOWANCE);
    }

    /// How many events of the slice cover the time that a cache line takes to come from another core.
    pub(super) fn lead(&self) -> usize {
        ((TRANSFER_NANOSECONDS / self.event_nanoseconds) as usize).min(self.slice / 3)
    }

    /// Whether speculative events are to run in batches, as far as `account` then allows.
    pub(super) fn wants_batches(
        &mut self,
        event_nanoseconds: f64,
        lps: usize,
        account: &mut Account,
    ) -> bool {
        let dearest =
            if lps >= MANY_LPS { BATCHED_AMONG_MANY_NANOSECONDS } else { BATCHED_NANOSECONDS };
        let Some(stress) = &mut self.stress else { return event_nanoseconds < dearest };
        *account = Account::default();
        stress.one_in(2)
    }

    /// Whether a log of this size is to be freed at a commit, though it is worth keeping.
    pub(super) fn is_to_free_log(&mut self, bytes: f64) -> bool {
        bytes > self.ration / 2.0 || self.stress.as_mut().is_some_and(|stress| stress.one_in(8))
    }

    /// Payloads that have been judged to have `bytes` are timed until they are judged to have next to none.
    #[inline]
    pub(super) fn is_to_time_payload(&self, bytes: f64) -> bool {
        self.until_payload_timing <= 0.0
            && (self.event_nanoseconds > CHEAP_EVENT_NANOSECONDS || bytes >= 1.0)
    }

    /// The nanoseconds of work after which a log whose events own memory is cleared, given the cost of its first
    /// checkpoints.
    pub(super) fn most_work_in_log(&self, copying_nanoseconds: f64) -> f64 {
        (OLDEST_LOG.0 * self.share).max(OLDEST_LOG.1 * copying_nanoseconds)
    }

    /// Returns how long `clone` takes to copy a payload. The first try may miss the cache, or find the allocator with no
    /// block at hand, and either would pass for many bytes.
    pub(super) fn time_payload(&mut self, clone: &dyn Fn() -> Duration) -> Duration {
        let first = clone();
        self.until_payload_timing = 100.0 * first.as_nanos().max(500) as f64;
        first.min(clone())
    }

    /// Adds the slice's time to `counts`, and sizes the next one. Says if the epoch is to be cut.
    pub(super) fn end_slice(
        &mut self,
        worker: &Worker<'_>,
        counts: &mut Counts,
        size: &Size,
    ) -> Option<Cut> {
        let (now, before) = (Instant::now(), self.counts_since);
        let nanoseconds = (now - self.since).as_nanos() as u64;
        let events = counts.processed_events - before.processed_events;
        counts.busy_nanoseconds += nanoseconds;
        self.until_payload_timing -= nanoseconds as f64;
        let lost = (counts.wasted_nanoseconds - before.wasted_nanoseconds)
            + (counts.waiting_nanoseconds - before.waiting_nanoseconds);
        if events > 0 {
            let cost = nanoseconds.saturating_sub(lost) as f64 / events as f64;
            let weight = (events as f64 / self.slice as f64).min(1.0) / 2.0;
            self.event_nanoseconds += (cost - self.event_nanoseconds) * weight;
        }
        let undone = counts.rolled_back_events - before.rolled_back_events;
        let in_vain = (undone as f64 * self.event_nanoseconds) as u64;
        counts.wasted_nanoseconds += in_vain;
        let mut load = worker.load.get();
        load.events += events;
        load.time += Duration::from_nanos(nanoseconds.saturating_sub(lost + in_vain));
        worker.load.set(load);
        (self.since, self.counts_since) = (now, *counts);

        self.slice = match (&mut self.stress, self.is_window) {
            (Some(stress), _) => stress.disturb(),
            (None, true) => (WINDOW_SLICE_NANOSECONDS / self.event_nanoseconds) as usize,
            (None, false) => {
                ((SLICE_NANOSECONDS / self.event_nanoseconds) as usize).min(self.longest_slice)
            }
        }
        .max(1);
        self.review_memory(size.all_bytes, size.payload_bytes);
        self.overflow(worker, counts, size)
    }

    /// The most that one bucket of the queue may add to a history that has `all_bytes`.
    pub(super) fn room_for_bucket(&mut self, all_bytes: f64, payload_bytes: f64) -> f64 {
        self.review_memory(all_bytes, payload_bytes);
        if self.stress.as_mut().is_some_and(|stress| stress.one_in(8)) { 0.0 } else { self.ration }
    }

    fn review_memory(&mut self, all_bytes: f64, payload_bytes: f64) {
        // The run itself deals with a limit that has been passed, once it has paused.
        let reading = self.gauge.as_mut().and_then(|gauge| gauge.headroom().unwrap_or(Some(0)));
        if let Some(headroom) = reading {
            let share = (headroom / HEADROOM_PARTS / self.partitions) as f64;
            self.ration = if headroom == 0 { 0.0 } else { share + all_bytes / 2.0 };
        }
        // Every partition runs at least one event in an epoch, and a rollback copies it.
        self.is_short_of_memory |= self.ration <= payload_bytes;
    }

    fn overflow(&mut self, worker: &Worker<'_>, counts: &Counts, size: &Size) -> Option<Cut> {
        self.is_large = size.epoch_bytes > EPOCH_BYTES * self.share / 2.0
            || (size.epoch_bytes > CACHED_EPOCH.0 && size.entries > CACHED_EPOCH.1);
        // Without a log a cut means a restart, so a stop and output wait a little for the window's end.
        let setup = &worker.phase.setup;
        let may_stop = !setup.has_backup || counts.busy_nanoseconds > LONGEST_EPOCH.0;
        let most_output = if setup.has_backup { 2 * OUTPUT_BYTES } else { OUTPUT_BYTES };
        let is_urgent = size.all_bytes > self.ration
            || size.epoch_bytes > EPOCH_BYTES * self.share
            || size.output_bytes > most_output
            || (may_stop && setup.is_stopped());
        let is_long = (counts.busy_nanoseconds > self.longest_nanoseconds && !self.is_window)
            && counts.processed_events >= LONGEST_EPOCH.1;
        // Simultaneous events that visit can undo each other exponentially often.
        let is_thrashing = counts.rolled_back_events > self.undo_allowance + counts.net_events();
        if is_thrashing {
            self.undo_allowance = 2 * counts.rolled_back_events;
        }
        if self.is_short_of_memory && self.may_give_up {
            Some(Cut::Before)
        } else if is_urgent
            || is_thrashing
            || self.stress.as_mut().is_some_and(|stress| stress.one_in(200))
        {
            Some(Cut::Through)
        } else if size.entries > self.allowance || is_long {
            // Each cut is mail to every partition, so the next one has to wait.
            self.allowance = self.allowance.max(size.entries + size.entries / 2);
            Some(Cut::ThroughMoment)
        } else {
            None
        }
    }

    pub(super) fn summary(&mut self, counts: &Counts, next: u64) -> Summary {
        let mut summary = Summary::EMPTY;
        (summary.next, summary.events) = (next, counts.net_events());
        summary.busy_nanoseconds = counts.busy_nanoseconds - counts.waiting_nanoseconds;
        summary.longest_nanoseconds = counts.busy_nanoseconds;
        summary.wasted_nanoseconds = counts.wasted_nanoseconds;
        let odds = 16 * self.partitions as u32;
        let is_restless = self.stress.as_mut().is_some_and(|stress| stress.one_in(odds));
        (summary.with(Summary::SHORT_OF_MEMORY, self.is_short_of_memory))
            .with(Summary::TOO_LARGE, self.is_large)
            .with(Summary::REVIEW_DUE, self.stress.as_mut().is_some_and(|stress| stress.one_in(4)))
            .with(Summary::PAUSE, self.is_short_of_memory || is_restless)
    }
}
