//! Whether a trial is kept, and when the next one is due.

use std::time::Duration;

use super::{
    Action, BUDGET, Backoff, Layout, LoadBalancer, Measurement, STRETCH, Stage, Stretch, planner,
};
use crate::runtime::{Choice, Decision};
use crate::state::Counts;

/// A trial must be this much faster to be kept. Threads suffer more than one does from whatever else
/// the machine runs for a moment, so giving them up takes more.
const MARGIN: f64 = 1.02;
pub(super) const MARGIN_OVER_THREADS: f64 = 1.05;
/// A placement that is this much faster soon pays for its trial.
const CLEAR_GAIN: f64 = 1.1;
/// A trial that is this much slower needs no second look.
const HOPELESS: f64 = 0.75;
/// A trial that is this much faster than in its last stretch may still be warming up, for so many stretches.
const RISE: f64 = 1.04;
const MOST_STRETCHES: u32 = 6;
/// One thread that is this much faster than threads needs no second look.
const WIDE_LEAD: f64 = 1.5;
/// Threads get a second chance if they lose while they are stalled, or in so many first seconds of a run
/// that takes much new memory. It comes after as long as that has lasted, but no sooner than these seconds,
/// nor than so many times what the trial cost.
const START_SECONDS: f64 = 0.25;
const SECOND_CHANCE: (f64, f64) = (0.08, 12.0);
/// The report lists no more decisions than these. The oldest shift or dropped one makes room.
const LISTED: usize = 32;

impl LoadBalancer {
    /// The events a second of the layout that the one on trial would replace.
    fn rate_to_beat(&self) -> f64 {
        if self.layout.threads() > 1 {
            return self.rate();
        }
        let leaves_threads =
            matches!(self.stage, Stage::Trial { former: Layout::Threads { .. }, .. });
        // Until threads have fallen behind, they get the benefit of their best recent rate.
        let in_the_long_run = self
            .comparison
            .thread_rate()
            .filter(|_| leaves_threads && self.comparison.have_relapsed());
        in_the_long_run.unwrap_or(self.rate().max(self.mean_rate))
    }

    /// Keeps the layout on trial, goes back, or waits for another stretch.
    pub(super) fn judge(&mut self, stretch: &Stretch, has_windows: bool) -> Action {
        let (rate, seconds) = (stretch.events() / stretch.seconds, stretch.seconds);
        let has_threads = self.layout.threads() > 1;
        let former_rate = self.rate_to_beat();
        let speedup = rate / former_rate;
        let Stage::Trial { choice, stretches, former, rate: last_rate, .. } = &mut self.stage
        else {
            return Action::CarryOn;
        };
        *stretches += 1;
        let is_rising = rate > RISE * std::mem::replace(last_rate, rate);
        // On the same threads, a rate that falls by more has another cause.
        let most = if former.threads() == self.layout.threads() { 1.0 - HOPELESS } else { 1.0 };
        self.cost += seconds * (1.0 - speedup).clamp(0.0, most);
        let leaves_threads = !has_threads && matches!(former, Layout::Threads { .. });
        let is_kept = speedup > if leaves_threads { MARGIN_OVER_THREADS } else { MARGIN };
        let leaves_one = has_threads && former.threads() == 1;
        let has_lost_fairly =
            |bound: f64| leaves_one && self.stalled_since.is_none() && speedup < bound;
        let is_too_dear = self.cost > BUDGET * self.expected && *stretches + self.skipped.0 > 2;
        // Threads may do far less in the long run than at their best, which only one thread's full rate can show.
        let least_rate = self.comparison.thread_rate().unwrap_or(self.mean_rate).min(former_rate);
        let is_in_reach = rate > HOPELESS * least_rate;
        let is_decided = match *stretches {
            _ if is_too_dear && has_lost_fairly(HOPELESS) => true,
            _ if has_threads && stretch.is_wasteful() && speedup < HOPELESS / 2.0 => true,
            // The first stretch only warms up, unless it is plain that threads cannot work.
            1 if leaves_one && stretch.is_hopeless() => speedup < HOPELESS / 2.0,
            // It counts against the trial, so a wide lead there is enough.
            1 if leaves_threads => speedup > WIDE_LEAD,
            1 => speedup < HOPELESS / 4.0 && *choice == Choice::Threads,
            2 if has_lost_fairly(HOPELESS) && *choice == Choice::Threads => true,
            3 if has_lost_fairly(CLEAR_GAIN.recip()) => true,
            // A stall of one core can spoil any stretch, so threads get more chances to win.
            2 if has_threads => is_kept || (speedup < HOPELESS / 2.0 && *choice == Choice::Threads),
            3 if has_threads => is_kept || speedup < HOPELESS || *choice != Choice::Placement,
            // One thread has to fetch the states from the others' caches, which can take several stretches.
            2..MOST_STRETCHES if leaves_threads && !is_kept && is_rising && is_in_reach => false,
            2 => !is_kept || speedup > HOPELESS.recip(),
            _ => true,
        };
        if !is_decided {
            // One thread cannot see that the cores differ, so its profile may have led to an uneven load.
            let times = stretch.times();
            let longest = times.iter().copied().fold(1.0, f64::max);
            let may_shift = leaves_one && *stretches == 2 && self.may.shifts();
            if may_shift && longest > CLEAR_GAIN && speedup * longest > MARGIN {
                self.times = times;
                return Action::Shift;
            }
            return Action::CarryOn;
        }
        let Stage::Trial { choice, former, groups, .. } =
            std::mem::replace(&mut self.stage, Stage::Steady)
        else {
            unreachable!("it has just been matched")
        };
        let threads = self.layout.threads();
        let at = Duration::from_secs_f64(self.now);
        if self.decisions.len() == LISTED {
            let is_minor = |it: &Decision| !it.is_kept || it.choice == Choice::Shift;
            self.decisions.remove(self.decisions.iter().position(is_minor).unwrap_or(0));
        }
        let speculates = choice == Choice::OneThreadInWindows && !has_windows;
        let listed = if speculates { Choice::OneThreadInBatches } else { choice };
        self.decisions.push(Decision { at, choice: listed, threads, speedup, is_kept });
        if leaves_threads || leaves_one {
            let have_lost = is_kept == leaves_threads;
            let least = SECOND_CHANCE.0.max(SECOND_CHANCE.1 * self.cost);
            let excused_since = (self.now < START_SECONDS && self.has_grown_fast)
                .then_some(0.0)
                .or(self.stalled_since);
            self.second_chance = (excused_since.filter(|_| have_lost))
                .map(|since| self.now + (self.now - since).max(least));
        }
        if !is_kept {
            self.back_off(choice);
            self.dropped = Some(choice);
            if leaves_one && choice == Choice::Placement {
                // It is still the most promising layout on threads, and so is the one to try again.
                let loss = planner::traffic_loss(&Counts::sum(&stretch.counts), self.may);
                self.parallel = Some((self.layout.clone(), loss));
                let retrial = &mut self.backoffs[Choice::Threads as usize].due;
                *retrial = retrial.max(self.now + 2.0 * seconds * (1.0 - speedup) / BUDGET);
            }
            return self.arrange(former);
        }
        // Noise may have decided, or the model may change, so the loser gets another trial.
        let factor = if leaves_threads { self.comparison.wait_factor() } else { 1.0 };
        let wait = (self.now - self.began) * 8.0 * speedup.min(3.0) * factor;
        let loser = match former {
            Layout::Sequential => Choice::OneThread,
            Layout::Batches => Choice::OneThreadInWindows,
            Layout::Threads { .. } if threads == 1 => Choice::Threads,
            Layout::Threads { .. } => Choice::Placement,
        };
        self.backoffs[choice as usize] = Backoff { due: self.now, ..Backoff::default() };
        if loser != Choice::Placement {
            self.backoffs[loser as usize].due = self.now + wait;
        }
        // A shift is made only once the imbalance has cost more, and a clear gain soon pays.
        let has_paid =
            choice == Choice::Shift || (choice == Choice::Placement && speedup > CLEAR_GAIN);
        self.spent += if has_paid { 0.0 } else { self.cost };
        if has_threads && choice == Choice::Placement && speedup > CLEAR_GAIN {
            self.comparison.forget_threads();
        }
        self.rival = Some((
            loser,
            if leaves_threads { former_rate.min(self.mean_rate) } else { self.mean_rate },
        ));
        (self.rates, self.mean_rate, self.stretches) = ([rate, 0.0], rate, 1.0);
        if threads > 1 {
            let tried =
                self.parallel.replace((self.layout.clone(), 0.0)).map(|parallel| parallel.0);
            let is_tried =
                |layout: &Layout| choice == Choice::Placement || tried.as_ref() == Some(layout);
            let candidate = self.candidate.take_if(|candidate| is_tried(&candidate.0));
            self.new_groups = match choice {
                Choice::Threads | Choice::Shift => candidate.map(|candidate| candidate.1),
                _ => Some(groups),
            };
        }
        Action::CarryOn
    }

    /// If `phase` is the first after a dropped trial, adds to that trial's cost the `seconds` of moving the LPs
    /// back, and the copies that threads then need.
    pub(super) fn charge_return(&mut self, seconds: f64, phase: &Measurement<'_>) {
        let Some(choice) = self.dropped.take() else { return };
        let cost = seconds + if self.layout.threads() > 1 { phase.recopying_seconds } else { 0.0 };
        self.backoffs[choice as usize].cost += cost;
        self.spent += cost;
    }

    pub(super) fn back_off(&mut self, choice: Choice) {
        let (cost, backoff) = (self.cost, &mut self.backoffs[choice as usize]);
        backoff.wait = (3.0 * backoff.wait).max(cost / BUDGET * 2.0).max(4.0 * STRETCH.1);
        backoff.wait = backoff.wait.min((cost / BUDGET * 4.0).max(2.0));
        (backoff.due, backoff.cost, self.spent) =
            (self.now + backoff.wait, cost, self.spent + cost);
    }
}
