//! The calling thread's part: writing committed output, reporting progress and the watchdog.

use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;
use std::thread;
use std::time::{Duration, Instant};

use super::crew::{Crew, Failure};
use super::watchdog::Watchdog;
use crate::engine::{Outlet, Schedule, threads};
use crate::output::{Batch, Merger};
use crate::{Error, Model};

/// Workers wake the supervisor sooner when output piles up.
const TICK: Duration = Duration::from_millis(5);

pub(super) struct Supervisor<'a, 'o, M: Model> {
    crew: &'a Crew<'a, M>,
    batches: Receiver<Batch<M>>,
    pub(super) merger: Merger<M>,
    outlet: &'a mut Outlet<'o>,
    schedule: Schedule<M>,
    /// Once writing has failed, later output would leave a gap.
    may_write: bool,
}

impl<'a, 'o, M: Model> Supervisor<'a, 'o, M> {
    pub(super) fn new(
        crew: &'a Crew<'a, M>,
        batches: Receiver<Batch<M>>,
        outlet: &'a mut Outlet<'o>,
        schedule: Schedule<M>,
    ) -> Self {
        Self { crew, batches, merger: Merger::new(), outlet, schedule, may_write: true }
    }

    /// Returns when `workers` have left.
    pub(super) fn supervise(&mut self, workers: usize) {
        let crew = self.crew;
        let mut watchdog = Watchdog::new(crew.vitals.len());
        while crew.departures.load(Ordering::Relaxed) < workers {
            thread::park_timeout(TICK);
            if self.may_write
                && let Err(error) = threads::contained(|| self.tick())
            {
                self.may_write = false;
                crew.fail(error, false);
            }
            let is_ending = crew.has_failed() || crew.plan.settings.stop.is_stopped();
            watchdog.inspect(&crew.vitals, Instant::now(), is_ending);
        }
    }

    fn tick(&mut self) -> Result<(), Error> {
        // Workers hand in a round's output before they report in the next round.
        self.write(self.crew.gvt.round().saturating_sub(1))?;
        let progress = self.crew.vitals.iter().map(|vitals| vitals.progress());
        let (time, events) = progress.fold((0, 0), |all, one| (one.0.max(all.0), all.1 + one.1));
        self.outlet.tick(Instant::now(), &self.schedule, time, events)
    }

    /// Writes the rounds before `end`.
    fn write(&mut self, end: u64) -> Result<(), Error> {
        let mut bytes = 0;
        for batch in self.batches.try_iter() {
            bytes += batch.bytes();
            self.merger.add(batch);
        }
        self.crew.backlog.fetch_sub(bytes, Ordering::Relaxed);
        self.merger.write(end, &mut *self.outlet.sink)
    }

    /// After the workers have left: if the run failed, writes what came before, and says why.
    pub(super) fn check(&mut self) -> Result<(), Error> {
        let Some(Failure { error, output_is_whole }) = self.crew.take_failure() else {
            return Ok(());
        };
        if self.may_write {
            self.write(if output_is_whole {
                u64::MAX
            } else {
                self.crew.gvt.round().saturating_sub(1)
            })?;
        }
        Err(error)
    }

    pub(super) fn write_rest(&mut self) -> Result<(), Error> {
        self.write(u64::MAX)
    }
}
