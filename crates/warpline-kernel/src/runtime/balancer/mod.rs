//! The load balancer: deciding, between phases, how many threads run the model and where its LPs are.
//!
//! Every change is a *trial*. It is kept only if more events a second are committed, and one that fails
//! is tried again more and more seldom. All trials together may cost a few percent of the run.
//!
//! | It sees | It tries |
//! |---|---|
//! | An uneven load, much mail, or many rendezvous | A [profile](planner), and the placement learned from it |
//! | More threads than cores, or threads that mostly wait | Fewer threads |
//! | Threads that may do no more than one could | One thread |
//! | One thread at work | The threads again, and the other of safe windows and plain order |

mod groups;
mod planner;
mod stress;

use std::time::Duration;

use super::stress::Stress;
use super::{Choice, Decision, threads};
use crate::state::{Counts, Placement, Profile};
pub(crate) use groups::{Census, Group};

/// The share of a run that trials may cost. They may spend that of its next second in advance.
const BUDGET: f64 = 0.025;
const ADVANCE_SECONDS: f64 = 1.0;
/// A rate is measured over this share of the run, within these bounds in seconds.
const STRETCH: (f64, f64, f64) = (0.005, 0.002, 0.016);
/// A trial must be this much faster to be kept.
const MARGIN: f64 = 1.02;
/// A trial that is this much slower needs no second look.
const HOPELESS: f64 = 0.75;
/// The share of the time that must be lost to the placement before a better one is looked for.
const WORTH_A_PROFILE: f64 = 0.06;
/// The most that threads add to an event's cost, in nanoseconds, beyond what is measured as lost.
const HIDDEN_NANOSECONDS: f64 = 120.0;
/// The share of an event's cost that threads usually add at most.
const HIDDEN_SHARE: f64 = 0.35;
/// About what it costs, in seconds, to move one LP or pending event, and to profile one event.
const MOVE_SECONDS: f64 = 40e-9;
const PROFILE_SECONDS: f64 = 70e-9;
/// The report lists no more decisions than these. The oldest that was dropped makes room.
const LISTED: usize = 32;

/// How the LPs are run.
#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Layout {
    /// On one thread, in order.
    Sequential,
    /// On one thread, in safe windows.
    Windows,
    /// `owners` has each LP's thread, unless the LPs are where a run would start them.
    Threads { count: usize, owners: Option<Vec<u32>> },
}

/// What the run is to do before its next phase.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) enum Action {
    CarryOn,
    StartProfile,
    /// Hand the partitions' profiles to [`LoadBalancer::use_profiles`].
    EndProfile,
    Arrange(Layout),
}

/// What the load balancer may change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Permissions {
    pub(crate) threads: bool,
    /// Whether LPs may move to even out the load and to save mail, and whether to save rendezvous.
    pub(crate) rebalance: bool,
    pub(crate) groups: bool,
}

/// One phase, and the run so far.
pub(crate) struct Measurement<'a> {
    /// By partition.
    pub(crate) counts: &'a [Counts],
    pub(crate) seconds: f64,
    /// The real time since the run began, and the share of its simulated time that has passed, or 0.
    pub(crate) elapsed: f64,
    pub(crate) progress: f64,
    /// The LPs and the pending events, which is what the cost of moving goes by.
    pub(crate) size: usize,
    pub(crate) has_windows: bool,
}

/// The phases over which one rate is measured.
#[derive(Default)]
struct Stretch {
    counts: Vec<Counts>,
    seconds: f64,
}

impl Stretch {
    fn events(&self) -> f64 {
        self.counts.iter().map(Counts::net_events).sum::<u64>() as f64
    }
}

/// When a kind of trial is next due, in seconds of the run.
#[derive(Clone, Copy, Default)]
struct Backoff {
    due: f64,
    wait: f64,
}

enum Stage {
    Steady,
    Profiling,
    /// The trial has had this many stretches, of which the first only warms up.
    Trial {
        choice: Choice,
        former: Layout,
        stretches: u32,
        groups: Vec<Group>,
    },
}

pub(crate) struct LoadBalancer {
    may: Permissions,
    lps: u32,
    layout: Layout,
    /// The best layout on several threads so far, and the share of its time that its placement loses.
    parallel: Option<(Layout, f64)>,
    stage: Stage,
    stretch: Stretch,
    /// Events a second of the layout that is kept, in its last two stretches.
    rates: [f64; 2],
    /// Each partition's recent useful time.
    loads: Vec<f64>,
    /// The seconds since the run began, and those that it is expected to take.
    now: f64,
    expected: f64,
    /// When the present trial or profile began, and the events since.
    began: (f64, f64),
    spent: f64,
    /// The seconds that threads have lately lost against one thread, at the least.
    arrears: f64,
    /// By [`Choice`].
    backoffs: [Backoff; 5],
    pub(crate) decisions: Vec<Decision>,
    /// The groups of a placement that has just been kept, for the run to take.
    pub(crate) new_groups: Option<Vec<Group>>,
    stress: Option<Stress>,
}

impl LoadBalancer {
    pub(crate) fn new(may: Permissions, lps: u32, layout: Layout, stress: Option<u64>) -> Self {
        Self {
            may,
            lps,
            parallel: matches!(layout, Layout::Threads { .. }).then(|| (layout.clone(), 0.0)),
            layout,
            stage: Stage::Steady,
            stretch: Stretch::default(),
            rates: [0.0; 2],
            loads: Vec::new(),
            now: 0.0,
            expected: 0.0,
            began: (0.0, 0.0),
            spent: 0.0,
            arrears: 0.0,
            backoffs: Default::default(),
            decisions: Vec::new(),
            new_groups: None,
            stress: stress.map(|seed| Stress::new(seed, 1 << 20)),
        }
    }

    /// Leaves everything as it is from now on.
    pub(crate) fn retire(&mut self) {
        (self.may, self.stage) = (Permissions::default(), Stage::Steady);
    }

    fn is_active(&self) -> bool {
        self.may.threads || self.may.rebalance || self.may.groups
    }

    /// How long the present stretch is to be, in seconds.
    fn stretch_seconds(&self) -> f64 {
        let whole = (self.expected * STRETCH.0).clamp(STRETCH.1, STRETCH.2);
        match self.stage {
            Stage::Profiling | Stage::Trial { stretches: 0, .. } => whole / 4.0,
            _ => whole,
        }
    }

    /// How long the next phase may last.
    pub(crate) fn patience(&self) -> Duration {
        let left = (self.stretch_seconds() - self.stretch.seconds).max(STRETCH.1 / 4.0);
        if self.is_active() { Duration::from_secs_f64(left) } else { Duration::MAX }
    }

    pub(crate) fn after_phase(&mut self, phase: &Measurement<'_>) -> Action {
        if !self.is_active() {
            return Action::CarryOn;
        } else if self.stress.is_some() {
            return self.act_at_random(phase);
        }
        let left =
            if phase.progress > 0.0 { phase.elapsed * (1.0 / phase.progress - 1.0) } else { 0.0 };
        (self.now, self.expected) = (phase.elapsed, phase.elapsed + left.min(ADVANCE_SECONDS));
        self.stretch.counts.resize(phase.counts.len(), Counts::default());
        self.stretch.counts.iter_mut().zip(phase.counts).for_each(|(sum, more)| sum.add(more));
        self.stretch.seconds += phase.seconds;
        let (events, seconds) = (self.stretch.events(), self.stretch.seconds);
        let is_whole = match self.stage {
            Stage::Profiling => {
                planner::is_enough(self.lps, events, seconds / self.stretch_seconds())
            }
            // An LP's first checkpoint is the dearest.
            Stage::Trial { stretches: 0, .. } => {
                let is_warm = events >= f64::from(self.lps) || seconds >= STRETCH.2;
                seconds >= self.stretch_seconds() && is_warm
            }
            _ => seconds >= self.stretch_seconds() && events >= 32.0 * phase.counts.len() as f64,
        };
        if !is_whole {
            return Action::CarryOn;
        }
        let stretch = std::mem::take(&mut self.stretch);
        self.began.1 += events;
        match self.stage {
            Stage::Steady => self.diagnose(&stretch, phase),
            Stage::Profiling => Action::EndProfile,
            Stage::Trial { .. } => self.judge(events / seconds),
        }
    }

    fn rate(&self) -> f64 {
        // A stall of one core must not pass for a trend.
        self.rates[0].max(self.rates[1])
    }

    /// Looks at a stretch of the layout that is kept, and starts a trial if one is called for.
    fn diagnose(&mut self, stretch: &Stretch, phase: &Measurement<'_>) -> Action {
        let (events, all) = (stretch.events(), Counts::sum(&stretch.counts));
        let is_first = self.rates[0] == 0.0;
        self.rates = [events / stretch.seconds, self.rates[0]];
        self.began = (self.now, 0.0);
        let moving = 2.0 * MOVE_SECONDS * phase.size as f64 + self.stretch_seconds() / 2.0;
        let profiling = moving + PROFILE_SECONDS * planner::events_wanted(self.lps);
        let is_due = |this: &Self, choice: Choice, cost: f64| {
            this.now >= this.backoffs[choice as usize].due
                && this.spent + cost <= BUDGET * this.expected
        };

        let Layout::Threads { count, .. } = self.layout else {
            let (other, choice) = match self.layout {
                Layout::Sequential => (Layout::Windows, Choice::OneThreadInWindows),
                _ => (Layout::Sequential, Choice::OneThread),
            };
            return match &self.parallel {
                _ if !self.may.threads => Action::CarryOn,
                _ if self.layout == Layout::Windows && !phase.has_windows => self.arrange(other),
                _ if phase.has_windows && is_due(self, choice, 0.0) => self.try_out(choice, other),
                Some((_, loss))
                    if *loss > WORTH_A_PROFILE && is_due(self, Choice::Placement, profiling) =>
                {
                    self.start_profile()
                }
                Some((layout, _)) if is_due(self, Choice::Threads, moving) => {
                    self.try_out(Choice::Threads, layout.clone())
                }
                _ => Action::CarryOn,
            };
        };

        self.loads.resize(stretch.counts.len(), 0.0);
        for (load, counts) in self.loads.iter_mut().zip(&stretch.counts) {
            *load = *load / 2.0 + counts.useful_nanoseconds() as f64;
        }
        let loss = planner::loss(&self.loads, &all, self.may);
        self.parallel.iter_mut().for_each(|parallel| parallel.1 = loss);
        // How many threads' worth of useful work is done, and the least that this can be over one.
        let gain = all.useful_nanoseconds() as f64 / 1e9 / stretch.seconds;
        let hidden = HIDDEN_NANOSECONDS * (events + all.visits as f64) / 1e9 / stretch.seconds;
        let least_gain = gain - hidden;
        let (alone, choice) = match phase.has_windows && 2 * all.safe_events > all.processed_events
        {
            true => (Layout::Windows, Choice::OneThreadInWindows),
            false => (Layout::Sequential, Choice::OneThread),
        };
        // Once threads have lost more time than a trial costs, the budget does not apply.
        let is_behind = gain < 0.7;
        self.arrears = if is_behind { self.arrears + (1.0 - gain) * stretch.seconds } else { 0.0 };
        let cost = if self.arrears > moving / 2.0 { f64::NEG_INFINITY } else { moving };
        // One thread seldom saves so much that it beats threads which are mostly useful.
        let is_unlikely = gain * (1.0 - HIDDEN_SHARE) > 1.0;
        let is_cheap = moving < self.expected * BUDGET / 8.0 && self.now > self.expected / 8.0;
        let is_worth_it = least_gain < 1.15 && (is_cheap || !is_unlikely);
        let may_go_alone = self.may.threads && is_worth_it && is_due(self, choice, cost);
        let cores = threads::cores().max(2);
        let fewer = if count > cores { cores } else { count / 2 };
        let has_spare = count > cores || (fewer > 1 && gain < count as f64 / 2.0);
        if self.may.threads && has_spare && is_due(self, Choice::FewerThreads, cost / 2.0) {
            self.try_out(Choice::FewerThreads, Layout::Threads { count: fewer, owners: None })
        } else if may_go_alone && is_behind {
            self.try_out(choice, alone)
        } else if loss > WORTH_A_PROFILE && is_due(self, Choice::Placement, profiling) && !is_first
        {
            self.start_profile()
        } else if may_go_alone && !is_first {
            self.try_out(choice, alone)
        } else {
            Action::CarryOn
        }
    }

    fn arrange(&mut self, layout: Layout) -> Action {
        (self.layout, self.loads) = (layout.clone(), Vec::new());
        Action::Arrange(layout)
    }

    fn start_profile(&mut self) -> Action {
        self.stage = Stage::Profiling;
        Action::StartProfile
    }

    fn try_out(&mut self, choice: Choice, layout: Layout) -> Action {
        let former = self.layout.clone();
        self.stage = Stage::Trial { choice, former, stretches: 0, groups: Vec::new() };
        self.arrange(layout)
    }

    /// Tries the placement that `profiles` suggest, if it promises enough. `first` gives the one that a
    /// run on so many threads starts with.
    pub(crate) fn use_profiles(
        &mut self,
        profiles: &[Profile],
        first: &dyn Fn(usize) -> Placement,
        elapsed: &dyn Fn() -> f64,
    ) -> Action {
        self.stage = Stage::Steady;
        let Some((Layout::Threads { count, owners }, _)) = self.parallel.clone() else {
            return Action::CarryOn;
        };
        let present = owners.unwrap_or_else(|| first(count).owners());
        let plan = planner::plan(profiles, &present, count, self.may);
        self.now = elapsed();
        let layout = Layout::Threads { count, owners: Some(plan.owners) };
        if self.stress.is_some() {
            (self.parallel, self.new_groups) = (Some((layout.clone(), 0.0)), Some(plan.groups));
            self.arrange(layout)
        } else if plan.is_promising {
            let former = self.layout.clone();
            self.stage = Stage::Trial {
                choice: Choice::Placement,
                former,
                stretches: 0,
                groups: plan.groups,
            };
            self.arrange(layout)
        } else {
            self.back_off(Choice::Placement);
            Action::CarryOn
        }
    }

    /// Keeps the layout on trial, goes back, or waits for another stretch.
    fn judge(&mut self, rate: f64) -> Action {
        let speedup = rate / self.rate();
        let Stage::Trial { stretches, .. } = &mut self.stage else { return Action::CarryOn };
        *stretches += 1;
        let is_kept = speedup > MARGIN;
        let is_decided = match *stretches {
            // The first stretch also lays out the queues, so only threads can lose by so much.
            1 => speedup < HOPELESS / 4.0 && matches!(self.layout, Layout::Threads { .. }),
            2 => is_kept || speedup < HOPELESS,
            _ => true,
        };
        if !is_decided {
            return Action::CarryOn;
        }
        let Stage::Trial { choice, former, groups, .. } =
            std::mem::replace(&mut self.stage, Stage::Steady)
        else {
            unreachable!("it has just been matched")
        };
        let threads = if let Layout::Threads { count, .. } = self.layout { count } else { 1 };
        let at = Duration::from_secs_f64(self.now);
        if self.decisions.len() == LISTED {
            self.decisions.remove(self.decisions.iter().position(|it| !it.is_kept).unwrap_or(0));
        }
        self.decisions.push(Decision { at, choice, threads, speedup, is_kept });
        if !is_kept {
            self.back_off(choice);
            return self.arrange(former);
        }
        // Noise may have decided, or the model may change, so the loser gets another trial.
        let wait = (self.now - self.began.0) * 8.0 * speedup.min(3.0);
        let loser = match former {
            Layout::Sequential => Choice::OneThread,
            Layout::Windows => Choice::OneThreadInWindows,
            Layout::Threads { .. } if threads == 1 => Choice::Threads,
            Layout::Threads { .. } => Choice::Placement,
        };
        self.backoffs[choice as usize] = Backoff { due: self.now, wait: 0.0 };
        self.backoffs[loser as usize].due =
            self.now + if loser == Choice::Placement { 0.0 } else { wait };
        self.spent += self.cost();
        self.rates = [rate, 0.0];
        if threads > 1 {
            self.parallel = Some((self.layout.clone(), 0.0));
            self.new_groups = (choice != Choice::Threads).then_some(groups);
        }
        Action::CarryOn
    }

    /// The seconds that the present trial or profile has lost.
    fn cost(&self) -> f64 {
        ((self.now - self.began.0) - self.began.1 / self.rate()).max(0.0)
    }

    fn back_off(&mut self, choice: Choice) {
        let (cost, backoff) = (self.cost(), &mut self.backoffs[choice as usize]);
        backoff.wait = (3.0 * backoff.wait).max(cost / BUDGET * 2.0).max(4.0 * STRETCH.1);
        backoff.wait = backoff.wait.min((cost / BUDGET * 4.0).max(2.0));
        (backoff.due, self.spent) = (self.now + backoff.wait, self.spent + cost);
    }
}
