//! The first record: which run this is, and how far it has come.

use serde::{Deserialize, Serialize};

use super::marks::Mark;
use crate::StopReason;
use crate::portable::Facts;

/// The fields and their order are the file format.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) facts: Facts,
    pub(super) position: Position,
    pub(super) stdout: Option<Mark>,
    pub(super) files: Vec<Mark>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Position {
    pub(super) ending: Ending,
    pub(super) committed_events: u64,
    /// The rank of the last committed event's time.
    pub(super) latest: u64,
    pub(super) observations: u64,
}

/// Only a run that ended by itself stays ended.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Ending {
    Open,
    Exhausted,
    Stopped,
    AllDone,
}

impl Ending {
    pub(super) fn of(reason: StopReason) -> Self {
        match reason {
            StopReason::Until | StopReason::Interrupted => Self::Open,
            StopReason::Exhausted => Self::Exhausted,
            StopReason::Stopped => Self::Stopped,
            StopReason::AllDone => Self::AllDone,
        }
    }

    pub(super) fn reason(self) -> Option<StopReason> {
        match self {
            Self::Open => None,
            Self::Exhausted => Some(StopReason::Exhausted),
            Self::Stopped => Some(StopReason::Stopped),
            Self::AllDone => Some(StopReason::AllDone),
        }
    }
}
