//! The time and depth of an event: the part of its key that always grows from cause to effect.

/// A time key, and a depth that counts the zero-delay sends leading to the event. An event's moment
/// is always later than that of the event that sent it. So once no event before some moment is
/// left, none can appear.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Moment {
    pub(crate) time: u64,
    pub(crate) depth: u64,
}

impl Moment {
    /// The same as `self > other`, with one branch.
    #[inline(always)]
    pub(crate) fn is_after(self, other: Self) -> bool {
        let joined = |moment: Self| u128::from(moment.time) << 64 | u128::from(moment.depth);
        joined(self) > joined(other)
    }

    pub(crate) const START: Self = Self { time: 0, depth: 0 };
}
