//! What a cell counts, and the results computed from all cells' counts.

use serde::{Deserialize, Serialize};
use warpline::Results;

use super::station::Grant;
use crate::figures::record_mean;

/// The fields are the save format. The durations and powers are sums and not
/// [`warpline::stats::Tally`]s, because a save has no variance or extremes to build one from.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Counters {
    /// Calls in progress at time zero. They do not count as offered.
    pub(super) initial: u64,
    pub(super) offered: u64,
    pub(super) blocked: u64,
    pub(super) completed: u64,
    /// Calls that came in from a neighbour, dropped ones included.
    pub(super) handoffs: u64,
    pub(super) dropped: u64,
    /// The sum of the durations of the calls in `handoffs`, from dialling to the intended end.
    pub(super) handoff_seconds: f64,
    setups: u64,
    power_limited: u64,
    /// The sum of the powers granted, in dBm.
    power: f64,
}

impl Counters {
    pub(super) fn count_setup(&mut self, grant: &Grant) {
        self.setups += 1;
        self.power_limited += u64::from(grant.power_limited);
        self.power += 10.0 * (grant.power * 1000.0).log10();
    }

    /// Returns the mean duration of the calls handed in, or 0 before the first hand-off.
    pub(super) fn mean_handoff_duration(&self) -> f64 {
        self.handoff_seconds / self.handoffs.max(1) as f64
    }
}

pub(super) fn record(cells: &[(Counters, u32)], results: &mut Results) {
    let counters = cells.iter().map(|(counters, _)| counters);
    let count = |field: fn(&Counters) -> u64| counters.clone().map(field).sum::<u64>();
    let sum = |field: fn(&Counters) -> f64| counters.clone().map(field).sum::<f64>();
    let (offered, blocked) = (count(|cell| cell.offered), count(|cell| cell.blocked));
    let handoffs = count(|cell| cell.handoffs);
    let active: u64 = cells.iter().map(|&(_, active_calls)| u64::from(active_calls)).sum();

    results.record("offered_calls", offered);
    results.record("blocked_calls", blocked);
    record_mean(results, "blocking_probability", blocked as f64, offered);
    results.record("handoffs", handoffs);
    results.record("dropped_handoffs", count(|cell| cell.dropped));
    record_mean(results, "mean_handoff_call_duration", sum(|cell| cell.handoff_seconds), handoffs);
    results.record("initial_calls", count(|cell| cell.initial));
    results.record("completed_calls", count(|cell| cell.completed));
    results.record("active_calls", active);
    record_mean(results, "mean_power_dbm", sum(|cell| cell.power), count(|cell| cell.setups));
    results.record("power_limited_setups", count(|cell| cell.power_limited));
}
