//! Choosing each epoch: its length, and whether it speculates beyond the lookahead.
//!
//! Optimism has one bound: how far a partition may run ahead. Threads of one process keep to a moving
//! window of that width, within long epochs. Ranks and the shared engine have epochs of about that length.
//! A wide bound wastes time on rollbacks, and a narrow one on waiting, so the tuner moves it toward the
//! point where the two losses balance.
//! Where safe windows are short, it [tries speculation](kind) now and then.
//!
//! It decides by the summaries alone, so the tuners of all ranks decide alike.

mod kind;
mod renewal;

use super::stress::Stress;
use super::{Epoch, Kind, Summary};
use crate::model::{NEVER, TimeScale};
use kind::{KindTrials, RECENT_NANOSECONDS, Totals};
use renewal::LogRenewal;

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
/// A crest counts as at most this many times as dense as the present, so one burst cannot make a run crawl.
const HIGHEST_CREST: f64 = 64.0;
#[derive(Clone)]
pub(crate) struct Tuner {
    scale: TimeScale,
    lookahead: u64,
    /// The number of the last epoch that was opened.
    pub(crate) epochs: u64,
    pub(crate) has_visits: bool,
    pub(crate) is_short_of_memory: bool,
    may_speculate: bool,
    /// Whether safe windows can do without logs.
    pub(crate) allows_backups: bool,
    /// Whether every partition has a worker of its own, and can see the others' clocks.
    has_clocks: bool,
    workers: f64,
    partitions: f64,
    /// The bound on optimism, and the most that an epoch aims at, both in events for each worker.
    target: f64,
    ceiling: f64,
    /// The events for each worker whose bytes an epoch has room for.
    most_by_bytes: f64,
    /// The load balancer may ask for epochs that are shorter than usual.
    pub(crate) longest_seconds: f64,
    /// The recent events, and the simulated time that they covered.
    density: (f64, f64),
    /// The density around the average recent event, and the events that this mean is over. Where activity
    /// comes in waves, it is that of their crests.
    crest: (f64, f64),
    /// The next epoch is no wider in simulated time.
    widest: f64,
    /// Whether the last epoch was a safe window that had to be cut short.
    was_window_cut: bool,
    /// Whether the next epoch is to [review the queues](Epoch::reviews_queues), and to clear the logs.
    reviews_queues: bool,
    clears_logs: bool,
    /// Since the last review.
    period: Totals,
    kind: KindTrials,
    renewal: LogRenewal,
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
            allows_backups: false,
            has_clocks: false,
            workers: 1.0,
            partitions: 1.0,
            target: FIRST_EVENTS,
            ceiling: FIRST_EVENTS,
            most_by_bytes: MOST_EVENTS,
            longest_seconds: f64::INFINITY,
            density: (0.0, 0.0),
            crest: (0.0, 0.0),
            widest: f64::INFINITY,
            was_window_cut: false,
            reviews_queues: false,
            clears_logs: false,
            period: Totals::default(),
            kind: KindTrials::new(),
            renewal: LogRenewal::default(),
            stress: stress.map(|seed| Stress::new(seed, usize::MAX)),
        }
    }

    /// Says how many workers and partitions all ranks now have, and how many partitions this one has.
    pub(crate) fn resize(&mut self, workers: usize, [all, own]: [usize; 2], may_speculate: bool) {
        self.kind.note_move(self.workers != workers as f64);
        self.period = Totals::default();
        if self.workers != workers as f64 {
            // Threads that cannot work are found out at the end of an epoch.
            self.ceiling = self.ceiling.min(FIRST_EVENTS);
        }
        (self.workers, self.partitions) = (workers as f64, all as f64);
        (self.may_speculate, self.has_clocks) =
            (may_speculate, workers > 1 && [all, own] == [workers; 2]);
    }

    /// Takes note that many LPs have moved. The bound on optimism that suited them may now undo most events.
    pub(crate) fn distrust_bound(&mut self) {
        self.target = self.target.min(FIRST_EVENTS);
    }

    /// Whether safe windows are possible at all.
    pub(crate) fn has_windows(&self) -> bool {
        self.lookahead > 0 && !self.has_visits
    }

    /// Whether the next epochs are likely to be safe windows, and for more than a trial.
    pub(crate) fn has_settled_on_windows(&self) -> bool {
        let has_chosen = match self.stress {
            Some(_) => !self.kind.speculates,
            None => self.kind.has_settled_on_windows(),
        };
        self.has_windows() && (has_chosen || !self.may_speculate)
    }

    /// Takes note that logs have given way to backups. A trial of speculation now has to copy the LPs twice, which
    /// takes so many `nanoseconds` each time.
    pub(crate) fn note_backup(&mut self, nanoseconds: f64) {
        self.kind.put_off_trial(2.0 * nanoseconds);
    }

    /// Takes note that the next epoch begins with empty logs.
    pub(crate) fn note_new_logs(&mut self) {
        self.clears_logs = true;
    }

    /// The epoch that begins at `start`, and ends by `barrier`.
    pub(super) fn plan(&mut self, start: u64, barrier: u64) -> Epoch {
        if let Some(stress) = &mut self.stress
            && stress.one_in(4)
        {
            self.target = f64::from(2 << stress.below(9));
            self.ceiling = self.target * if stress.one_in(3) { 8.0 } else { 1.0 };
            self.kind.speculates = !stress.one_in(3);
        }
        // A lookahead may be too small to change a large time.
        let safe_end = self.scale.plus(start, self.lookahead);
        let has_window = self.has_windows() && safe_end > start;
        let speculates = !has_window || (self.kind.speculates && self.may_speculate);
        let has_moving_window = speculates && self.has_clocks && self.density.0 > 0.0;
        // The stragglers of one partition come of batches, which no bound on optimism prevents.
        let bound = if speculates && self.partitions > 1.0 { self.target } else { self.ceiling };
        let events =
            if has_moving_window { EPOCH_MULTIPLE * bound } else { bound }.min(self.ceiling);
        // A trial's epochs start short, so that a hopeless one ends soon.
        let so_far = self.kind.trial_events().map_or(events, |events| events / self.workers);
        let events = events.min(bound.max(so_far));
        let (recent_events, mut recent_span) = self.density;
        if speculates && self.crest.0 > 0.0 {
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
        let Self { has_visits, reviews_queues, clears_logs, .. } = *self;
        Epoch {
            kind,
            start,
            end,
            max_lead,
            slice,
            allowance,
            is_safe,
            has_visits,
            reviews_queues,
            clears_logs,
        }
    }

    pub(super) fn learn(&mut self, epoch: &Epoch, summary: &Summary) {
        self.has_visits |= summary.has(Summary::HAS_VISITS);
        self.reviews_queues = summary.has(Summary::REVIEW_DUE);
        self.clears_logs = summary.has(Summary::CLEARING_DUE);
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
        self.renewal
            .add_epoch(epoch.clears_logs, summary.copying_nanoseconds as f64 / busy.max(1.0));
        if self.period.elapsed >= REVIEW_NANOSECONDS && self.stress.is_none() {
            let period = std::mem::take(&mut self.period);
            self.review_length(&period);
            self.review_kind(period);
        }
    }

    fn review_kind(&mut self, mut period: Totals) {
        let is_excused = self.renewal.excuses(period.elapsed);
        if !self.has_settled_on_windows() {
            self.renewal.add_cost(is_excused, period.events, period.elapsed);
        }
        if self.kind.speculates && self.allows_backups {
            period.elapsed *= self.renewal.slowdown();
        }
        if self.has_windows() && self.may_speculate && !is_excused {
            self.kind.review(period, self.workers);
        }
    }

    fn review_length(&mut self, period: &Totals) {
        let event_nanoseconds = period.busy / period.events.max(1.0);
        let longest = if self.has_clocks { MOVING_NANOSECONDS } else { LONGEST_NANOSECONDS };
        let asked = 1e9 * self.longest_seconds / period.elapsed * period.events / self.workers;
        let fitting = (longest / event_nanoseconds).min(asked).max(FEWEST_DEAR_EVENTS);
        self.ceiling = fitting.min(self.most_by_bytes).min(4.0 * self.ceiling);
        if self.partitions > 1.0 && (self.kind.speculates || !self.has_windows()) {
            // From -1 to 1, and near 0 if neither loss matters.
            let Totals { too_short, too_long, elapsed, .. } = *period;
            let pull = (too_short - too_long) / (too_short + too_long + elapsed / 200.0);
            // A moving window may grow as wide as its epoch.
            let most = if self.has_clocks { self.ceiling / WINDOW_SHARE } else { self.ceiling };
            self.target = (self.target * (pull / 2.0).exp()).clamp(FEWEST_EVENTS, most);
        }
    }
}
