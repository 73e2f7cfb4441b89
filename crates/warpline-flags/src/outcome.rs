//! What a run came to, free of the model's types, so that the code that shows it exists once.

use serde::Serialize;

use warpline_kernel::{
    CriticalPath, Digest, Model, Report, Results, Statistics, StopReason, Timestamp,
};

/// What a report does not say about its run.
#[derive(Serialize)]
pub(super) struct Setup {
    #[serde(skip)]
    pub(super) model: String,
    pub(super) engine: String,
    pub(super) seed: u64,
    pub(super) lps: u32,
}

/// A [`Report`] without its states.
pub(super) struct Outcome {
    pub(super) results: Results,
    pub(super) stop_reason: StopReason,
    pub(super) end_time: Timestamp,
    pub(super) committed_events: u64,
    pub(super) digest: Option<Digest>,
    pub(super) critical_path: Option<CriticalPath>,
    pub(super) statistics: Statistics,
}

impl Outcome {
    /// The committed events, less those from before the save point of a resumed run.
    pub(super) fn new_events(&self) -> u64 {
        self.committed_events - self.statistics.resumed_events
    }
}

impl<M: Model> From<Report<M>> for Outcome {
    fn from(report: Report<M>) -> Self {
        Self {
            results: report.results,
            stop_reason: report.stop_reason,
            end_time: report.end_time.into(),
            committed_events: report.committed_events,
            digest: report.digest,
            critical_path: report.critical_path,
            statistics: report.statistics,
        }
    }
}

/// The most speed-up on 2, 4, ... 1,024 cores.
pub(super) fn speedups(path: &CriticalPath) -> impl DoubleEndedIterator<Item = (usize, f64)> {
    (1..=10).map(|doublings| (1 << doublings, path.speedup(1 << doublings)))
}
