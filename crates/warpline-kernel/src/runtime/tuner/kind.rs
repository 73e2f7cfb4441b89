//! Choosing between safe windows and speculation: the kind that is not in use is tried now and then, and
//! kept if it measures faster.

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
pub(super) const RECENT_NANOSECONDS: f64 = 20e6;
const FIRST_GAP_NANOSECONDS: f64 = 3e6;
const LONGEST_GAP_NANOSECONDS: f64 = 400e6;
/// Failed trials come no more seldom than it takes to keep their cost to this share of the time.
const RETRIAL_SHARE: f64 = 0.004;
/// What it takes to prepare for a trial is kept to this share of the time.
const PREPARATION_SHARE: f64 = 0.02;

/// Sums over some epochs, in nanoseconds but for the events.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) events: f64,
    pub(super) elapsed: f64,
    pub(super) busy: f64,
    pub(super) useful: f64,
    /// What a worker lost that longer epochs would save, and what shorter ones would.
    pub(super) too_short: f64,
    pub(super) too_long: f64,
}

impl Totals {
    pub(super) fn add(&mut self, more: Self, kept: f64) {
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
pub(super) struct KindTrials {
    pub(super) speculates: bool,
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
}

impl KindTrials {
    pub(super) fn new() -> Self {
        Self {
            speculates: false,
            recent: Totals::default(),
            trial: None,
            is_warming_up: false,
            rival: None,
            until_trial: FIRST_GAP_NANOSECONDS,
            gap: FIRST_GAP_NANOSECONDS,
        }
    }

    /// The events of the trial so far, if there is one.
    pub(super) fn trial_events(&self) -> Option<f64> {
        self.trial.map(|_| self.recent.events)
    }

    /// Whether safe windows are in use, and have either won a trial or lose too little to need one.
    pub(super) fn has_settled_on_windows(&self) -> bool {
        let needs_no_trial = self.recent.elapsed > TRIAL_NANOSECONDS && !self.has_loss();
        !self.speculates
            && self.trial.is_none()
            && (self.gap > FIRST_GAP_NANOSECONDS || needs_no_trial)
    }

    fn has_loss(&self) -> bool {
        self.speculates || self.recent.too_short > SMALL_LOSS * self.recent.elapsed
    }

    /// Takes note that the next trial will cost so many more `nanoseconds`.
    pub(super) fn put_off_trial(&mut self, nanoseconds: f64) {
        let wait = (nanoseconds / PREPARATION_SHARE).min(LONGEST_GAP_NANOSECONDS);
        self.until_trial = self.until_trial.max(wait);
    }

    /// Takes note that LPs have moved. Rates with another placement are no measure for a trial. But one of
    /// dear events compares no rates, and may take longer than a placement lasts.
    pub(super) fn note_move(&mut self, has_other_workers: bool) {
        if has_other_workers || !self.trial.unwrap_or(self.recent).are_dear() {
            self.speculates ^= self.trial.take().is_some();
            (self.recent, self.rival) = Default::default();
            self.until_trial = self.until_trial.max(FIRST_GAP_NANOSECONDS);
        }
    }

    /// Takes the epochs since the last call, and starts or ends a trial.
    pub(super) fn review(&mut self, period: Totals, workers: f64) {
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
            if self.until_trial <= 0.0 && self.has_loss() {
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
                    && self.recent.events >= TRIAL_EVENTS * workers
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs for `milliseconds`, with the events that a safe window and speculation commit in a tenth of one.
    /// Returns the share of the time that it speculated.
    fn run(trials: &mut KindTrials, milliseconds: u32, [safe, speculative]: [f64; 2]) -> f64 {
        let mut periods = 0;
        for _ in 0..10 * milliseconds {
            periods += u32::from(trials.speculates);
            let events = if trials.speculates { speculative } else { safe };
            let (elapsed, busy, too_short) = (1e5, 1.6e5, 2e4);
            trials.review(
                Totals { events, elapsed, busy, useful: busy, too_short, too_long: 0.0 },
                2.0,
            );
        }
        f64::from(periods) / f64::from(10 * milliseconds)
    }

    #[test]
    fn the_faster_kind_runs_nearly_throughout() {
        assert!(run(&mut KindTrials::new(), 1000, [2000.0, 3000.0]) > 0.97);
        assert!(run(&mut KindTrials::new(), 1000, [3000.0, 2000.0]) < 0.03);
    }

    #[test]
    fn a_false_win_is_undone_before_the_next_trial() {
        let mut trials = KindTrials::new();
        run(&mut trials, 5, [2000.0, 3000.0]);
        assert!(trials.speculates && trials.trial.is_none());
        run(&mut trials, 4, [2000.0, 500.0]);
        assert!(!trials.speculates && trials.trial.is_none());
    }
}
