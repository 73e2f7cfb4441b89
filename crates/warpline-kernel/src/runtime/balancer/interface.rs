//! What the run tells the load balancer, and what it is told to do.

use std::sync::Arc;

use crate::state::Counts;

/// How the LPs are run.
#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Layout {
    /// On one thread, in order.
    Sequential,
    /// On one thread, unsorted: in safe windows, or by speculation.
    Batches,
    /// `owners` has each LP's thread, unless the LPs are where a run would start them.
    Threads { count: usize, owners: Option<Arc<Vec<u32>>> },
}

impl Layout {
    pub(crate) fn threads(&self) -> usize {
        if let Self::Threads { count, .. } = *self { count } else { 1 }
    }
}

/// What the run is to do before its next phase.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) enum Action {
    CarryOn,
    /// Events are timed, unless this says what each counts as.
    StartProfile {
        event_nanoseconds: Option<f32>,
    },
    /// Hand the partitions' profiles to [`LoadBalancer::use_profiles`].
    EndProfile,
    /// Hand each LP's thread to [`LoadBalancer::shift`].
    Shift,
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

impl Permissions {
    /// Between ranks, moving even one LP is dear.
    pub(super) fn shifts(self) -> bool {
        self.threads && self.rebalance
    }
}

/// One phase, and the run so far.
pub(crate) struct Measurement<'a> {
    /// By partition.
    pub(crate) counts: &'a [Counts],
    pub(crate) seconds: f64,
    /// The longest that a thread was off its core.
    pub(crate) stalled_seconds: f64,
    /// The real time since the run began, and the share of its simulated time that has passed, or 0.
    pub(crate) elapsed: f64,
    pub(crate) progress: f64,
    /// What the LPs and the pending events take in place, which is what the cost of moving goes by.
    pub(crate) bytes: usize,
    /// Moving also clears the logs, after which threads take this long to copy their LPs anew.
    pub(crate) recopying_seconds: f64,
    /// Whether an event may own memory, and its size without that.
    pub(crate) has_payloads: bool,
    pub(crate) event_bytes: usize,
    /// Whether one thread can run in safe windows, and whether it can run unsorted by any means.
    pub(crate) has_windows: bool,
    pub(crate) has_batches: bool,
}
