//! A logical process (LP): the model's state, and what the engine keeps beside it.

use super::Model;

/// What the engine keeps for an LP, and rolls back with its state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Counters {
    /// The position in the LP's random stream.
    pub(crate) random: u64,
    /// How many events the LP has sent.
    pub(crate) sent: u64,
}

/// An LP. `latest` and `countdown` belong to the partition's rollback history, and are stored here
/// to share a cache line with the state.
pub(crate) struct Lp<M: Model> {
    pub(crate) state: M::State,
    pub(crate) counters: Counters,
    /// The head of the linked list of this LP's logged events and checkpoints, newest first.
    pub(crate) latest: u32,
    /// Counts events down to the LP's next checkpoint, which is due at the history's `floor`. A
    /// value below that floor, such as 0, means that the LP has no history.
    pub(crate) countdown: u32,
}

impl<M: Model> Lp<M> {
    pub(crate) fn new(state: M::State, counters: Counters) -> Self {
        Self { state, counters, latest: 0, countdown: 0 }
    }
}
