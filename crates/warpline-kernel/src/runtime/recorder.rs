//! Collecting a [`Recording`] during a run. The recorder is called per rollback or per phase, never
//! per event.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::recording::{Harm, Load, Recording, Sample};
use crate::state::memory::resident_bytes;

/// How many rollback-causing LPs, and how many groups, a recording lists.
const LISTED: usize = 10;

/// Collects a run's samples, worker loads and rollback counts. The counters guard no data, so every
/// access is `Relaxed`.
#[derive(Debug)]
pub struct Recorder {
    start: Instant,
    lps: u32,
    rolled_back_events: AtomicU64,
    /// For each LP, how many rollbacks its stragglers caused and how many events those undid.
    /// Allocated at the first such rollback.
    blame: OnceLock<Box<[[AtomicU64; 2]]>>,
    /// Only the thread that called `run` takes this lock.
    log: Mutex<Log>,
}

#[derive(Debug, Default)]
struct Log {
    recording: Recording,
    /// The last sample, with its group counts kept up to date.
    latest: Sample,
}

impl Recorder {
    /// Starts the clock.
    pub fn new(lps: u32) -> Self {
        let (rolled_back_events, blame, log) = Default::default();
        let recorder = Self { start: Instant::now(), lps, rolled_back_events, blame, log };
        recorder.tick(recorder.start, Some(0.0), 0);
        recorder
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a sample, if one is due.
    pub(crate) fn tick(&self, now: Instant, gvt: Option<f64>, committed_events: u64) {
        let (log, seconds) = (&mut *self.log(), (now - self.start).as_secs_f64());
        if log.recording.samples.is_due(seconds) {
            let gvt = log.latest.gvt.max(gvt.unwrap_or(0.0));
            log.latest = Sample { seconds, gvt, committed_events, ..self.sample(log) };
            log.recording.samples.push(log.latest);
        }
    }

    fn sample(&self, log: &Log) -> Sample {
        Sample {
            rolled_back_events: self.rolled_back_events.load(Ordering::Relaxed),
            solo_seconds: log.recording.solo.time.as_secs_f64(),
            memory_bytes: resident_bytes(),
            ..log.latest
        }
    }

    /// Counts events that were undone, for whatever cause.
    pub(crate) fn add_undone(&self, events: u64) {
        self.rolled_back_events.fetch_add(events, Ordering::Relaxed);
    }

    /// Counts a rollback of `events` events, caused by a straggler that LP `culprit` sent.
    pub(crate) fn blame(&self, culprit: u32, events: u64) {
        let blame = self.blame.get_or_init(|| (0..self.lps).map(|_| Default::default()).collect());
        let [rollbacks, undone] = &blame[culprit as usize];
        rollbacks.fetch_add(1, Ordering::Relaxed);
        undone.fetch_add(events, Ordering::Relaxed);
    }

    /// Adds what a worker did in one phase.
    pub(crate) fn add_load(&self, worker: usize, load: Load) {
        let workers = &mut self.log().recording.workers;
        workers.resize(workers.len().max(worker + 1), Load::default());
        workers[worker].absorb(load);
    }

    /// Adds a phase in which one thread ran all LPs.
    pub(crate) fn add_solo(&self, load: Load) {
        self.log().recording.solo.absorb(load);
    }

    /// Records a new grouping of the LPs, which replaces the previous one.
    pub(crate) fn regroup(&self, groups: &[Vec<u32>]) {
        let log = &mut *self.log();
        log.latest.groups = groups.len() as u64;
        log.latest.grouped_lps = groups.iter().map(|group| group.len() as u64).sum();
        if !groups.is_empty() {
            let mut largest: Vec<_> = groups.iter().collect();
            largest.sort_by_key(|group| Reverse(group.len()));
            log.recording.groups = largest.into_iter().take(LISTED).cloned().collect();
        }
    }

    /// Takes the last sample, once the run is over.
    pub fn finish(&self, end_time: f64, committed_events: u64) -> Recording {
        let log = &mut *self.log();
        let seconds = self.start.elapsed().as_secs_f64();
        let mut last = Sample { seconds, gvt: end_time, committed_events, ..self.sample(log) };
        let mut recording = std::mem::take(&mut log.recording);
        if let [_, .., before] = recording.samples.all() {
            // The groups and queues have already been freed, so use the previous sample's figures
            // for them.
            (last.groups, last.grouped_lps) = (before.groups, before.grouped_lps);
            last.memory_bytes = last.memory_bytes.max(before.memory_bytes);
        }
        recording.samples.push(last);
        for (lp, counts) in (0..).zip(self.blame.get().into_iter().flatten()) {
            let [rollbacks, events] = counts.each_ref().map(|count| count.load(Ordering::Relaxed));
            recording.harm.rollbacks += rollbacks;
            recording.harm.events += events;
            recording.culprits.extend((rollbacks > 0).then_some((lp, Harm { rollbacks, events })));
        }
        recording.culprits.sort_by_key(|(_, harm)| Reverse((harm.rollbacks, harm.events)));
        recording.culprits.truncate(LISTED);
        recording
    }
}
