//! Which trial a stretch of the run calls for.

use warpline_partition::Shifter;

use super::gain::Gain;
use super::{
    Action, BUDGET, LastProfile, Layout, LoadBalancer, Measurement, PROFILE_SECONDS, Stretch,
    planner,
};
use crate::runtime::{Choice, threads};
use crate::state::{Counts, Placement};

/// The share of the time that must be lost to the placement before a better one is looked for.
const WORTH_A_PROFILE: f64 = 0.06;
/// If ranges of ids leave this share of the time idle, and not for a slow core, the LPs are dealt out one by one.
const UNEVEN_RANGES: f64 = 0.15;
/// If fewer events than this share cross the threads while those have ranges, neighbours have close ids.
const LOCAL_IDS: f64 = 0.1;
/// About what it costs, in seconds, to move one byte of the LPs and pending events.
const MOVE_SECONDS: f64 = 0.7e-9;
/// About what it costs, in seconds, to plan a shift, for each LP and known edge.
const SHIFT_SECONDS: f64 = 20e-9;
/// An event that takes longer than this is not slowed much by timing it.
pub(super) const DEAR_NANOSECONDS: f64 = 500.0;
/// Only beside an event that takes less does the sort matter enough for one thread to speculate.
const TINY_NANOSECONDS: f64 = 100.0;
/// A trial that has failed is repeated only while the rest of the run takes this many times what it cost,
/// so that a gain of a few percent would make up for it.
const PAYBACK: f64 = 16.0;
/// The long-run rate is a mean over about this many stretches.
pub(super) const MEAN_STRETCHES: f64 = 16.0;

/// A way to a better placement on the same threads.
enum Remedy {
    /// Busy LPs often have consecutive ids, and so start in one range. This deals them out one by one.
    Dealing,
    /// Ranges of ids already keep most traffic within threads, so longer ones may do, with no profile.
    Blocks,
    /// See [`Action::StartProfile`].
    Profile(Option<f32>),
    Shift,
}

impl LoadBalancer {
    /// Looks at a stretch of the layout that is kept, and starts a trial if one is called for.
    pub(super) fn diagnose(&mut self, stretch: &Stretch, phase: &Measurement<'_>) -> Action {
        let rate = stretch.events() / stretch.seconds;
        self.rates = [rate, self.rates[0]];
        self.stretches += 1.0;
        self.mean_rate += (rate - self.mean_rate) / self.stretches.min(MEAN_STRETCHES);
        (self.began, self.cost) = (self.now, 0.0);
        let moving = 2.0 * MOVE_SECONDS * phase.bytes as f64 + self.stretch_seconds() / 2.0;
        let profiling = moving + PROFILE_SECONDS * planner::events_wanted(self.lps);
        if self.is_due(Choice::Placement, moving)
            && let Some((layout, groups)) = self.candidate.take()
        {
            return self.try_placement(layout, groups);
        }
        match self.layout {
            Layout::Threads { count, .. } => {
                self.diagnose_threads(count, stretch, phase, (moving, profiling))
            }
            _ if self.may.threads => {
                let is_worth_it = phase.has_windows
                    || self.layout == Layout::Batches
                    || 1e9 / rate < TINY_NANOSECONDS;
                self.diagnose_one(phase.has_batches && is_worth_it, (moving, profiling))
            }
            _ => Action::CarryOn,
        }
    }

    /// Whether `choice` may be tried now, at a `cost` in seconds.
    pub(super) fn is_due(&self, choice: Choice, cost: f64) -> bool {
        let last = &self.backoffs[choice as usize];
        let can_pay = !cost.is_finite() || self.can_pay_back(choice);
        // A trial that has failed will cost as much again, unless the budget does not apply.
        let cost = if cost.is_finite() { cost.max(last.cost) } else { cost };
        self.now >= last.due && self.spent + cost <= BUDGET * self.expected && can_pay
    }

    /// Whether enough of the run is left to repeat the last trial of `choice`.
    fn can_pay_back(&self, choice: Choice) -> bool {
        self.seconds_left >= PAYBACK * self.backoffs[choice as usize].cost
    }

    /// `moving` and `profiling` are about what a trial costs, without a profile and with one.
    fn diagnose_one(&mut self, has_batches: bool, (moving, profiling): (f64, f64)) -> Action {
        let (other, choice) = match self.layout {
            Layout::Sequential => (Layout::Batches, Choice::OneThreadInWindows),
            _ => (Layout::Sequential, Choice::OneThread),
        };
        // If the layout has since fallen behind the one that it beat, noise decided that trial.
        let is_behind =
            |rival: &mut (Choice, f64)| self.stretches > 2.0 && self.mean_rate < rival.1;
        let rival = self.rival.take_if(is_behind).map(|rival| rival.0);
        let can_pay = self.can_pay_back(Choice::Threads);
        let has_second_chance =
            self.second_chance.take_if(|due| self.now >= *due && can_pay).is_some();
        let is_due = |choice: Choice, cost: f64| rival == Some(choice) || self.is_due(choice, cost);
        match self.parallel.as_ref().filter(|_| threads::cores() > 1) {
            _ if self.layout == Layout::Batches && !has_batches => self.arrange(other),
            Some((layout, _)) if rival == Some(Choice::Threads) || has_second_chance => {
                self.try_out(Choice::Threads, layout.clone())
            }
            _ if has_batches && is_due(choice, 0.0) => self.try_out(choice, other),
            Some((_, loss))
                if *loss > WORTH_A_PROFILE
                    && self.now > self.last_profile.outdated
                    && is_due(Choice::Placement, profiling) =>
            {
                self.start_profile(Self::nominal_cost(1e9 / self.rate()))
            }
            Some((layout, _)) if is_due(Choice::Threads, moving) => {
                self.try_out(Choice::Threads, layout.clone())
            }
            _ => Action::CarryOn,
        }
    }

    /// What each event of a profile is to count as, if timing it would cost too much.
    fn nominal_cost(event_nanoseconds: f64) -> Option<f32> {
        (event_nanoseconds < DEAR_NANOSECONDS).then_some(event_nanoseconds as f32)
    }

    /// Compares the threads' times, and returns the share of the time that their difference loses.
    fn review_balance(&mut self, stretch: &Stretch) -> f64 {
        let times = stretch.times();
        // A stall of one core must not pass for a trend, so only what two stretches agree on counts.
        let agreed =
            |(&now, &before): (&f64, &f64)| 1.0_f64.clamp(now.min(before), now.max(before));
        self.times = times.iter().zip(&self.last_times).map(agreed).collect();
        let has_two = !std::mem::replace(&mut self.last_times, times).is_empty();
        let idle = 1.0 - 1.0 / self.times.iter().copied().fold(1.0, f64::max);
        if idle > WORTH_A_PROFILE && self.may.rebalance {
            self.imbalance.0 += idle * stretch.seconds;
            return idle;
        } else if has_two {
            self.imbalance = (0.0, 0);
        }
        0.0
    }

    /// What may mend the placement on `count` threads, if anything has to. `profiling` is about what a profile costs.
    fn review_placement(
        &mut self,
        count: usize,
        stretch: &Stretch,
        phase: &Measurement<'_>,
        profiling: f64,
    ) -> Option<Remedy> {
        let (all, is_first) = (Counts::sum(&stretch.counts), self.rates[1] == 0.0);
        let (traffic, idle) = (planner::traffic_loss(&all, self.may), self.review_balance(stretch));
        self.parallel.iter_mut().for_each(|parallel| parallel.1 = traffic + idle);
        let LastProfile { outdated, traffic: known, regret } = &mut self.last_profile;
        *regret +=
            (traffic - *known.get_or_insert(traffic) - WORTH_A_PROFILE / 2.0) * stretch.seconds;
        *regret = regret.max(0.0);
        let has_news = *regret > profiling / 2.0 || self.now > *outdated;
        // A failed trial of speculation must not pass for a poor placement.
        let has_traffic =
            traffic.min(std::mem::replace(&mut self.last_traffic, traffic)) > WORTH_A_PROFILE;
        let may_profile = !is_first && self.is_due(Choice::Placement, profiling);
        let shifting = SHIFT_SECONDS * self.shifter.as_ref().map_or(0, Shifter::size) as f64
            + self.last_move.max(MOVE_SECONDS * phase.bytes as f64);
        let is_uneven = self.imbalance.0 > shifting + 2.0 * phase.recopying_seconds;
        let may_leave_ranges = matches!(self.layout, Layout::Threads { owners: None, .. })
            && Placement::has_ranges(self.lps, count)
            && self.may.shifts();
        let are_ranges_uneven = is_uneven && idle.min(stretch.idle_by_events()) > UNEVEN_RANGES;
        let crossings = all.mailed_events + all.rendezvous + all.replica_reads;
        let are_ids_local = (crossings as f64) < LOCAL_IDS * stretch.events();
        // Dear events can be timed at little cost, and a shift goes by what is known of the LPs.
        let prefers_profile =
            stretch.event_nanoseconds() > DEAR_NANOSECONDS || self.imbalance.1 >= 2;
        let may_shift = self.may.shifts() && self.now >= self.backoffs[Choice::Shift as usize].due;
        if may_leave_ranges && are_ranges_uneven && !self.has_tried_dealing {
            Some(Remedy::Dealing)
        } else if may_leave_ranges
            && has_traffic
            && are_ids_local
            && may_profile
            && !self.has_tried_blocks
        {
            Some(Remedy::Blocks)
        } else if has_traffic && has_news && may_profile {
            Some(Remedy::Profile(Self::nominal_cost(stretch.event_nanoseconds())))
        } else if is_uneven && may_profile && (prefers_profile || !self.may.shifts()) {
            Some(Remedy::Profile(None))
        } else {
            (is_uneven && may_shift).then_some(Remedy::Shift)
        }
    }

    fn try_remedy(&mut self, remedy: Remedy, count: usize) -> Action {
        let layout = |placement: Placement| Layout::Threads {
            count,
            owners: Some(placement.owners().into()),
        };
        match remedy {
            Remedy::Dealing => {
                self.has_tried_dealing = true;
                self.try_out(Choice::Shift, layout(Placement::dealt(self.lps, count)))
            }
            Remedy::Blocks => {
                (self.has_tried_blocks, self.shifter) =
                    (true, Some(Shifter::path(self.lps as usize)));
                self.try_out(Choice::Placement, layout(Placement::blocks(self.lps, count)))
            }
            Remedy::Profile(event_nanoseconds) => self.start_profile(event_nanoseconds),
            Remedy::Shift => Action::Shift,
        }
    }

    fn diagnose_threads(
        &mut self,
        count: usize,
        stretch: &Stretch,
        phase: &Measurement<'_>,
        (moving, profiling): (f64, f64),
    ) -> Action {
        let remedy = self.review_placement(count, stretch, phase, profiling);
        let Gain { useful_threads, trial_seconds, one_thread } =
            self.review_gain(stretch, phase, moving);
        let cores = threads::cores().max(2);
        let fewer = if count > cores { cores } else { count / 2 };
        let has_spare = count > cores || (fewer > 1 && useful_threads < count as f64 / 2.0);
        if self.may.threads && has_spare && self.is_due(Choice::FewerThreads, trial_seconds / 2.0) {
            return self
                .try_out(Choice::FewerThreads, Layout::Threads { count: fewer, owners: None });
        }
        let is_urgent = one_thread.as_ref().is_some_and(|trial| trial.is_urgent);
        match (remedy.filter(|remedy| !is_urgent || matches!(remedy, Remedy::Dealing)), one_thread)
        {
            (Some(remedy), _) => self.try_remedy(remedy, count),
            (None, Some(trial)) if !trial.is_briefly_stalled => {
                self.try_out(trial.choice, trial.layout)
            }
            (None, _) => Action::CarryOn,
        }
    }
}
