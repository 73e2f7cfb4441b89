//! Which trial a stretch of the run calls for.

use warpline_partition::Shifter;

use super::{
    Action, BUDGET, LastProfile, Layout, LoadBalancer, Measurement, PROFILE_SECONDS, Stretch,
    has_dear_copies, planner,
};
use crate::runtime::{Choice, threads};
use crate::state::{Counts, Placement};

/// The share of the time that must be lost to the placement before a better one is looked for.
const WORTH_A_PROFILE: f64 = 0.06;
/// If ranges of ids leave this share of the time idle, and not for a slow core, the LPs are dealt out one by one.
const UNEVEN_RANGES: f64 = 0.15;
/// If fewer events than this share cross the threads while those have ranges, neighbours have close ids.
const LOCAL_IDS: f64 = 0.1;
/// Threads that would do less than this many threads' work, if all were as busy as the busiest, take turns.
const TAKING_TURNS: f64 = 1.15;
/// One thread's rate is outdated when the run is this many times as old as when that was measured.
const OUTDATED: f64 = 1.5;
/// The most that threads add to an event's cost, in nanoseconds, beyond what is measured as lost.
const HIDDEN_NANOSECONDS: f64 = 120.0;
/// What they usually add at most: this much for each event that is mailed, and a share of the rest.
const MAIL_NANOSECONDS: f64 = 40.0;
const HIDDEN_SHARE: f64 = 0.25;
/// About what it costs, in seconds, to move one byte of the LPs and pending events.
const MOVE_SECONDS: f64 = 0.7e-9;
/// About what it costs, in seconds, to plan a shift, for each LP and known edge.
const SHIFT_SECONDS: f64 = 20e-9;
/// An event that takes longer than this is not slowed much by timing it.
const DEAR_NANOSECONDS: f64 = 500.0;
/// Only beside an event that takes less does the sort matter enough for one thread to speculate.
const TINY_NANOSECONDS: f64 = 100.0;
/// The long-run rate is a mean over about this many stretches.
const MEAN_STRETCHES: f64 = 16.0;

/// Whether cheap events often reach into other threads. What that costs is mostly hidden in the useful time.
pub(super) fn is_crossed(all: &Counts) -> bool {
    8 * (all.rendezvous + all.replica_reads) > all.processed_events
        && (all.useful_nanoseconds() as f64) < 4.0 * DEAR_NANOSECONDS * all.net_events() as f64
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
    fn is_due(&self, choice: Choice, cost: f64) -> bool {
        let last = &self.backoffs[choice as usize];
        // A trial that has failed will cost as much again, unless the budget does not apply.
        let cost = if cost.is_finite() { cost.max(last.cost) } else { cost };
        self.now >= last.due && self.spent + cost <= BUDGET * self.expected
    }

    /// `moving` and `profiling` are about what a trial costs, without a profile and with one.
    fn diagnose_one(&mut self, has_batches: bool, (moving, profiling): (f64, f64)) -> Action {
        let (other, choice) = match self.layout {
            Layout::Sequential => (Layout::Batches, Choice::OneThreadInWindows),
            _ => (Layout::Sequential, Choice::OneThread),
        };
        // If the layout has since fallen behind the one that it beat, noise decided that trial.
        let is_refuted =
            |rival: &mut (Choice, f64)| self.stretches > 2.0 && self.mean_rate < rival.1;
        let rival = self.rival.take_if(is_refuted).map(|rival| rival.0);
        let has_second_chance = self.second_chance.take_if(|due| self.now >= *due).is_some();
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

    /// How one thread is likely to run fastest, given the counts of `all` threads.
    fn layout_for_one(&self, all: &Counts, phase: &Measurement<'_>) -> (Layout, Choice) {
        // Speculation on one thread saves little, so it has to come with cheap checkpoints.
        let has_cheap_copies = 16 * all.copying_nanoseconds < all.useful_nanoseconds();
        let unsorted = if has_cheap_copies { all.unsorted_events } else { 0 }.max(all.safe_events);
        // Batches need a log, which may cost more than the sort if it holds memory. Then both get their turn.
        let due = |choice: Choice| self.backoffs[choice as usize].due;
        let avoids_log = (phase.has_payloads
            || phase.recopying_seconds > self.stretch_seconds() / 8.0)
            && due(Choice::OneThread) <= due(Choice::OneThreadInWindows);
        match phase.has_batches && 2 * unsorted > all.processed_events && !avoids_log {
            true => (Layout::Batches, Choice::OneThreadInWindows),
            false => (Layout::Sequential, Choice::OneThread),
        }
    }

    fn diagnose_threads(
        &mut self,
        count: usize,
        stretch: &Stretch,
        phase: &Measurement<'_>,
        (moving, profiling): (f64, f64),
    ) -> Action {
        let (all, is_first) = (Counts::sum(&stretch.counts), self.rates[1] == 0.0);
        let (traffic, idle) = (planner::traffic_loss(&all, self.may), self.review_balance(stretch));
        self.parallel.iter_mut().for_each(|parallel| parallel.1 = traffic + idle);
        let event_nanoseconds = all.useful_nanoseconds() as f64 / stretch.events();
        let LastProfile { outdated, traffic: known, regret } = &mut self.last_profile;
        *regret +=
            (traffic - *known.get_or_insert(traffic) - WORTH_A_PROFILE / 2.0) * stretch.seconds;
        *regret = regret.max(0.0);
        let has_news = *regret > profiling / 2.0 || self.now > *outdated;
        // A failed trial of speculation must not pass for a poor placement.
        let lasting_traffic = traffic.min(std::mem::replace(&mut self.last_traffic, traffic));
        let may_profile = !is_first && self.is_due(Choice::Placement, profiling);
        let shifting = SHIFT_SECONDS * self.shifter.as_ref().map_or(0, Shifter::size) as f64
            + self.last_move.max(MOVE_SECONDS * phase.bytes as f64);
        let is_uneven = self.imbalance.0 > shifting + 2.0 * phase.recopying_seconds;
        // Busy LPs often have consecutive ids, and so start in one range.
        let is_in_ranges = matches!(self.layout, Layout::Threads { owners: None, .. })
            && Placement::has_ranges(self.lps, count);
        let are_ranges_uneven = is_in_ranges
            && self.may.shifts()
            && !self.has_tried_dealing
            && is_uneven
            && idle.min(stretch.idle_by_events()) > UNEVEN_RANGES;
        // If ranges already keep most traffic within threads, longer ones may need no profile.
        let crossings = all.mailed_events + all.rendezvous + all.replica_reads;
        let are_ids_local = is_in_ranges
            && self.may.shifts()
            && !self.has_tried_blocks
            && (crossings as f64) < LOCAL_IDS * stretch.events();
        // Dear events can be timed at little cost, and a shift goes by what is known of the LPs.
        let prefers_profile = event_nanoseconds > DEAR_NANOSECONDS || self.imbalance.1 >= 2;
        let may_shift = self.may.shifts() && self.now >= self.backoffs[Choice::Shift as usize].due;
        // How many threads' worth of useful work is done, and the least that this can be over one.
        let gain = all.useful_nanoseconds() as f64 / 1e9 / stretch.seconds;
        let gain = gain.max(std::mem::replace(&mut self.last_gain, gain));
        let hidden = HIDDEN_NANOSECONDS * (stretch.events() + all.visits as f64);
        let least_gain = gain - hidden / 1e9 / stretch.seconds;
        let (alone, choice) = self.layout_for_one(&all, phase);
        // Once threads have lost more time than a trial costs, the budget does not apply.
        let is_large = moving > 2.0 * self.stretch_seconds();
        let is_starting = (is_first || !self.is_warm()) && (has_dear_copies(&all) || is_large);
        let is_crossed = is_crossed(&all);
        // Until a profile has been tried, a poor placement is the likelier cause of a small gain.
        let least = if self.last_profile.outdated > 0.0 { 1.0 / (1.0 - HIDDEN_SHARE) } else { 0.7 };
        let takes_turns = gain * self.last_times.iter().copied().fold(1.0, f64::max) < TAKING_TURNS;
        let is_behind =
            ((gain < least || takes_turns || is_crossed) && !is_starting) || threads::cores() == 1;
        self.arrears =
            if is_behind { self.arrears + (1.0 - gain).max(0.3) * stretch.seconds } else { 0.0 };
        let cost = if self.arrears > moving / 2.0 || threads::cores() == 1 {
            f64::NEG_INFINITY
        } else {
            moving
        };
        // One thread seldom saves so much that it beats threads which are mostly useful.
        let mail =
            all.mailed_events as f64 / stretch.events() * MAIL_NANOSECONDS / event_nanoseconds;
        // In batches, one thread has the same history. A trial that is dear goes by the long run, not by a stall.
        let (copying, hidden_share) = if alone == Layout::Batches {
            (all.copying_nanoseconds, 0.0)
        } else {
            (0, HIDDEN_SHARE)
        };
        let gain_over_one = gain + copying as f64 / 1e9 / stretch.seconds;
        self.mean_gain += (gain_over_one - self.mean_gain) / self.stretches.min(MEAN_STRETCHES);
        let is_unlikely = gain_over_one.max(self.mean_gain) * (1.0 - hidden_share - mail) > 1.0;
        let is_cheap = moving < self.expected * BUDGET / 8.0 && self.now > self.expected / 16.0;
        let has_lead =
            self.comparison.have_threads_lead((self.rate(), self.now), alone == Layout::Batches);
        // Memory that threads share, as in an allocator, can hide as much time as the events take.
        let is_untested = is_cheap
            && !self.comparison.has_tried_one_thread()
            && gain / 2.0 < 1.15
            && event_nanoseconds < 3.0 * DEAR_NANOSECONDS;
        let is_worth_it = is_crossed
            || is_untested
            || (least_gain < 1.15 && (is_cheap || !is_unlikely) && !has_lead);
        // While threads are behind, a trial of one thread costs little, and the model may have changed.
        let is_outdated = self.now > OUTDATED * self.comparison.last_alone;
        let is_overdue = self.arrears > 6.0 * moving && is_outdated;
        let is_refuted = self.comparison.are_threads_behind()
            && (is_outdated || self.now - self.comparison.last_alone > 16.0 * moving);
        let may_go_alone = self.may.threads
            && (is_refuted || (is_worth_it && (is_overdue || self.is_due(choice, cost))));
        let cores = threads::cores().max(2);
        let fewer = if count > cores { cores } else { count / 2 };
        let has_spare = count > cores || (fewer > 1 && gain < count as f64 / 2.0);
        if self.may.threads && has_spare && self.is_due(Choice::FewerThreads, cost / 2.0) {
            self.try_out(Choice::FewerThreads, Layout::Threads { count: fewer, owners: None })
        } else if are_ranges_uneven {
            self.has_tried_dealing = true;
            let owners = Vec::from_iter((0..self.lps).map(|lp| lp % count as u32));
            self.try_out(Choice::Shift, Layout::Threads { count, owners: Some(owners.into()) })
        } else if may_go_alone && (is_behind || is_refuted) {
            self.try_out(choice, alone)
        } else if lasting_traffic > WORTH_A_PROFILE && are_ids_local && may_profile {
            (self.has_tried_blocks, self.shifter) = (true, Some(Shifter::path(self.lps as usize)));
            let owners = Some(Placement::blocks(self.lps, count).owners().into());
            self.try_out(Choice::Placement, Layout::Threads { count, owners })
        } else if lasting_traffic > WORTH_A_PROFILE && has_news && may_profile {
            self.start_profile(Self::nominal_cost(event_nanoseconds))
        } else if is_uneven && may_profile && (prefers_profile || !self.may.shifts()) {
            self.start_profile(None)
        } else if is_uneven && may_shift {
            Action::Shift
        } else if may_go_alone && !is_first && self.is_warm() {
            self.try_out(choice, alone)
        } else {
            Action::CarryOn
        }
    }
}
