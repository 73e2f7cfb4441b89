//! Which events belong to the open epoch.
//!
//! Any partition may cut an epoch short at one of its events, and tells all others. Whatever they have
//! run beyond the cut is undone. That one mechanism gives exact stops, faults and ends, frees a
//! stuck handler, and bounds the history. A cut is never taken back: if its event is cancelled, the
//! epoch has merely been shorter than it might have been.

use crate::model::{Envelope, Model, Moment};

/// Where an epoch ends, relative to an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Cut {
    Before,
    Through,
    /// The events of the same time and depth all stay in the epoch.
    ThroughMoment,
}

pub(crate) struct Limit<M: Model> {
    /// No event at this time or later is in the epoch.
    end: u64,
    /// Every event before this time is.
    boundary: u64,
    last_moment: Option<Moment>,
    /// The event at the earliest other cut, and whether it is in the epoch.
    last_event: Option<(Envelope<M>, bool)>,
    /// Whether it has moved since the partition last undid what lies beyond it.
    pub(super) has_moved: bool,
}

impl<M: Model> Limit<M> {
    pub(super) fn new(end: u64) -> Self {
        Self { end, boundary: end, last_moment: None, last_event: None, has_moved: false }
    }

    #[inline]
    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    #[inline]
    pub(crate) fn boundary(&self) -> u64 {
        self.boundary
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.last_moment.is_some() || self.last_event.is_some()
    }

    #[inline]
    pub(crate) fn admits(&self, event: &Envelope<M>) -> bool {
        event.key.time < self.boundary || (event.key.time < self.end && self.admits_tie(event))
    }

    #[inline(never)]
    fn admits_tie(&self, event: &Envelope<M>) -> bool {
        self.last_moment.is_none_or(|last| event.moment() <= last)
            && self.last_event.as_ref().is_none_or(|(last, is_in)| {
                if *is_in { !last.precedes(event) } else { event.precedes(last) }
            })
    }

    /// Returns whether that has moved the limit.
    #[cold]
    pub(super) fn lower(&mut self, cut: Cut, event: &Envelope<M>) -> bool {
        let is_same_event = |last: &(Envelope<M>, bool)| last.0 == *event;
        let is_lower = match cut {
            Cut::Before => self.admits(event),
            Cut::Through => {
                self.admits(event) && !self.last_event.as_ref().is_some_and(is_same_event)
            }
            Cut::ThroughMoment => self.admits(event) && self.last_moment != Some(event.moment()),
        };
        if is_lower {
            match cut {
                Cut::ThroughMoment => self.last_moment = Some(event.moment()),
                _ => self.last_event = Some((event.clone(), cut == Cut::Through)),
            }
            (self.boundary, self.end, self.has_moved) = (event.key.time, event.key.time + 1, true);
        }
        is_lower
    }
}
