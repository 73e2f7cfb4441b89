//! Choosing each epoch: its length, and whether it speculates beyond the lookahead.
//!
//! Optimism has one bound: how far a partition may run ahead. Threads of one process keep to a moving
//! window of that width, within long epochs. Ranks and the shared engine have epochs of about that length.
//! A wide bound wastes time on rollbacks, and a narrow one on waiting, so the tuner moves it toward the
//! point where the two losses balance.
//! Where safe windows are short, it tries speculation now and then, and keeps what measures faster.
//!
//! It decides by the summaries alone, so the tuners of all ranks decide alike.

use super::stress::Stress;
use super::{Epoch, Kind, Summary};
use crate::model::{NEVER, TimeScale};

/// The events that one worker runs in an epoch: at first, at least, and at most. The most keeps the
/// epoch's log in the cache.
const FIRST_EVENTS: f64 = 256.0;
const FEWEST_EVENTS: f64 = 4.0;
const MOST_EVENTS: f64 = 8192.0;
/// The events in a moving window, in the epoch around it and in a slice, as multiples of the tuner's `target`.
const WINDOW_SHARE: f64 = 0.25;
const EPOCH_MULTIPLE: f64 = 64.0;
const SLICE_SHARE: f64 = 0.125;
/// A slice may always have this many events, if they are cheap: within a process, and between ranks, where
/// each slice costs a packet.
const FEWEST_IN_SLICE: (f64, f64) = (20.0, 48.0);
/// Output, saves and the load balancer wait for an epoch's end, so it aims at no more than this time,
const LONGEST_NANOSECONDS: f64 = 16e6;
/// or at this one where a moving window makes its end cheap,
const MOVING_NANOSECONDS: f64 = 4e6;
/// unless that leaves a worker with fewer events than this.
const FEWEST_DEAR_EVENTS: f64 = 32.0;
/// The length is reviewed when at least this time has passed.
const REVIEW_NANOSECONDS: f64 = 200e3;
/// About what it costs a partition to commit an epoch and to begin the next.
const EPOCH_NANOSECONDS: f64 = 300.0;
/// Speculation is not worth a trial while safe windows lose less than this share of the time.
const SMALL_LOSS: f64 = 0.06;
/// The other kind of epoch is tried for this long, and after each failure three times as seldom.
const TRIAL_NANOSECONDS: f64 = 1.5e6;
/// It ends early if it is this much slower.
const HOPELESS: f64 = 0.6;
/// If it has won, but then turns out this much slower, it is given up.
const REFUTED: f64 = 0.9;
/// It also takes this many events for each worker.
const TRIAL_EVENTS: f64 = 1024.0;
/// Beside an event that takes this long, what speculation adds does not matter.
const DEAR_NANOSECONDS: f64 = 1000.0;
/// A model's activity may come in waves, so the rate to beat is a mean over about this time.
const RECENT_NANOSECONDS: f64 = 20e6;
/// A crest counts as at most this many times as dense as the present, so one burst cannot make a run crawl.
const HIGHEST_CREST: f64 = 64.0;
const FIRST_GAP_NANOSECONDS: f64 = 3e6;
const LONGEST_GAP_NANOSECONDS: f64 = 400e6;
/// Failed trials come no more seldom than it takes to keep their cost to this share of the time.
const RETRIAL_SHARE: f64 = 0.004;

/// Sums over some epochs, in nanoseconds but for the events.
#[derive(Clone, Copy, Default)]
struct Totals {
    events: f64,
    elapsed: f64,
    busy: f64,
    useful: f64,
    /// What a worker lost that longer epochs would save, and what shorter ones would.
    too_short: f64,
    too_long: f64,
}

impl Totals {
    fn add(&mut self, more: Self, kept: f64) {
        self.events = self.events * kept + more.events;
        self.elapsed = self.elapsed * kept + more.elapsed;
        self.busy = self.busy * kept + more.busy;
        self.useful = self.useful * kept + more.useful;
        self.too_short = self.too_short * kept + more.too_short;
        self.too_long = self.too_long * kept + more.too_long;
    }

    fn are_dear(&self) -> bool {
        self.useful > DEAR_NANOSECONDS * self.events
    }

    /// How many times as fast these epochs ran as the `other` ones. A dear event takes as long in either
    /// kind, so its own time, which is the noisiest, is then left out.
    fn speedup(&self, other: &Self) -> f64 {
        let work = |totals: &Self| if other.are_dear() { totals.useful } else { totals.events };
        work(self) / self.elapsed.max(1.0) / (work(other) / other.elapsed.max(1.0))
    }
}

#[derive(Clone)]
pub(crate) struct Tuner {
    scale: TimeScale,
    lookahead: u64,
    /// The number of the last epoch that was opened.
    pub(crate) epochs: u64,
    pub(crate) has_visits: bool,
    pub(crate) is_short_of_memory: bool,
    may_speculate: bool,
    /// Whether every partition has a worker of its own, and can see the others' clocks.
    has_clocks: bool,
    workers: f64,
    partitions: f64,
    /// The bound on optimism, and the most that an epoch aims at, both in events for each worker.
    target: f64,
    ceiling: f64,
    /// The events for each worker whose bytes an epoch has room for.
    most_by_bytes: f64,
    /// The recent events, and the simulated time that they covered.
    density: (f64, f64),
    /// The density around the average recent event, and the events that this mean is over. Where activity
    /// comes in waves, it is that of their crests.
    crest: (f64, f64),
    /// The next epoch is no wider in simulated time.
    widest: f64,
    /// Whether the last epoch was a safe window that had to be cut short.
    was_window_cut: bool,
    /// Whether the next epoch is to [review the queues](Epoch::reviews_queues).
    reviews_queues: bool,
    /// Since the last review.
    period: Totals,
    speculates: bool,
    /// The recent epochs of the kind in use. During a trial, those of the trial.
    recent: Totals,
    /// During a trial of the other kind: the epochs to beat.
    trial: Option<Totals>,
    /// Whether the trial is in its first period, which starts a new log and so is slower than the rest.
    is_warming_up: bool,
    /// The epochs that the kind in use has beaten, until its own later ones have confirmed that.
    rival: Option<Totals>,
    until_trial: f64,
    gap: f64,
    stress: Option<Stress>,
}

impl Tuner {
    pub(crate) fn new(scale: TimeScale, lookahead: u64, stress: Option<u64>) -> Self {
        Self {
            scale,
            lookahead,
            epochs: 0,
            has_visits: false,
            is_short_of_memory: false,
            may_speculate: true,
            has_clocks: false,
            workers: 1.0,
            partitions: 1.0,
            target: FIRST_EVENTS,
            ceiling: FIRST_EVENTS,
            most_by_bytes: MOST_EVENTS,
            density: (0.0, 0.0),
            crest: (0.0, 0.0),
            widest: f64::INFINITY,
            was_window_cut: false,
            reviews_queues: false,
            period: Totals::default(),
            speculates: false,
            recent: Totals::default(),
            trial: None,
            is_warming_up: false,
            rival: None,
            until_trial: FIRST_GAP_NANOSECONDS,
            gap: FIRST_GAP_NANOSECONDS,
            stress: stress.map(|seed| Stress::new(seed, usize::MAX)),
        }
    }

    /// Says how many workers and partitions all ranks now have, and how many partitions this one has.
    pub(crate) fn resize(&mut self, workers: usize, [all, own]: [usize; 2], may_speculate: bool) {
        // Rates with another placement are no measure for a trial. But one of dear events compares no rates,
        // and may take longer than a placement lasts.
        if self.workers != workers as f64 || !self.trial.unwrap_or(self.recent).are_dear() {
            self.speculates ^= self.trial.take().is_some();
            (self.recent, self.period, self.rival) = Default::default();
            self.until_trial = self.until_trial.max(FIRST_GAP_NANOSECONDS);
        }
        if self.workers != workers as f64 {
            // Threads that cannot work are found out at the end of an epoch.
            self.ceiling = self.ceiling.min(FIRST_EVENTS);
        }
        (self.workers, self.partitions) = (workers as f64, all as f64);
        (self.may_speculate, self.has_clocks) =
            (may_speculate, workers > 1 && [all, own] == [workers; 2]);
    }

    /// Whether safe windows are possible at all.
    pub(crate) fn has_windows(&self) -> bool {
        self.lookahead > 0 && !self.has_visits
    }

    /// The epoch that begins at `start`, and ends by `barrier`.
    pub(super) fn plan(&mut self, start: u64, barrier: u64) -> Epoch {
        if let Some(stress) = &mut self.stress
            && stress.one_in(4)
        {
            self.target = f64::from(2 << stress.below(9));
            self.ceiling = self.target * if stress.one_in(3) { 8.0 } else { 1.0 };
            self.speculates = !stress.one_in(3);
        }
        // A lookahead may be too small to change a large time.
        let safe_end = self.scale.plus(start, self.lookahead);
        let has_window = self.has_windows() && safe_end > start;
        let speculates = !has_window || (self.speculates && self.may_speculate);
        let has_moving_window = speculates && self.has_clocks && self.density.0 > 0.0;
        // The stragglers of one partition come of batches, which no bound on optimism prevents.
        let bound = if speculates && self.partitions > 1.0 { self.target } else { self.ceiling };
        let events =
            if has_moving_window { EPOCH_MULTIPLE * bound } else { bound }.min(self.ceiling);
        // A trial's epochs start short, so that a hopeless one ends soon.
        let so_far = if self.trial.is_some() { self.recent.events / self.workers } else { events };
        let events = events.min(bound.max(so_far));
        let (recent_events, mut recent_span) = self.density;
        if speculates && has_window && self.crest.0 > 0.0 {
            // An epoch that suits a lull would run far into the next wave, and most of it would be undone.
            recent_span =
                recent_span.min(recent_events / self.crest.0).max(recent_span / HIGHEST_CREST);
        }
        let width = match recent_events > 0.0 {
            true => (events * self.workers * recent_span / recent_events).min(self.widest),
            false => self.widest,
        };
        let end = self.scale.after(start, width).min(barrier);
        let end = if speculates { end } else { end.min(safe_end) };
        let is_safe = has_window && end <= safe_end;
        // One LP's chain of events to itself can use up a window, and leave nothing to commit.
        let kind =
            if is_safe && !self.was_window_cut { Kind::SafeWindow } else { Kind::Optimistic };
        let share = (self.workers / self.partitions).sqrt();
        let allowance = (4.0 * (events * share).max(FEWEST_DEAR_EVENTS)) as u64;
        let is_local = self.has_clocks || self.partitions > self.workers;
        let fewest = if is_local { FEWEST_IN_SLICE.0 } else { FEWEST_IN_SLICE.1 };
        let slice = (SLICE_SHARE * bound * share).max(fewest) as u64;
        let max_lead = match has_moving_window && !is_safe {
            true => WINDOW_SHARE * bound * self.workers * recent_span / recent_events,
            false => f64::INFINITY,
        };
        let Self { has_visits, reviews_queues, .. } = *self;
        Epoch { kind, start, end, max_lead, slice, allowance, is_safe, has_visits, reviews_queues }
    }

    pub(super) fn learn(&mut self, epoch: &Epoch, summary: &Summary) {
        self.has_visits |= summary.has(Summary::HAS_VISITS);
        self.reviews_queues = summary.has(Summary::REVIEW_DUE);
        self.is_short_of_memory = summary.has(Summary::SHORT_OF_MEMORY);
        let (events, was_cut) = (summary.events as f64, summary.has(Summary::WAS_CUT));
        self.was_window_cut = was_cut && epoch.is_safe;
        let most = if summary.has(Summary::TOO_LARGE) {
            0.7 * events / self.workers
        } else {
            1.1 * self.most_by_bytes
        };
        self.most_by_bytes = most.clamp(FEWEST_EVENTS, MOST_EVENTS);
        if events > 0.0 && summary.next != NEVER {
            let span = self.scale.span(epoch.start, summary.next.max(epoch.start));
            let kept = if was_cut { 0.0 } else { 0.5 };
            self.density = (self.density.0 * kept + events, self.density.1 * kept + span);
            if (events / span).is_finite() {
                let kept =
                    RECENT_NANOSECONDS / (RECENT_NANOSECONDS + summary.elapsed_nanoseconds as f64);
                self.crest.1 = self.crest.1 * kept + events;
                self.crest.0 += (events / span - self.crest.0) * events / self.crest.1;
            }
            // An epoch that an observation ended says nothing against a wider one.
            self.widest = if was_cut { span } else { (4.0 * span).max(self.widest / 2.0) };
        }

        let (busy, elapsed) = (summary.busy_nanoseconds as f64, summary.elapsed_nanoseconds as f64);
        let (mean, longest) = (busy / self.workers, summary.longest_nanoseconds as f64);
        // Chance makes one worker's share of n events exceed the mean by about the root of n. Waiting
        // beyond that comes of an uneven load, which longer epochs do not cure.
        let by_chance = mean / (events / self.workers).max(1.0).sqrt() * self.workers.ln().sqrt();
        let waiting = match self.partitions > self.workers {
            true => elapsed - mean,
            false => (elapsed - longest) + (longest - mean).min(1.5 * by_chance),
        };
        let too_short = waiting.max(0.0) + EPOCH_NANOSECONDS * self.partitions / self.workers;
        let too_long = summary.wasted_nanoseconds as f64 / self.workers;
        let lost = summary.wasted_nanoseconds + summary.copying_nanoseconds;
        let useful = (busy - lost as f64).max(busy / 16.0);
        self.period.add(Totals { events, elapsed, busy, useful, too_short, too_long }, 1.0);
        if self.period.elapsed >= REVIEW_NANOSECONDS && self.stress.is_none() {
            let period = std::mem::take(&mut self.period);
            self.review_length(&period);
            self.review_kind(period);
        }
    }

    fn review_length(&mut self, period: &Totals) {
        let event_nanoseconds = period.busy / period.events.max(1.0);
        let longest = if self.has_clocks { MOVING_NANOSECONDS } else { LONGEST_NANOSECONDS };
        let fitting = (longest / event_nanoseconds).max(FEWEST_DEAR_EVENTS);
        self.ceiling = fitting.min(self.most_by_bytes).min(4.0 * self.ceiling);
        if self.partitions > 1.0 && (self.speculates || !self.has_windows()) {
            // From -1 to 1, and near 0 if neither loss matters.
            let Totals { too_short, too_long, elapsed, .. } = *period;
            let pull = (too_short - too_long) / (too_short + too_long + elapsed / 200.0);
            // A moving window may grow as wide as its epoch.
            let most = if self.has_clocks { self.ceiling / WINDOW_SHARE } else { self.ceiling };
            self.target = (self.target * (pull / 2.0).exp()).clamp(FEWEST_EVENTS, most);
        }
    }

    fn review_kind(&mut self, period: Totals) {
        if !(self.has_windows() && self.may_speculate) {
            return;
        }
        let Some(former) = self.trial else {
            self.recent.add(period, RECENT_NANOSECONDS / (RECENT_NANOSECONDS + period.elapsed));
            self.until_trial -= period.elapsed;
            let is_refuted = |rival: &mut Totals| {
                self.recent.elapsed > 2.0 * TRIAL_NANOSECONDS
                    && self.recent.speedup(rival) < REFUTED
            };
            if let Some(rival) = self.rival.take_if(is_refuted) {
                (self.speculates, self.recent, self.until_trial) =
                    (!self.speculates, rival, self.gap);
                return;
            }
            self.rival.take_if(|_| self.recent.elapsed > RECENT_NANOSECONDS / 2.0);
            let has_loss =
                self.speculates || self.recent.too_short > SMALL_LOSS * self.recent.elapsed;
            if self.until_trial <= 0.0 && has_loss {
                (self.trial, self.rival) = (Some(std::mem::take(&mut self.recent)), None);
                (self.speculates, self.is_warming_up) = (!self.speculates, true);
            }
            return;
        };
        if std::mem::take(&mut self.is_warming_up) && period.speedup(&former) > HOPELESS / 2.0 {
            return;
        }
        self.recent.add(period, 1.0);
        let speedup = self.recent.speedup(&former);
        let is_over = match speedup < HOPELESS && !former.are_dear() {
            true => self.recent.elapsed >= 0.3 * TRIAL_NANOSECONDS,
            false => {
                self.recent.elapsed >= TRIAL_NANOSECONDS
                    && self.recent.events >= TRIAL_EVENTS * self.workers
            }
        };
        if is_over {
            // At equal speed, safe windows waste less. But dear events suffer less from an uneven load if
            // they speculate, so they do that unless it plainly loses.
            let is_preferred = self.speculates == former.are_dear();
            let has_won = speedup > if is_preferred { 1.0 } else { 1.03 };
            self.gap = (3.0 * self.gap).max(4.0 * self.recent.elapsed).min(LONGEST_GAP_NANOSECONDS);
            (self.trial, self.until_trial) = (None, self.gap);
            if has_won {
                // Noise may have decided, so the loser soon gets another trial.
                (self.until_trial, self.rival) = (self.gap.min(RECENT_NANOSECONDS), Some(former));
            } else {
                // A near miss costs little to try again.
                let cost = self.recent.elapsed * (1.0 - speedup);
                self.until_trial =
                    self.gap.min((cost / RETRIAL_SHARE).max(2.0 * RECENT_NANOSECONDS));
                (self.speculates, self.recent) = (!self.speculates, Totals::default());
            }
        }
    }
}
