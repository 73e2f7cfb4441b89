//! The calling thread's part: writing committed output, reporting progress and the watchdog.

use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;
use std::thread;
use std::time::Instant;

use super::crew::Crew;
use super::watchdog::{Vitals, Watchdog};
use crate::balance::{Governor, Order};
use crate::distributed::Relay;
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
    /// Present on a cluster.
    relay: Option<Relay<'a, M>>,
    /// GVT and the committed events when they were first seen in this era.
    first_progress: Option<(u64, u64)>,
}

impl<'a, 'o, M: Model> Supervisor<'a, 'o, M> {
    pub(crate) fn new(
        crew: &'a Crew<'a, M>,
        batches: Receiver<Batch<M>>,
        outlet: &'a mut Outlet<'o>,
    ) -> Self {
        let relay = crew.plan.cluster().map(|(network, codec)| Relay::new(network, codec));
        Self {
            crew,
            batches,
            merger: Merger::new(),
            outlet,
            may_write: true,
            relay,
            first_progress: None,
        }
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
                crew.fail(error);
            }
            let is_ending = crew.has_failed() || crew.era.stop.is_stopped();
            watchdog.inspect(&crew.vitals, Instant::now(), is_ending);
        }
    }

    fn tick(&mut self, governor: &mut Governor) -> Result<(), Error> {
        // Other ranks may be waiting for this one while its workers are all in long handlers.
        self.crew.exchange(false);
        let rounds = self.crew.whole_rounds(false);
        self.write(rounds, false)?;
        let (gvt, pulse) = Vitals::read::<M::Time>(&self.crew.vitals);
        // A pause undoes all that is not committed, so an era must get somewhere before a save.
        let progress = (gvt, pulse.committed_events);
        let has_advanced = rounds > 0 && *self.first_progress.get_or_insert(progress) != progress;
        if has_advanced && self.outlet.is_to_pause(pulse.at) {
            self.crew.give(Order::Pause);
        }
        let own = pulse.committed_events;
        let events = self.relay.as_mut().map_or(own, |relay| relay.count(own));
        self.outlet.tick(pulse.at, &self.crew.schedule, gvt, events)?;
        self.crew.give(governor.watch(pulse, self.crew.plan.lps));
        Ok(())
    }

    /// Writes the rounds before `end`, as far as all ranks have handed them in.
    fn write(&mut self, mut end: u64, is_last: bool) -> Result<(), Error> {
        let mut bytes = 0;
        for batch in self.batches.try_iter() {
            bytes += batch.bytes();
            self.merger.add(batch);
        }
        self.crew.backlog.fetch_sub(bytes, Ordering::Relaxed);
        if let Some(relay) = &mut self.relay {
            end = relay.pass(&mut self.merger, end, is_last)?;
        }
        self.merger.write(end, &mut *self.outlet.sink)
    }

    /// After the workers have left: if the run failed, writes what came before, and says why.
    pub(crate) fn check(&mut self) -> Result<(), Error> {
        let Some(error) = self.crew.take_failure() else { return Ok(()) };
        if self.may_write {
            self.relay.iter().for_each(|relay| relay.fail(&error));
            self.write(self.crew.whole_rounds(true), true)?;
        }
        Err(error)
    }

    pub(crate) fn write_rest(&mut self) -> Result<(), Error> {
        self.write(u64::MAX, true)
    }
}
