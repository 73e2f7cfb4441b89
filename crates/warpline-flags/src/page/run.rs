//! The data that the page is built from.

use warpline_kernel::internal::Recording;

use crate::flags::Flags;
use crate::outcome::{Outcome, RunInfo};

/// All that is known about a run.
pub(crate) struct Run<'a> {
    pub(crate) flags: &'a Flags,
    pub(crate) info: &'a RunInfo,
    pub(crate) outcome: &'a Outcome,
    pub(crate) recording: &'a Recording,
}

impl Run<'_> {
    pub(super) fn is_parallel(&self) -> bool {
        self.outcome.statistics.threads > 1
    }
}
