//! The first record: which run this is, and how far it has come.

use serde::{Deserialize, Serialize};

use super::marks::Mark;
use crate::model::portable::Facts;
use crate::run::StopReason;

/// The fields and their order are the file format.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) facts: Facts,
    pub(super) position: Position,
    pub(super) stdout: Option<Mark>,
    pub(super) files: Vec<Mark>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::run) struct Position {
    pub(in crate::run) ending: Ending,
    pub(in crate::run) committed_events: u64,
    /// The time key of the last committed event.
    pub(in crate::run) latest: u64,
    pub(in crate::run) observations: u64,
}

/// Whether and why the saved run had ended. A run that reached `until` or was interrupted is
/// `Open`, and goes on when resumed. The others stay ended.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::run) enum Ending {
    Open,
    Exhausted,
    Stopped,
    AllDone,
}

impl Ending {
    pub(in crate::run) fn of(reason: StopReason) -> Self {
        match reason {
            StopReason::Until | StopReason::Interrupted => Self::Open,
            StopReason::Exhausted => Self::Exhausted,
            StopReason::Stopped => Self::Stopped,
            StopReason::AllDone => Self::AllDone,
        }
    }

    pub(in crate::run) fn reason(self) -> Option<StopReason> {
        match self {
            Self::Open => None,
            Self::Exhausted => Some(StopReason::Exhausted),
            Self::Stopped => Some(StopReason::Stopped),
            Self::AllDone => Some(StopReason::AllDone),
        }
    }
}
