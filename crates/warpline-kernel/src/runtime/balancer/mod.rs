//! The load balancer: deciding, between phases, how many threads run the model and where its LPs are.
//!
//! Every change is a *trial*. It is kept only if more events a second are committed, and one that fails
//! is tried again more and more seldom. All trials together may cost a few percent of the run.
//!
//! | It sees | It tries |
//! |---|---|
//! | Some threads busier than others | A shift of a few LPs |
//! | Much mail, though ranges of ids keep most of it within threads | One block of ids for each thread |
//! | Much mail, many rendezvous, or a load that shifts do not even out | A [profile](planner), and the placement learned from it |
//! | More threads than cores, or threads that mostly wait | Fewer threads |
//! | Threads that may do no more than one could, or that [have fallen behind](comparison) it | One thread |
//! | One thread at work | The threads again, and the other of batches and plain order |

mod comparison;
mod diagnosis;
mod gain;
mod groups;
mod interface;
mod planner;
mod stress;
mod stretch;
#[cfg(test)]
mod tests;
mod verdict;

use std::time::Duration;

use warpline_partition::Shifter;

use super::stress::Stress;
use super::{Choice, Decision, threads};
use crate::state::{Counts, Placement, Profile, memory};
use comparison::Comparison;
pub(crate) use groups::{Census, Group};
pub(crate) use interface::{Action, Layout, Measurement, Permissions};
use stretch::Stretch;

/// The share of a run that trials may cost. They may spend that of its next second in advance.
const BUDGET: f64 = 0.03;
const ADVANCE_SECONDS: f64 = 1.0;
/// A rate is measured over this share of the run, within these bounds in seconds.
const STRETCH: (f64, f64, f64) = (0.005, 0.002, 0.016);
/// The longest that a layout gets to warm up. It gets ten times that to copy large states.
const WARMING_SECONDS: f64 = 0.03;
/// A stretch in which the process grew by this many bytes, and by this many a second, went largely into
/// page faults. At most so many such stretches are skipped for one number of threads.
const FAST_GROWTH: (f64, f64) = (4.5e6, 200e6);
const MOST_SKIPPED: u32 = 6;
/// A trial may skip so many even if it has used up the budget.
const FEWEST_SKIPPED: u32 = 2;
/// Where states are large, this much growth is enough, for up to so many seconds. A virtual machine can take
/// milliseconds for each new megabyte.
const COPIES_GROWTH: f64 = 1e6;
const LONGEST_SKIPPING: f64 = 1.0;
/// A second without a stall makes up for this many with one.
const FORGETTING_STALLS: f64 = 0.25;
/// About what it costs to profile one event.
const PROFILE_SECONDS: f64 = 40e-9;

/// Whether many events come with a copy of a large state, as all do when a log is new.
fn is_copying(counts: &Counts) -> bool {
    4 * counts.checkpoints > counts.net_events() && has_dear_copies(counts)
}

fn has_dear_copies(counts: &Counts) -> bool {
    counts.copying_nanoseconds > 2000 * counts.checkpoints
}

/// When a kind of trial is next due, in seconds of the run.
#[derive(Clone, Copy, Default)]
struct Backoff {
    due: f64,
    wait: f64,
    /// What its last trial cost, if that failed.
    cost: f64,
}

#[derive(Default)]
struct LastProfile {
    /// The second of the run from which it is outdated.
    outdated: f64,
    /// The share of the time that traffic took just after it, and the seconds that it has since
    /// taken beyond that.
    traffic: Option<f64>,
    regret: f64,
}

enum Stage {
    Steady,
    Profiling,
    /// The trial has had this many stretches, of which the first only warms up.
    Trial {
        choice: Choice,
        former: Layout,
        stretches: u32,
        /// The events a second in the last of them.
        rate: f64,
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
    /// Its long-run rate, and the stretches that it has had.
    mean_rate: f64,
    stretches: f64,
    /// What it beat, and the rate that that had.
    rival: Option<(Choice, f64)>,
    /// Each thread's time over the mean: in the last stretch, and as far as the last two agree.
    last_times: Vec<f64>,
    times: Vec<f64>,
    /// The seconds that the present imbalance has lost, and the shifts that it has outlasted.
    imbalance: (f64, u32),
    /// Whether LPs that started in ranges have been tried dealt out one by one, and in one block for each thread.
    has_tried_dealing: bool,
    has_tried_blocks: bool,
    /// The seconds that moving LPs between threads last took.
    last_move: f64,
    /// What the last profile has taught.
    shifter: Option<Shifter>,
    last_profile: LastProfile,
    /// The seconds since the run began, and those that it is expected to take.
    now: f64,
    expected: f64,
    /// The seconds that the rest of the run would take at the pace of the last stretch, and the
    /// progress at that stretch's end.
    seconds_left: f64,
    last_progress: f64,
    /// When the present trial or profile began, the seconds that it has lost, and those that all have.
    began: f64,
    cost: f64,
    spent: f64,
    /// A trial that has just been dropped, and has yet to pay for going back.
    dropped: Option<Choice>,
    /// The events and the seconds since the LPs were last arranged for another number of threads.
    age: (f64, f64),
    /// The process's memory when the stretch began, and the stretches and seconds skipped for its growth.
    resident_bytes: u64,
    skipped: (u32, f64),
    /// Whether any stretch of the run has been skipped.
    has_grown_fast: bool,
    /// The share of the last stretch that went into traffic between threads, and its useful threads.
    last_traffic: f64,
    last_gain: f64,
    /// The same in the long run, with the copying that one thread would do too.
    mean_gain: f64,
    /// A promising placement that has lost one trial, which a change in the model may have decided.
    candidate: Option<(Layout, Vec<Group>)>,
    /// The seconds that threads have lately lost against one thread, at the least.
    arrears: f64,
    comparison: Comparison,
    /// When threads are tried again whatever the budget, if they may have lost through no fault of theirs.
    second_chance: Option<f64>,
    /// The second of the run since which threads have had no two stretches in a row without a stall.
    stalled_since: Option<f64>,
    was_stalled: bool,
    /// The seconds of stalled stretches, less a share of the others.
    stalled_lately: f64,
    /// By [`Choice`]. All of [`Layout::Batches`] counts as one thread in windows.
    backoffs: [Backoff; 6],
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
            mean_rate: 0.0,
            stretches: 0.0,
            rival: None,
            last_times: Vec::new(),
            times: Vec::new(),
            imbalance: (0.0, 0),
            has_tried_dealing: false,
            has_tried_blocks: false,
            last_move: 0.0,
            shifter: None,
            last_profile: LastProfile::default(),
            now: 0.0,
            expected: 0.0,
            seconds_left: f64::INFINITY,
            last_progress: 0.0,
            began: 0.0,
            cost: 0.0,
            dropped: None,
            age: (0.0, 0.0),
            resident_bytes: memory::resident_bytes(),
            skipped: (0, 0.0),
            has_grown_fast: false,
            last_traffic: 0.0,
            last_gain: 0.0,
            mean_gain: 0.0,
            candidate: None,
            spent: 0.0,
            arrears: 0.0,
            comparison: Comparison::default(),
            second_chance: None,
            stalled_since: None,
            was_stalled: false,
            stalled_lately: 0.0,
            backoffs: Default::default(),
            decisions: Vec::new(),
            new_groups: None,
            stress: stress.map(|seed| Stress::new(seed, 1 << 20)),
        }
    }

    /// Takes the time that it took to move LPs between the same threads.
    pub(crate) fn note_move(&mut self, time: Duration) {
        self.comparison.add_threads(0.0, time.as_secs_f64());
        // One move that was interrupted must not keep the load uneven for long.
        let seconds = time.as_secs_f64();
        self.last_move =
            if self.last_move > 0.0 { seconds.min(2.0 * self.last_move) } else { seconds };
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

    /// The most seconds that an epoch should take. Short ones let a layout that is new be judged soon.
    pub(crate) fn longest_epoch(&self) -> f64 {
        let is_new = self.rates[0] == 0.0 || matches!(self.stage, Stage::Trial { .. });
        if self.is_active() && is_new {
            self.stretch_seconds().max(STRETCH.1) / 2.0
        } else {
            f64::INFINITY
        }
    }

    /// How long the next phase may last.
    pub(crate) fn patience(&self) -> Duration {
        let left = (self.stretch_seconds() - self.stretch.seconds).max(STRETCH.1 / 4.0);
        // The first stretch may end early.
        let left = if self.rates[0] == 0.0 { left.min(STRETCH.1 / 2.0) } else { left };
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
        // The time between phases goes into partitioning and moving.
        let between = (phase.elapsed - self.now - phase.seconds).max(0.0);
        self.cost += between;
        self.charge_return(between, phase);
        let all = Counts::sum(phase.counts);
        if self.layout.threads() > 1
            && self.rates[0] > 0.0
            && !matches!(self.stage, Stage::Profiling)
        {
            // A stall of one core says nothing of the layout.
            let seconds = phase.seconds - phase.stalled_seconds;
            self.comparison.add_threads(all.net_events() as f64, seconds.max(phase.seconds / 2.0));
        }
        (self.now, self.expected) = (phase.elapsed, phase.elapsed + left.min(ADVANCE_SECONDS));
        if self.layout.threads() == 1 {
            (self.comparison.last_alone, self.arrears) = (self.now, 0.0);
        }
        self.stretch.counts.resize(phase.counts.len(), Counts::default());
        self.stretch.counts.iter_mut().zip(phase.counts).for_each(|(sum, more)| sum.add(more));
        self.stretch.seconds += phase.seconds;
        self.stretch.stalled_seconds += phase.stalled_seconds;
        let (events, seconds) = (self.stretch.events(), self.stretch.seconds);
        self.age.0 += all.net_events() as f64;
        self.age.1 += phase.seconds * if is_copying(&all) { 0.1 } else { 1.0 };
        let is_whole = match self.stage {
            Stage::Profiling => {
                // Visits are sampled too, and partitioning takes time for each sample.
                let visits = Counts::sum(&self.stretch.counts).visits as f64;
                planner::is_enough(
                    self.lps,
                    events + visits / 2.0,
                    seconds / self.stretch_seconds(),
                )
            }
            Stage::Trial { stretches: 0, .. } => {
                seconds >= self.stretch_seconds()
                    && (self.is_warm() || self.stretch.is_hopeless() || self.stretch.is_wasteful())
            }
            _ => {
                let is_hopeless = self.rates[0] == 0.0 && self.stretch.is_hopeless();
                (seconds >= self.stretch_seconds() || (is_hopeless && seconds >= STRETCH.1 / 2.0))
                    && events >= 32.0 * phase.counts.len() as f64
            }
        };
        if !is_whole {
            return Action::CarryOn;
        }
        let stretch = std::mem::take(&mut self.stretch);
        let advance = phase.progress - std::mem::replace(&mut self.last_progress, phase.progress);
        self.seconds_left =
            if advance > 0.0 { (1.0 - phase.progress) / advance * seconds } else { f64::INFINITY };
        if self.layout.threads() > 1 {
            let was_stalled = std::mem::replace(&mut self.was_stalled, stretch.is_stalled());
            let weight = if stretch.is_stalled() { 1.0 } else { -FORGETTING_STALLS };
            self.stalled_lately = (self.stalled_lately + weight * seconds).max(0.0);
            let since = self.stalled_since.unwrap_or(self.now);
            self.stalled_since = (was_stalled || stretch.is_stalled()).then_some(since);
        } else if !matches!(self.stage, Stage::Profiling) {
            self.comparison.add_alone(events / seconds, self.layout == Layout::Batches);
        }
        if self.skips_for_growth(&stretch) {
            return Action::CarryOn;
        }
        match self.stage {
            Stage::Steady => self.diagnose(&stretch, phase),
            Stage::Profiling => {
                self.cost += (PROFILE_SECONDS * events).min(seconds / 2.0);
                Action::EndProfile
            }
            Stage::Trial { .. } => self.judge(&stretch, phase.has_windows),
        }
    }

    /// Decides to skip the stretch that has just ended, if the threads' history was still taking its memory.
    fn skips_for_growth(&mut self, stretch: &Stretch) -> bool {
        let (count, seconds) = self.skipped;
        let is_trial = matches!(self.stage, Stage::Trial { .. });
        let is_too_dear = seconds > LONGEST_SKIPPING
            || (is_trial && count >= FEWEST_SKIPPED && self.cost > BUDGET * self.expected);
        if self.layout.threads() == 1 || threads::cores() == 1 || is_too_dear {
            return false;
        }
        let before = std::mem::replace(&mut self.resident_bytes, memory::resident_bytes());
        let growth = self.resident_bytes.saturating_sub(before) as f64;
        let is_fast =
            count < MOST_SKIPPED && growth > FAST_GROWTH.0.max(FAST_GROWTH.1 * stretch.seconds);
        let is_for_copies =
            growth > COPIES_GROWTH && has_dear_copies(&Counts::sum(&stretch.counts));
        let is_skipped = (is_fast || is_for_copies) && !matches!(self.stage, Stage::Profiling);
        if is_skipped {
            (self.skipped, self.has_grown_fast) = ((count + 1, seconds + stretch.seconds), true);
            if is_trial {
                self.cost += (stretch.seconds - stretch.events() / self.rate()).max(0.0);
            }
        }
        is_skipped
    }

    /// Whether the layout has got over its start. An LP's first checkpoint is the dearest, since it needs
    /// new memory.
    fn is_warm(&self) -> bool {
        let has_threads = self.layout.threads() > 1;
        !has_threads || self.age.0 >= 4.0 * f64::from(self.lps) || self.age.1 >= WARMING_SECONDS
    }

    fn rate(&self) -> f64 {
        // A stall of one core must not pass for a trend.
        self.rates[0].max(self.rates[1])
    }

    fn arrange(&mut self, layout: Layout) -> Action {
        if layout.threads() != self.layout.threads() {
            (self.age, self.skipped) = ((0.0, 0.0), (0, 0.0));
            if layout.threads() > 1 {
                self.comparison.forget_threads();
            } else {
                self.comparison.leave_threads();
            }
            self.resident_bytes = memory::resident_bytes();
        }
        (self.layout, self.last_times, self.imbalance.0) = (layout.clone(), Vec::new(), 0.0);
        Action::Arrange(layout)
    }

    fn start_profile(&mut self, event_nanoseconds: Option<f32>) -> Action {
        self.stage = Stage::Profiling;
        Action::StartProfile { event_nanoseconds }
    }

    fn try_out(&mut self, choice: Choice, layout: Layout) -> Action {
        let former = self.layout.clone();
        self.stage = Stage::Trial { choice, former, stretches: 0, rate: 0.0, groups: Vec::new() };
        self.arrange(layout)
    }

    fn try_placement(&mut self, layout: Layout, groups: Vec<Group>) -> Action {
        let former = self.layout.clone();
        self.stage =
            Stage::Trial { choice: Choice::Placement, former, stretches: 0, rate: 0.0, groups };
        self.arrange(layout)
    }

    /// Tries the placement that evens out the threads' times with the fewest changes to `owners`. During
    /// a trial, that goes on with it.
    pub(crate) fn shift(&mut self, owners: Vec<u32>) -> Action {
        let shifter = self.shifter.get_or_insert_with(|| Shifter::uniform(owners.len()));
        let (count, owners) = (self.times.len(), Some(shifter.shift(owners, &self.times).into()));
        let layout = Layout::Threads { count, owners };
        if self.stress.is_some() {
            self.parallel = Some((layout.clone(), 0.0));
            return self.arrange(layout);
        } else if matches!(self.stage, Stage::Trial { .. }) {
            return self.arrange(layout);
        }
        self.imbalance.1 += 1;
        self.try_out(Choice::Shift, layout)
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
        let present = owners.unwrap_or_else(|| first(count).owners().into());
        let plan = planner::plan(profiles, (&present, self.last_traffic), count, self.may);
        self.cost += elapsed() - self.now;
        self.now = elapsed();
        // The start of a run is often unlike the rest.
        let outdated = self.now * if plan.has_regions { 6.0 } else { 40.0 };
        self.shifter = Some(plan.shifter);
        self.last_profile = LastProfile { outdated, traffic: None, regret: 0.0 };
        (self.imbalance, self.candidate) = ((0.0, 0), None);
        let layout = Layout::Threads { count, owners: Some(plan.owners.into()) };
        if self.stress.is_some() {
            (self.parallel, self.new_groups) = (Some((layout.clone(), 0.0)), Some(plan.groups));
            self.arrange(layout)
        } else if plan.is_promising {
            self.candidate = Some((layout.clone(), plan.groups.clone()));
            self.try_placement(layout, plan.groups)
        } else {
            self.back_off(Choice::Placement);
            Action::CarryOn
        }
    }
}
