//! Recognising the epochs in which dear logs are cleared and their LPs are copied anew.
//!
//! Both [kinds](super::kind) of epoch pay for that, but more seldom than a trial lasts. So it would decide the trial
//! that it falls into, and would lower the rate that any other trial has to beat. Where safe windows can do without
//! logs, only speculation pays, and all its periods are charged the mean cost.

use super::kind::RECENT_NANOSECONDS;

/// The copying is over when it takes less than this share of an epoch, or this much of its largest share.
const COPYING_OVER: (f64, f64) = (0.06, 0.33);
/// The mean cost is over about this many nanoseconds, which hold several renewals.
const MEAN_NANOSECONDS: f64 = 200e6;

#[derive(Clone, Default)]
pub(super) struct LogRenewal {
    /// While LPs are copied anew: the largest share of an epoch that this has taken.
    peak: Option<f64>,
    /// Whether the present period has had such an epoch.
    is_in_period: bool,
    /// The nanoseconds that may still be excused. Other periods earn them, so a cost that never ends does count.
    credit: f64,
    /// The events and the nanoseconds of recent periods with logs: of the ordinary ones, and of the excused ones.
    sums: [(f64, f64); 2],
}

impl LogRenewal {
    /// Takes whether dear logs `were_cleared` for an epoch, and the `share` of it that went into checkpoints.
    pub(super) fn add_epoch(&mut self, were_cleared: bool, share: f64) {
        let peak = if were_cleared { Some(share) } else { self.peak.map(|peak| peak.max(share)) };
        self.peak = peak.filter(|peak| share > COPYING_OVER.0.max(COPYING_OVER.1 * peak));
        self.is_in_period |= were_cleared || self.peak.is_some();
    }

    /// Ends a period of so many `nanoseconds`, and returns whether it says nothing of its kind of epoch.
    pub(super) fn excuses(&mut self, nanoseconds: f64) -> bool {
        let is_excused = std::mem::take(&mut self.is_in_period) && self.credit > 0.0;
        let change = if is_excused { -nanoseconds } else { nanoseconds };
        self.credit = (self.credit + change).clamp(0.0, RECENT_NANOSECONDS);
        is_excused
    }

    /// Takes a period with logs.
    pub(super) fn add_cost(&mut self, is_excused: bool, events: f64, nanoseconds: f64) {
        let kept = MEAN_NANOSECONDS / (MEAN_NANOSECONDS + nanoseconds);
        self.sums = self.sums.map(|sum| (sum.0 * kept, sum.1 * kept));
        let sum = &mut self.sums[usize::from(is_excused)];
        *sum = (sum.0 + events, sum.1 + nanoseconds);
    }

    /// How many times as long events take with the renewals as without them.
    pub(super) fn slowdown(&self) -> f64 {
        let [ordinary, excused] = self.sums;
        let slowdown =
            (ordinary.1 + excused.1) / (ordinary.0 + excused.0) * ordinary.0 / ordinary.1;
        if slowdown > 1.0 { slowdown } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which of these epochs of 1 ms are excused. Each is a period, and has a share of copying.
    fn excused(epochs: impl Iterator<Item = (bool, f64)>) -> Vec<bool> {
        let mut renewal = LogRenewal::default();
        let excuses = |(were_cleared, share)| {
            renewal.add_epoch(were_cleared, share);
            renewal.excuses(1e6)
        };
        epochs.map(excuses).collect()
    }

    #[test]
    fn only_a_clearing_and_the_copying_after_it_are_excused() {
        let shares = [0.1, 0.4, 0.1, 0.1, 0.1, 0.3, 0.6, 0.3, 0.1, 0.4];
        let epochs = (0..).zip(shares).map(|(epoch, share)| (epoch == 5, share));
        assert_eq!(excused(epochs), Vec::from_iter((0..10).map(|epoch| (5..8).contains(&epoch))));
    }

    #[test]
    fn the_slowdown_is_the_time_that_renewals_add() {
        let mut renewal = LogRenewal::default();
        assert_eq!(renewal.slowdown(), 1.0);
        // Every fifth period takes twice as long for its events.
        for period in 1..=1000 {
            let is_excused = period % 5 == 0;
            renewal.add_cost(is_excused, 1000.0, if is_excused { 2e6 } else { 1e6 });
        }
        assert!((renewal.slowdown() - 1.2).abs() < 0.01);
    }

    #[test]
    fn copying_that_never_ends_still_leaves_half_of_the_time_to_trials() {
        let excused = excused((0..1000).map(|epoch| (epoch == 100, 0.5)));
        assert!(excused[100..].iter().filter(|&&is_excused| !is_excused).count() > 400);
    }
}
