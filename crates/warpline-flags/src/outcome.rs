//! A run's outcome without the model's types, so that the code that shows it is compiled once.

use serde::Serialize;
use warpline_kernel::stats::TimeSeries;
use warpline_kernel::{
    CriticalPath, Digest, Model, Report, Results, Statistics, StopReason, Timestamp,
};

/// The facts about a run that its [`Report`] does not hold.
#[derive(Serialize)]
pub(crate) struct RunInfo {
    #[serde(skip)]
    pub(crate) model: String,
    pub(crate) engine: String,
    pub(crate) seed: u64,
    pub(crate) lps: u32,
}

/// A [`Report`] without its states.
pub(crate) struct Outcome {
    pub(crate) results: Results,
    pub(crate) series: Vec<TimeSeries>,
    pub(crate) stop_reason: StopReason,
    pub(crate) end_time: Timestamp,
    pub(crate) committed_events: u64,
    pub(crate) digest: Option<Digest>,
    pub(crate) critical_path: Option<CriticalPath>,
    pub(crate) statistics: Statistics,
}

impl Outcome {
    /// The committed events, less those from before the save point of a resumed run.
    pub(crate) fn new_events(&self) -> u64 {
        self.committed_events - self.statistics.resumed_events
    }
}

impl<M: Model> From<Report<M>> for Outcome {
    fn from(report: Report<M>) -> Self {
        Self {
            results: report.results,
            series: report.series,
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
pub(crate) fn speedups(path: &CriticalPath) -> impl DoubleEndedIterator<Item = (usize, f64)> {
    (1..=10).map(|doublings| (1 << doublings, path.speedup(1 << doublings)))
}
