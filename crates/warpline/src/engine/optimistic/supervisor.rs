//! The calling thread's part: writing committed output, reporting progress and the watchdog.

use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Instant;

use super::crew::{Crew, Failure};
use super::watchdog::{Vitals, Watchdog};
use crate::balance::Governor;
use crate::engine::{Outlet, threads};
use crate::output::{Batch, Merger};
use crate::{Error, Model};

pub(crate) struct Supervisor<'a, 'o, M: Model> {
    crew: &'a Crew<'a, M>,
    batches: Receiver<Batch<M>>,
    pub(crate) merger: Merger<M>,
    outlet: &'a mut Outlet<'o>,
    /// Once writing has failed, later output would leave a gap.
    may_write: bool,
}

impl<'a, 'o, M: Model> Supervisor<'a, 'o, M> {
    pub(crate) fn new(
        crew: &'a Crew<'a, M>,
        batches: Receiver<Batch<M>>,
        outlet: &'a mut Outlet<'o>,
    ) -> Self {
        Self { crew, batches, merger: Merger::new(), outlet, may_write: true }
    }

    /// Returns when `workers` have left.
    pub(crate) fn supervise(&mut self, workers: usize, governor: &mut Governor) {
        let crew = self.crew;
        let mut watchdog = Watchdog::new(crew.vitals.len());
        while crew.departures.load(Ordering::Relaxed) < workers {
            // Workers wake this thread sooner when output piles up.
            thread::park_timeout(governor.tick());
            if self.may_write
                && let Err(error) = threads::contained(|| self.tick(governor))
            {
                self.may_write = false;
                crew.fail(error, false);
            }
            let is_ending = crew.has_failed() || crew.era.stop.is_stopped();
            watchdog.inspect(&crew.vitals, Instant::now(), is_ending);
        }
    }

    fn tick(&mut self, governor: &mut Governor) -> Result<(), Error> {
        // Workers hand in a round's output before they report in the next round.
        self.write(self.crew.gvt.round().saturating_sub(1))?;
        let (gvt, pulse) = Vitals::read::<M::Time>(&self.crew.vitals);
        self.outlet.tick(pulse.at, &self.crew.schedule, gvt, pulse.committed_events)?;
        self.crew.give(governor.watch(pulse, self.crew.plan.lps));
        Ok(())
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
    pub(crate) fn check(&mut self) -> Result<(), Error> {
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

    pub(crate) fn write_rest(&mut self) -> Result<(), Error> {
        self.write(u64::MAX)
    }
}
