//! Running one phase of epochs, and going back to the backup if a phase that has no log needs a rollback.

use std::time::Instant;

use super::StopReason;
use super::advance::{LONGEST_PHASE, Run};
use crate::model::Error;
use crate::runtime::{Load, Logging, PhaseOutcome, PhaseSetup, Situation, Summary, Watchdog};
use crate::state::{Counts, Halt};

/// Why a phase runs.
#[derive(Clone, Copy)]
enum Purpose {
    /// To go on, until about this instant.
    Advance(Instant),
    /// To run the committed events before this time again, after a restart.
    Replay(u64),
}

impl Run<'_, '_> {
    pub(super) fn run_phase(&mut self, deadline: Instant) -> Result<Option<StopReason>, Error> {
        let (plan, start) = (self.plan, Instant::now());
        // The tuners of all ranks must decide alike, and only one rank has the load balancer.
        if plan.network.is_none() {
            self.tuner.longest_seconds = self.balancer.longest_epoch();
        }
        self.choose_logging()?;
        let PhaseOutcome { summary, loads, tuner } = loop {
            match self.run_epochs(self.next.unwrap_or(self.gvt), Purpose::Advance(deadline))? {
                Some(outcome) => break outcome,
                None => self.restart()?,
            }
        };
        (self.next, self.tuner) = (Some(summary.next), tuner);
        if let Some(recorder) =
            plan.settings.recorder.as_ref().filter(|_| self.placement.partitions() > 1)
        {
            let time = start.elapsed();
            for (worker, load) in loads.into_iter().enumerate() {
                let lost = Some(time.saturating_sub(load.time));
                recorder.add_load(worker, Load { events: load.events, time, lost });
            }
        }
        self.world.write_output(plan, &mut *self.outlet.sink)?;
        if !summary.has(Summary::HALTED) {
            return Ok((!summary.has(Summary::UNFINISHED)).then_some(StopReason::AllDone));
        }
        match plan.reduce(self.take_halt(), Option::or)? {
            Some(Halt::Fault(fault)) => Err(Error::Fault(fault)),
            _ => Ok(Some(StopReason::Stopped)),
        }
    }

    /// Whatever followed a halt has been undone, so only one partition can have one.
    fn take_halt(&mut self) -> Option<Halt> {
        self.world.books().into_iter().find_map(|books| books.halt.take())
    }

    /// Runs a phase from the time `start`. Returns nothing if it needs a restart.
    fn run_epochs(&mut self, start: u64, purpose: Purpose) -> Result<Option<PhaseOutcome>, Error> {
        let (plan, has_backup) = (self.plan, self.has_backup());
        let watchdog = match &mut self.watchdog {
            Some(watchdog) => watchdog,
            none => {
                none.insert(Watchdog::start(self.statistics.threads, self.outlet.stop.clone())?)
            }
        };
        let (barrier, deadline, is_replay) = match purpose {
            Purpose::Advance(deadline) => (self.schedule.barrier(), deadline, false),
            Purpose::Replay(end) => (end, Instant::now() + LONGEST_PHASE, true),
        };
        watchdog.set_replaying(is_replay);
        watchdog.set_on_duty(true);
        let setup = PhaseSetup {
            start,
            barrier,
            deadline,
            workers: self.workers,
            scale: plan.scale,
            has_backup,
            is_replay,
            stop: &self.outlet.stop,
            watchdog,
            network: plan.network.as_deref(),
            recorder: plan.settings.recorder.as_deref().filter(|_| !is_replay),
            memory_limit: plan.settings.memory_limit,
            stress: plan.settings.stress,
        };
        self.world.run_phase(&self.placement, setup, self.tuner.clone(), &mut self.pool)
    }

    fn has_backup(&mut self) -> bool {
        self.world.books().iter().any(|books| books.has_backup)
    }

    /// Takes a backup for the next phase, keeps the last, or drops it for a log.
    fn choose_logging(&mut self) -> Result<(), Error> {
        let (books, now) = (self.world.books(), self.began.0.elapsed().as_secs_f64());
        let recopying = books.iter().map(|books| books.recopying_nanoseconds).fold(0.0, f64::max);
        let situation = Situation {
            now,
            has_backup: books.iter().any(|books| books.has_backup),
            bytes: books.iter().map(|books| books.bytes + books.payload_bytes).max().unwrap_or(0),
            recopying_seconds: recopying / 1e9,
        };
        // A stepped run may be given events in any pause.
        let is_possible = self.plan.network.is_none()
            && self.world.allows_backups()
            && self.schedule.pause.is_none()
            && self.workers == self.placement.partitions();
        self.tuner.allows_backups = is_possible && situation.is_small_enough();
        let logging = match is_possible && self.tuner.has_settled_on_windows() {
            true => self.backups.choose(&situation),
            false => Logging::KeepLog,
        };
        // A replay needs logs, so it must not come when there is no room for them.
        let is_short = logging != Logging::KeepLog && self.is_memory_short();
        let logging = if is_short { Logging::KeepLog } else { logging };
        if logging == Logging::TakeBackup {
            let copying = self.world.take_backups(&mut self.pool)?;
            self.backups.note_backup(self.next.unwrap_or(self.gvt), now, copying.as_secs_f64());
            if !situation.has_backup {
                self.tuner.note_backup(recopying);
            }
        } else if logging == Logging::KeepLog && situation.has_backup {
            self.world.clear_logs(false);
            self.tuner.note_new_logs();
        }
        Ok(())
    }

    /// Goes back to the backup, and runs silently from there to the last pause. It leaves the partitions with logs.
    fn restart(&mut self) -> Result<(), Error> {
        self.world.restore_backups(&mut self.pool)?;
        // Every phase since the backup has ended with a whole window, so that pause lies between two times.
        let (mut next, end) = (self.backups.start, self.next.unwrap_or(self.gvt));
        while next < end {
            let outcome = self.run_epochs(next, Purpose::Replay(end))?;
            let outcome = outcome.expect("a phase with logs needs no restart");
            (next, self.tuner) = (outcome.summary.next, outcome.tuner);
            self.world.discard_output();
            self.world.books().into_iter().for_each(|books| *books.counts = Counts::default());
            // Only a model that is not deterministic fails here.
            if let Some(Halt::Fault(fault)) = self.take_halt() {
                return Err(Error::Fault(fault));
            }
        }
        self.statistics.restarts += 1;
        self.backups.note_restart(self.began.0.elapsed().as_secs_f64());
        Ok(())
    }
}
