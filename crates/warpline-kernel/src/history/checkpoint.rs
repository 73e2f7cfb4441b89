//! When and how states are saved.

use std::mem;
use std::num::NonZeroU32;

use super::Entry;
use crate::Model;
use crate::model::Counters;
use crate::time::Envelope;

/// How often a speculating engine copies an LP's state. To undo an event between two copies, it
/// goes back to the earlier one and silently runs the events after it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Checkpoints {
    /// Each LP's interval follows the measured costs of copying, running and rolling back.
    #[default]
    Adaptive,
    /// Before every Nth event of an LP, and before the first one after a rollback.
    Every(NonZeroU32),
}

/// What a worker has measured lately.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    pub(crate) nanoseconds_per_event: f64,
    pub(crate) events: u64,
    pub(crate) rollbacks: u64,
}

/// A checkpoint, and the committed events to coast over from it.
pub(crate) type Trailhead<'a, M> = (&'a <M as Model>::State, Counters, &'a [Envelope<M>]);

/// A way to keep checkpoints. The engine is compiled once for each, so the choice costs nothing.
pub(crate) trait Saver<M: Model>: Send {
    /// What each history entry holds.
    type Saved: Send;
    /// If not, the engine must run only events that are safe.
    const CAN_UNDO: bool = true;

    /// Called before each event of the LP in `slot`.
    fn save(&mut self, slot: usize, state: &M::State) -> Self::Saved;

    /// Says that the LP in `slot` will soon have an event.
    #[inline(always)]
    fn prefetch(&self, _slot: usize) {}

    /// Makes the next entry of the LP in `slot` a checkpoint.
    fn save_next(&mut self, _slot: usize) {}

    /// Says that the next event of the LP in `slot` is safe, and so needs no checkpoint of its own.
    fn skip_next(&mut self, _slot: usize) {}

    /// Called once for each rollback, with the earliest undone entry. Moves its checkpoint into
    /// `state`, or returns false if it has none.
    fn restore(&mut self, slot: usize, saved: &mut Self::Saved, state: &mut M::State) -> bool;

    fn checkpoint(saved: &Self::Saved) -> Option<&M::State>;

    /// The LP's newest checkpoint that has left the ring, and its events that have left since.
    fn committed_checkpoint(&self, _slot: usize) -> Option<Trailhead<'_, M>> {
        None
    }

    /// Takes the entries that leave the ring, in order.
    fn retire(&mut self, _fossils: impl Iterator<Item = Entry<M, Self::Saved>>) {}

    /// How many checkpoints it has taken, after `events` calls of `save`.
    fn taken(&self, events: u64) -> u64;

    fn adapt(&mut self, _costs: Costs) {}

    /// Limits the checkpoints in the ring to about `bytes`; if `frugal`, none outside it is kept.
    fn ration(&mut self, _bytes: u64, _frugal: bool) {}

    /// About how much the checkpoints in the ring hold outside their entries.
    fn bytes(&self) -> u64 {
        0
    }

    /// Whether the checkpoints in the ring have used up their ration.
    fn is_full(&self) -> bool {
        false
    }
}

/// Copies the state into every entry.
pub(crate) struct Copied;

impl Copied {
    /// A small state that owns nothing is copied in less time than it takes to decide not to.
    pub(crate) const fn suits<M: Model>() -> bool {
        !mem::needs_drop::<M::State>() && size_of::<M::State>() <= 128
    }
}

impl<M: Model> Saver<M> for Copied {
    type Saved = M::State;

    #[inline(always)]
    fn save(&mut self, _slot: usize, state: &M::State) -> M::State {
        state.clone()
    }

    fn restore(&mut self, _slot: usize, saved: &mut M::State, state: &mut M::State) -> bool {
        mem::swap(saved, state);
        true
    }

    fn checkpoint(saved: &M::State) -> Option<&M::State> {
        Some(saved)
    }

    fn taken(&self, events: u64) -> u64 {
        events
    }
}

/// Saves nothing, for the conservative engine.
pub(crate) struct Unsaved;

impl<M: Model> Saver<M> for Unsaved {
    type Saved = ();
    const CAN_UNDO: bool = false;

    fn save(&mut self, _slot: usize, _state: &M::State) {}

    fn restore(&mut self, _slot: usize, _saved: &mut (), _state: &mut M::State) -> bool {
        false
    }

    fn checkpoint(_saved: &()) -> Option<&M::State> {
        None
    }

    fn taken(&self, _events: u64) -> u64 {
        0
    }
}
