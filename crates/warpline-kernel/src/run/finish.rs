//! The end of a run: the last save, `finish`, and the figures of the report.

use super::advance::Run;
use super::save::{Ending, Position};
use super::{StopReason, World};
use crate::model::stats::TimeSeries;
use crate::model::{Directory, Error, Results};
use crate::runtime::Statistics;
use crate::scheduler::CriticalPath;
use crate::state::{Digest, memory};

/// A [`Report`](super::Report) without its states.
pub(super) struct Outcome {
    pub(super) results: Results,
    pub(super) series: Vec<TimeSeries>,
    pub(super) stop_reason: StopReason,
    /// A time key.
    pub(super) end_time: u64,
    pub(super) committed_events: u64,
    pub(super) digest: Option<Digest>,
    pub(super) critical_path: Option<CriticalPath>,
    pub(super) statistics: Statistics,
}

impl Run<'_, '_> {
    /// Returns the number of events committed on all ranks, and the time key of the latest.
    pub(super) fn committed(&mut self) -> Result<(u64, u64), Error> {
        let join = |a: (u64, u64), b: (u64, u64)| (a.0 + b.0, a.1.max(b.1));
        let books = self.world.books().into_iter();
        let own =
            books.map(|books| (books.committed.events, books.committed.latest)).fold((0, 0), join);
        self.plan.reduce(own, join)
    }

    pub(super) fn save(&mut self, reason: StopReason) -> Result<(), Error> {
        self.try_save(reason)?
    }

    /// See [`SaveFiles::save`](super::save::SaveFiles::save) for the two errors.
    fn try_save(&mut self, reason: StopReason) -> Result<Result<(), Error>, Error> {
        let (committed_events, latest) = self.committed()?;
        let (ending, observations) = (Ending::of(reason), self.schedule.observations);
        let position = Position { ending, committed_events, latest, observations };
        let world = (self.plan, &*self.world as &dyn World, &self.placement);
        self.files.save(world, position, &mut *self.outlet.sink)
    }

    /// Saves the run if it is to be saved, lets the model sum up, and leaves the states in the world.
    /// A failure of the save is held back until the model has summed up.
    pub(super) fn finish(mut self, stop_reason: StopReason) -> Result<Outcome, Error> {
        let plan = self.plan;
        self.watchdog.iter().for_each(|watchdog| watchdog.set_on_duty(false));
        if self.workers > 1 {
            self.world.free_logs(&mut self.pool, self.workers)?;
        }
        self.world.compare_orders()?;
        let saved = if plan.saves { self.try_save(stop_reason)? } else { Ok(()) };
        let (committed_events, latest) = self.committed()?;
        let end_time = if stop_reason == StopReason::Until { plan.until } else { latest };
        let mut results = Results::default();
        let (frames, fate) = self.world.show(plan, &self.placement, end_time, Some(&mut results));
        // A saved run that was interrupted is to go on, and its last part prints the summing up.
        if !(plan.saves && saved.is_ok() && stop_reason == StopReason::Interrupted) {
            self.outlet.sink.write(&frames)?;
        }
        fate?;
        if plan.is_checked && !plan.settings.finishes_once {
            let events = committed_events - self.statistics.resumed_events;
            self.world.check_finish(plan, &self.placement, (end_time, events))?;
        }

        let digest = if plan.settings.digest { Some(self.digest()?) } else { None };
        let mut statistics = self.statistics;
        // Dissolving the groups puts their lifetimes into the statistics.
        self.census.replace(
            Vec::new(),
            plan.scale.span(0, latest.max(self.gvt.min(end_time))),
            &mut statistics,
        );
        (statistics.gvt_rounds, statistics.decisions) =
            (self.tuner.epochs, self.balancer.decisions);
        if plan.network.is_some() {
            statistics.peak_memory_bytes = plan.reduce(memory::peak_bytes(), u64::max)?;
            results = plan.broadcast(|| results)?;
            let counts = plan.broadcast(|| statistics.counts().map(|count| *count))?;
            statistics.counts().into_iter().zip(counts).for_each(|(own, root)| *own = root);
        }
        saved.or_else(|error| self.files.report_failure(error, &results))?;
        self.world.gather_states(&self.placement, plan.network.is_some());
        let critical_path = self.path_finder.map(|finder| finder.path);
        Ok(Outcome {
            results,
            series: plan.broadcast(|| self.outlet.logs.take_series())?,
            stop_reason,
            end_time,
            committed_events,
            digest,
            critical_path,
            statistics,
        })
    }

    fn digest(&mut self) -> Result<Digest, Error> {
        let books = self.world.books().into_iter();
        let hashes =
            self.plan.gather(books.map(|it| std::mem::take(&mut it.committed.hashes)).collect())?;
        let hash = |(partition, slot): (usize, usize)| hashes[partition][slot];
        self.plan
            .broadcast(|| Digest::of((0..self.plan.lps).map(|lp| hash(self.placement.locate(lp)))))
    }
}
