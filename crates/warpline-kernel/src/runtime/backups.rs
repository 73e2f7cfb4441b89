//! Deciding, between phases, whether safe windows run from a backup and keep no log.
//!
//! A backup costs a copy of the pending events and of the LPs that then run. Going back to it costs the time since it
//! was taken, but most runs do that once at most. So a backup is renewed at an age that balances the two.

use super::stress::Stress;
use crate::state::{Counts, DEAR_LOG_NANOSECONDS};

/// A partition whose LPs and pending events take more keeps a log, which needs less memory.
const MOST_BYTES: usize = 4 << 20;
/// With more events than this in a partition's window, a log holds only a few windows. Clearing it then costs less than
/// trimming it, unless its LPs are dear to copy.
const SHORT_WINDOW_EVENTS: u64 = 1024;
/// Copying the pending events may take this share of the run.
const BUDGET: f64 = 0.02;
/// About what that takes, in seconds: for any backup, and for each byte of a partition.
const COPYING_SECONDS: (f64, f64) = (5e-6, 0.05e-9);
/// A backup is kept for at least so many times as long as it takes.
const LEAST_AGE: f64 = 16.0;
/// One that is this many times as old as it should be gives way to a log, if there is no budget to renew it.
const OVERDUE: f64 = 4.0;
/// After a restart, the next backup waits until the run is this many times as old. Its cause may be frequent.
const WAIT_FACTOR: f64 = 3.0;

/// What the next phase is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Logging {
    KeepLog,
    KeepBackup,
    TakeBackup,
}

/// What the choice goes by. Sizes and times are those of the partition that has the most.
pub(crate) struct Situation {
    /// The seconds since the run began.
    pub(crate) now: f64,
    pub(crate) has_backup: bool,
    pub(crate) bytes: usize,
    /// How long it takes to copy the LPs that run.
    pub(crate) recopying_seconds: f64,
}

impl Situation {
    pub(crate) fn is_small_enough(&self) -> bool {
        self.bytes <= MOST_BYTES
    }
}

#[derive(Default)]
pub(crate) struct Backups {
    /// No event of the last backup is before this time.
    pub(crate) start: u64,
    /// The second of the run at which it was taken, and the seconds that its pending events took.
    taken: f64,
    copying: f64,
    /// Those seconds, of all backups.
    spent: f64,
    /// No backup is taken before this second of the run.
    due: f64,
    /// Whether all events of the last phase ran in safe windows, as batches.
    had_only_windows: bool,
    had_long_windows: bool,
    /// The number of that phase's last epoch.
    epoch: u64,
    stress: Option<Stress>,
}

impl Backups {
    pub(crate) fn new(stress: Option<u64>) -> Self {
        Self { stress: stress.map(|seed| Stress::new(seed, 1 << 21)), ..Self::default() }
    }

    /// Takes the counts of all `partitions` in a phase, and the number of its last `epoch`.
    pub(crate) fn note_phase(&mut self, all: &Counts, partitions: usize, epoch: u64) {
        // The closing epoch has no events.
        let windows = (epoch - std::mem::replace(&mut self.epoch, epoch)).saturating_sub(1);
        self.had_long_windows =
            all.processed_events > SHORT_WINDOW_EVENTS * windows * partitions as u64;
        self.had_only_windows = all.processed_events > 0
            && all.rolled_back_events == 0
            && all.safe_events.min(all.unsorted_events) == all.processed_events;
    }

    /// Takes note of a backup from the time `start` on, whose pending events took so many seconds of `copying`.
    pub(crate) fn note_backup(&mut self, start: u64, now: f64, copying: f64) {
        (self.start, self.taken, self.copying) = (start, now, copying);
        self.spent += COPYING_SECONDS.0 + copying;
    }

    pub(crate) fn note_restart(&mut self, now: f64) {
        self.due = WAIT_FACTOR * now;
    }

    pub(crate) fn choose(&mut self, situation: &Situation) -> Logging {
        let &Situation { now, has_backup, bytes, recopying_seconds } = situation;
        // Windows vary, and giving up a backup wastes it.
        let would_gain =
            has_backup || !self.had_long_windows || 1e9 * recopying_seconds > DEAR_LOG_NANOSECONDS;
        if let Some(stress) = &mut self.stress {
            return match stress.below(8) {
                0 => Logging::KeepLog,
                2.. if has_backup => Logging::KeepBackup,
                _ => Logging::TakeBackup,
            };
        } else if !(self.had_only_windows && would_gain && situation.is_small_enough())
            || now < self.due
        {
            return Logging::KeepLog;
        }
        let copying = COPYING_SECONDS.0 + self.copying.max(COPYING_SECONDS.1 * bytes as f64);
        let cost = copying + recopying_seconds;
        let renewal_age = (LEAST_AGE * cost).max(2.0 * (cost * now).sqrt());
        let may_keep = |ages: f64| has_backup && now - self.taken < ages * renewal_age;
        // Renewals leave half of the budget for the backups that an observation or a move calls for.
        let budget = BUDGET * now * if may_keep(OVERDUE) { 0.5 } else { 1.0 };
        match self.spent + copying <= budget {
            true if !may_keep(1.0) => Logging::TakeBackup,
            _ if may_keep(OVERDUE) => Logging::KeepBackup,
            _ => Logging::KeepLog,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What came of ten seconds in phases of 5 ms.
    #[derive(Default)]
    struct Outcome {
        seconds_with_backup: f64,
        seconds_of_copying: f64,
        oldest: f64,
    }

    /// Each backup takes so many seconds of `copying`. It is lost after every phase if the run `observes`.
    fn run(backups: &mut Backups, bytes: usize, copying: f64, observes: bool) -> Outcome {
        let (mut outcome, mut has_backup) = (Outcome::default(), false);
        for now in (1..=2000).map(|phase| f64::from(phase) * 5e-3) {
            let logging =
                backups.choose(&Situation { now, has_backup, bytes, recopying_seconds: 0.0 });
            if logging == Logging::TakeBackup {
                backups.note_backup(0, now, copying);
                outcome.seconds_of_copying += copying;
            }
            if logging != Logging::KeepLog {
                outcome.seconds_with_backup += 5e-3;
                outcome.oldest = outcome.oldest.max(now - backups.taken);
            }
            has_backup = logging != Logging::KeepLog && !observes;
        }
        outcome
    }

    fn after_safe_windows() -> Backups {
        Backups { had_only_windows: true, ..Backups::new(None) }
    }

    #[test]
    fn a_backup_is_nearly_always_kept_and_is_never_old() {
        let outcome = run(&mut after_safe_windows(), 1 << 20, 1e-4, false);
        assert!(outcome.seconds_with_backup > 9.9);
        assert!(outcome.seconds_of_copying < 0.05 && outcome.oldest < 0.1);
    }

    #[test]
    fn frequent_observations_keep_to_the_budget() {
        let outcome = run(&mut after_safe_windows(), 1 << 20, 1e-3, true);
        assert!((0.1..=0.2).contains(&outcome.seconds_of_copying));
    }

    #[test]
    fn a_spent_budget_does_not_let_a_backup_grow_old() {
        let mut backups = after_safe_windows();
        backups.note_backup(0, 0.0, 1e-4);
        backups.spent = 1.0;
        let at = |now| Situation { now, has_backup: true, bytes: 0, recopying_seconds: 0.0 };
        assert_eq!(backups.choose(&at(1e-3)), Logging::KeepBackup);
        assert_eq!(backups.choose(&at(1.0)), Logging::KeepLog);
    }

    #[test]
    fn long_windows_keep_a_log_unless_it_is_dear() {
        let choice = |events, recopying_seconds| {
            let (mut backups, mut all) = (Backups::new(None), Counts::default());
            (all.processed_events, all.safe_events, all.unsorted_events) = (events, events, events);
            backups.note_phase(&all, 2, 11);
            backups.choose(&Situation { now: 1.0, has_backup: false, bytes: 0, recopying_seconds })
        };
        assert_eq!(choice(4000, 0.0), Logging::TakeBackup);
        assert_eq!(choice(100_000, 0.0), Logging::KeepLog);
        assert_eq!(choice(100_000, 1e-3), Logging::TakeBackup);
    }

    #[test]
    fn large_partitions_speculation_and_restarts_leave_the_log() {
        assert_eq!(run(&mut after_safe_windows(), 8 << 20, 1e-4, false).seconds_with_backup, 0.0);
        assert_eq!(run(&mut Backups::new(None), 1 << 20, 1e-4, false).seconds_with_backup, 0.0);
        let mut backups = after_safe_windows();
        backups.note_restart(2.0);
        let seconds = run(&mut backups, 1 << 20, 1e-4, false).seconds_with_backup;
        assert!((3.9..4.1).contains(&seconds));
    }
}
