//! What the statistics LP collects, and the results of a run.

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use super::{Datagrid, Node, Role};
use crate::figures::record_mean;

/// How one attempt to commit ended.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub(super) is_commit: bool,
    pub(super) writes: u32,
    /// The time since the transaction's first attempt began.
    pub(super) seconds: f64,
}

/// The fields are the save format. The response times are not a [`warpline::stats::Tally`], because
/// a save has neither their variance nor their minimum to build one from.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) commits: u64,
    aborts: u64,
    writes: u64,
    seconds: f64,
    slowest: f64,
}

impl Tally {
    pub(super) fn count(&mut self, outcome: Outcome) {
        if outcome.is_commit {
            self.commits += 1;
            self.writes += u64::from(outcome.writes);
            self.seconds += outcome.seconds;
            self.slowest = self.slowest.max(outcome.seconds);
        } else {
            self.aborts += 1;
        }
    }
}

pub(super) fn record(model: &Datagrid, snapshot: &Snapshot<Datagrid>, results: &mut Results) {
    let mut nodes = Vec::new();
    for state in snapshot.states() {
        match &state.0 {
            Role::Node(node) => nodes.push(node),
            Role::Statistics(tally) => {
                let &Tally { commits, aborts, writes, seconds, slowest } = tally;
                results.record("commits", commits);
                results.record("aborts", aborts);
                record_mean(results, "abort_probability", aborts as f64, commits + aborts);
                results.record("committed_writes", writes);
                record_mean(results, "mean_response_time", seconds, commits);
                if commits > 0 {
                    results.record("max_response_time", slowest);
                }
            }
        }
    }
    let sum = |field: fn(&Node) -> u64| nodes.iter().copied().map(field).sum::<u64>();
    results.record("client_commits", sum(|node| node.client.tally.commits));
    results.record("client_aborts", sum(|node| node.client.tally.aborts));
    results.record("held_locks", sum(|node| node.store.held_locks()));

    let (mut written, mut diverged) = (0_u64, 0_u64);
    for key in 0..model.parameters.keys() {
        let keys = [key];
        let copies = model.ring.owners(key).filter_map(|node| {
            Some((&nodes[node as usize].store, model.ring.slots_of(node, &keys).next()?))
        });
        let mut values = copies.clone().map(|(store, slot)| store.value(slot));
        let primary = values.next();
        written += u64::from(primary != Some(0));
        // A copy that is locked may still be waiting for the decision.
        let differs = values.any(|value| Some(value) != primary);
        diverged += u64::from(differs && !copies.clone().any(|(store, at)| store.is_locked(at)));
    }
    results.record("written_keys", written);
    results.record("diverged_keys", diverged);
}
