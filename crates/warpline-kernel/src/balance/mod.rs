//! Deciding, while the optimistic engine runs, where LPs should be.
//!
//! The [`Governor`] watches how much of each worker's time is useful, which costs the workers
//! nothing. It acts on three symptoms, and after an action that did not pay it waits twice as long.
//!
//! | Symptom | Remedy |
//! |---|---|
//! | One worker has more to do than the rest, or rendezvous are frequent | Survey the LPs, form groups, and move LPs if the gain is worth the move |
//! | More workers than cores, and they do less than the cores could | Go on with one worker for each core |
//! | All workers together do little more than one could | Try the sequential engine, and stay on it for a while if it is faster |

mod planner;
mod remedies;
mod survey;

use std::time::{Duration, Instant};

use rand::RngExt;
pub(crate) use survey::Survey;

use crate::Random;
use crate::engine::{Settings, cores};
use crate::groups::Census;

/// The shortest stretch of real time that the governor judges by.
const INTERVAL: Duration = Duration::from_millis(3);
/// A survey ends after this many events for each LP, within the bounds that follow.
const SURVEY_EVENTS_PER_LP: u64 = 4;
const SURVEY_EVENTS: u64 = 16_384;
const LONGEST_SURVEY: Duration = Duration::from_millis(40);
/// A dependency stays fresh for as long as an LP takes, on average, to have this many events.
const FRESH_EVENTS: f64 = 4.0;
/// The busiest worker's useful time over the mean, from which the load is uneven.
const SKEW: f64 = 1.06;
/// About what a rendezvous costs its two workers, with the rollbacks that it brings.
const RENDEZVOUS_NANOSECONDS: f64 = 2_000.0;
/// About what the optimistic engine adds to each event and each visit, once a model visits.
const HOSTING_NANOSECONDS: f64 = 600.0;
/// The share of all time in rendezvous from which groups are worth forming.
const RENDEZVOUS_SHARE: f64 = 0.02;
/// With less useful time than this many workers', one thread with no history may be faster.
const FEW_WORKERS: f64 = 1.3;

/// About what it costs to rearrange the world, for each LP and each pending event.
const MOVE_NANOSECONDS: f64 = 40.0;
/// A large world also runs slower after a move, since LPs are then looked up in a table that misses
/// the cache. Beyond this size, a remedy must promise the gain that follows.
const LARGE_WORLD: usize = 1 << 15;
const LEAST_GAIN_IF_LARGE: f64 = 0.2;

/// What the workers have done since the era began.
#[derive(Clone)]
pub(crate) struct Pulse {
    pub(crate) at: Instant,
    /// For each worker, the nanoseconds spent waiting or on events that were undone.
    pub(crate) lost: Vec<u64>,
    pub(crate) committed_events: u64,
    pub(crate) visits: u64,
    pub(crate) rendezvous: u64,
    /// GVT, as a number.
    pub(crate) time: f64,
}

/// What the governor wants of the workers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    CarryOn,
    /// Time every event, and count dependencies with this freshness window.
    Survey(f64),
    Pause,
}

#[derive(Clone, Copy, PartialEq)]
enum Remedy {
    Move,
    FitCores,
    /// Beat this many events a second.
    GoSolo(f64),
}

/// When a remedy may next be tried.
struct Patience {
    due: Instant,
    wait: Duration,
}

impl Patience {
    const SHORTEST: Duration = Duration::from_millis(8);
    const LONGEST: Duration = Duration::from_secs(4);

    fn new() -> Self {
        Self { due: Instant::now(), wait: Self::SHORTEST }
    }

    /// After a try that took `cost` away from the run.
    fn restart(&mut self, paid_off: bool, cost: Duration) {
        self.wait = if paid_off { Self::SHORTEST } else { (self.wait * 3).min(Self::LONGEST) };
        self.due = Instant::now() + self.wait.max(cost * if paid_off { 10 } else { 50 });
    }
}

pub(crate) struct Governor {
    groups: bool,
    rebalance: bool,
    began: Instant,
    /// The start of the stretch being judged, or of the survey.
    baseline: Option<Pulse>,
    /// Each worker's useful share of the time, averaged over the last stretches of this era.
    useful: Vec<f64>,
    /// The best recent number of committed events a second, which is what one thread would have to beat.
    rate: f64,
    stretches: u32,
    /// See [`World::size`](crate::engine::World::size).
    size: usize,
    remedy: Option<Remedy>,
    /// When the workers were told to pause.
    paused: Option<Instant>,
    surveys: Vec<Option<Survey>>,
    moving: Patience,
    going_solo: Patience,
    solo_spell: Duration,
    /// When the threads last took over from the sequential engine, or began.
    threads_since: Instant,
    /// Whether the last remedy was a move. One thread then has its turn before the next.
    has_just_moved: bool,
    census: Census,
    stress: Option<Random>,
}

impl Governor {
    pub(crate) fn new(settings: &Settings) -> Self {
        let stress = settings.stress.map(|seed| Random::resume(0, seed));
        let (&Settings { groups, rebalance, .. }, recorder) = (settings, settings.recorder.clone());
        Self { groups, rebalance, stress, census: Census::new(recorder), ..Self::inactive() }
    }

    pub(crate) fn inactive() -> Self {
        Self {
            groups: false,
            rebalance: false,
            began: Instant::now(),
            baseline: None,
            useful: Vec::new(),
            rate: 0.0,
            stretches: 0,
            size: 0,
            remedy: None,
            paused: None,
            surveys: Vec::new(),
            moving: Patience::new(),
            going_solo: Patience::new(),
            solo_spell: Duration::ZERO,
            threads_since: Instant::now(),
            has_just_moved: false,
            census: Census::default(),
            stress: None,
        }
    }

    pub(crate) fn is_active(&self) -> bool {
        self.groups || self.rebalance
    }

    /// How soon it would like the next pulse.
    pub(crate) fn tick(&self) -> Duration {
        let is_eager = self.is_active() && (self.baseline.is_none() || self.remedy.is_some());
        // Waking takes a core from a worker, so the governor slows down while all is well.
        if is_eager { INTERVAL / 3 } else { INTERVAL * self.stretches.clamp(3, 9) / 3 }
    }

    /// The order for the start of an era. Under stress, the workers survey and pause by themselves.
    pub(crate) fn first_order(&mut self, size: usize) -> Order {
        (self.baseline, self.rate, self.stretches, self.size) = (None, 0.0, 0, size);
        let surveys =
            self.is_active() && self.stress.as_mut().is_some_and(|random| random.random());
        if surveys { Order::Survey(f64::INFINITY) } else { Order::CarryOn }
    }

    pub(crate) fn watch(&mut self, pulse: Pulse, lps: u32) -> Order {
        if !self.is_active() || self.stress.is_some() || self.paused.is_some() {
            return Order::CarryOn;
        }
        let baseline = self.baseline.get_or_insert_with(|| pulse.clone());
        let (elapsed, events) =
            (pulse.at - baseline.at, pulse.committed_events - baseline.committed_events);
        let order = if self.remedy == Some(Remedy::Move) {
            let is_enough = events >= (SURVEY_EVENTS_PER_LP * u64::from(lps)).min(SURVEY_EVENTS);
            if is_enough || elapsed >= LONGEST_SURVEY { Order::Pause } else { Order::CarryOn }
        } else if elapsed >= INTERVAL
            && (events >= 32 * pulse.lost.len() as u64
                || (events == 0 && pulse.rendezvous > baseline.rendezvous + SURVEY_EVENTS))
        {
            let baseline = std::mem::replace(baseline, pulse.clone());
            self.diagnose(&baseline, &pulse, lps)
        } else {
            Order::CarryOn
        };
        self.paused = (order == Order::Pause).then_some(pulse.at);
        order
    }

    fn diagnose(&mut self, before: &Pulse, now: &Pulse, lps: u32) -> Order {
        let elapsed = now.at - before.at;
        let nanoseconds = elapsed.as_nanos() as f64;
        let share = |(now, before): (&u64, &u64)| {
            (1.0 - now.saturating_sub(*before) as f64 / nanoseconds).max(0.0)
        };
        // A stall of one core must not pass for a trend, least of all where a move is dear.
        self.stretches += 1;
        let events = (now.committed_events - before.committed_events) as f64;
        self.rate = (events / elapsed.as_secs_f64()).max(self.rate * 0.9);
        let weight = (nanoseconds / (nanoseconds + 20.0 * self.move_cost()))
            .min(0.35)
            .max(1.0 / f64::from(self.stretches));
        self.useful.resize(now.lost.len(), 0.0);
        for (useful, latest) in
            self.useful.iter_mut().zip(now.lost.iter().zip(&before.lost).map(share))
        {
            *useful += (latest - *useful) * weight;
        }
        let (workers, total) = (self.useful.len(), self.useful.iter().sum::<f64>());
        let skew = self.useful.iter().copied().fold(0.0, f64::max) * workers as f64 / total;
        let is_settled = self.stretches >= 2;
        let is_uneven =
            self.rebalance && is_settled && skew > SKEW && self.is_worth(1.0 - 1.0 / skew);
        let in_rendezvous = (now.rendezvous - before.rendezvous) as f64 * RENDEZVOUS_NANOSECONDS;
        let is_chatty =
            self.groups && in_rendezvous > nanoseconds * workers as f64 * RENDEZVOUS_SHARE;
        // Hosting visits has costs of its own, which pass for useful time.
        let visits = (now.visits - before.visits) as f64;
        let hosting =
            if visits > 0.0 { (visits + events) * HOSTING_NANOSECONDS / nanoseconds } else { 0.0 };
        let is_slow = total - hosting < FEW_WORKERS;
        let may_go_solo = self.rebalance
            && is_slow
            && now.at >= self.going_solo.due
            && self.is_worth((1.0 - total / 2.0).max(0.1));

        // If one thread won last time and hosting still eats what the others add, no placement can help.
        let is_hopeless =
            !self.solo_spell.is_zero() && (1.0 - hosting / total) * (workers as f64) < 1.0;
        let is_solos_turn = may_go_solo && (self.has_just_moved || is_hopeless);

        if self.rebalance && workers > cores().max(2) && self.is_worth(1.0 - total / cores() as f64)
        {
            self.remedy = Some(Remedy::FitCores);
            Order::Pause
        } else if (is_uneven || is_chatty) && now.at >= self.moving.due && !is_solos_turn {
            self.remedy = Some(Remedy::Move);
            // A pair can meet no more often than its LPs have events.
            let events_per_lp = (events / f64::from(lps)).max(1e-6);
            Order::Survey((now.time - before.time) * (FRESH_EVENTS / events_per_lp).max(1.0))
        } else if may_go_solo && is_settled {
            self.remedy = Some(Remedy::GoSolo(self.rate));
            Order::Pause
        } else {
            Order::CarryOn
        }
    }

    fn move_cost(&self) -> f64 {
        MOVE_NANOSECONDS * self.size as f64
    }

    /// Whether saving the share `gain` of the time from now on would pay well for a rearrangement.
    /// The best guess at how long the run will go on is how long it has gone on.
    fn is_worth(&self, gain: f64) -> bool {
        let saving = gain * self.began.elapsed().as_nanos() as f64;
        saving > 2.0 * self.move_cost() && (self.size < LARGE_WORLD || gain > LEAST_GAIN_IF_LARGE)
    }

    /// Takes each worker's survey in turn, at the end of an era.
    pub(crate) fn collect(&mut self, survey: Option<Survey>) {
        self.surveys.push(survey);
    }
}
