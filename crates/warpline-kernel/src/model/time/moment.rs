//! The part of an event's key that causality respects.

/// A time key and a depth. A child's moment is always later than its parent's, so once no
/// event before a moment is left, none can appear.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Moment {
    pub(crate) time: u64,
    pub(crate) depth: u64,
}

impl Moment {
    pub(crate) const START: Self = Self { time: 0, depth: 0 };
}
