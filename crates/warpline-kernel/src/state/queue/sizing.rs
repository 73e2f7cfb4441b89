//! How wide the calendar's buckets are, and how many its ring has.

use std::mem;

use crate::model::TimeScale;

/// The ring spans this many times the mean wait of an event. By Markov's inequality, at most the
/// inverse share of all events then takes the slow way through the heap.
pub(super) const SPAN: usize = 16;
/// If more than one event in so many takes that way all the same, as time-outs do, the span doubles. It stays
/// below a limit, and as it is for more than so many pending events, since each bucket in use takes a chunk.
const RARELY_FAR: usize = 64;
const LONGER_SPAN: (usize, usize) = (64, 8192);
/// Where short delays mix with long ones, many events are sent into the open bucket. Buckets are then narrowed
/// until the share of those lies within these bounds,
const INSERTED_SHARE: (f64, f64) = (0.02, 0.12);
/// unless they would have fewer events than this, or the pending events would fill more buckets than this.
const FEWEST_IN_NARROW_BUCKET: f64 = 12.0;
const MOST_NARROW_BUCKETS: f64 = 1024.0;
/// Narrow buckets widen again after at most this many reviews in which few events were.
const MOST_QUIET_REVIEWS: u32 = 63;

pub(super) struct Sizing {
    scale: TimeScale,
    /// The ring's span, in mean waits, and how many events have gone beyond it since it was reviewed.
    span: usize,
    pub(super) far_events: usize,
    /// How many times narrower than usual the buckets are.
    narrowing: f64,
    /// The reviews in a row that found few insertions, and how many it takes before the buckets widen.
    quiet_reviews: u32,
    quiet_reviews_needed: u32,
    /// Whether the layout has a span or a narrowing that has since been forgotten.
    pub(super) is_stale: bool,
}

impl Sizing {
    pub(super) fn new(scale: TimeScale) -> Self {
        Self {
            scale,
            span: SPAN,
            far_events: 0,
            narrowing: 1.0,
            quiet_reviews: 0,
            quiet_reviews_needed: 0,
            is_stale: false,
        }
    }

    /// Goes back to the usual sizes, from the next review on.
    pub(super) fn forget(&mut self) {
        let is_stale = self.is_stale || self.span != SPAN || self.narrowing != 1.0;
        *self = Self { is_stale, ..Self::new(self.scale) };
    }

    /// Larger buckets cost less to open, but more events are sent into the open one.
    fn events_per_bucket(&self, pending: usize) -> f64 {
        let usual = (1.5 * (pending as f64).sqrt()).clamp(8.0, 1024.0);
        let fewest = (pending as f64 / MOST_NARROW_BUCKETS).max(FEWEST_IN_NARROW_BUCKET);
        (usual / self.narrowing).max(fewest.min(usual))
    }

    /// Halves the buckets if so many `insertions` into the open one are many for the last `events`, and
    /// doubles them again if they are few. Returns whether that needs a new layout.
    pub(super) fn review_narrowing(
        &mut self,
        (insertions, events): (usize, usize),
        gap: f64,
        pending: usize,
    ) -> bool {
        let (share, width, narrowing) =
            (insertions as f64 / events as f64, self.width(gap, pending), self.narrowing);
        self.quiet_reviews = if share < INSERTED_SHARE.0 { self.quiet_reviews + 1 } else { 0 };
        if share > INSERTED_SHARE.1 {
            self.narrowing *= 2.0;
            // With one fixed short delay, the share jumps between none and many. Widening then waits ever longer.
            self.quiet_reviews_needed = (2 * self.quiet_reviews_needed + 1).min(MOST_QUIET_REVIEWS);
        } else if self.quiet_reviews > self.quiet_reviews_needed {
            (self.narrowing, self.quiet_reviews) = ((narrowing / 2.0).max(1.0), 0);
        }
        let is_changed = self.width(gap, pending) != width;
        if !is_changed {
            self.narrowing = self.narrowing.min(narrowing);
        }
        is_changed
    }

    /// The best width of a bucket. One below a tick would only add empty buckets.
    pub(super) fn width(&self, gap: f64, pending: usize) -> f64 {
        let least = if self.scale == TimeScale::Ticks { 1.0 } else { 0.0 };
        (gap * self.events_per_bucket(pending)).max(least)
    }

    pub(super) fn ring_size(&self, pending: usize) -> usize {
        let span = if pending > LONGER_SPAN.1 { SPAN } else { self.span };
        (span * (pending / self.events_per_bucket(pending) as usize + 1)).next_power_of_two()
    }

    /// Lengthens the span if too many of the last `events` went beyond it. Returns whether a new layout is
    /// needed.
    pub(super) fn review_span(&mut self, events: usize, pending: usize) -> bool {
        let is_short = mem::take(&mut self.far_events) * RARELY_FAR > events
            && self.span < LONGER_SPAN.0
            && pending <= LONGER_SPAN.1;
        self.span *= if is_short { 2 } else { 1 };
        is_short || self.is_stale
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The width after many reviews, where the share of insertions is that of `short` times the width.
    fn settled_width(sizing: &mut Sizing, short: f64) -> f64 {
        for _ in 0..300 {
            let insertions = (1e6 * (short * sizing.width(1.0, 10_000)).min(1.0)) as usize;
            sizing.review_narrowing((insertions, 1_000_000), 1.0, 10_000);
        }
        sizing.width(1.0, 10_000)
    }

    #[test]
    fn a_fixed_short_delay_seldom_causes_a_new_layout() {
        let (mut sizing, mut layouts) = (Sizing::new(TimeScale::Real), 0);
        for _ in 0..1000 {
            let insertions = if sizing.width(1.0, 10_000) > 100.0 { 170 } else { 0 };
            layouts += u32::from(sizing.review_narrowing((insertions, 1000), 1.0, 10_000));
        }
        assert!((1..50).contains(&layouts), "{layouts}");
    }

    #[test]
    fn forgetting_restores_the_usual_sizes_with_one_new_layout() {
        let sizing = &mut Sizing::new(TimeScale::Real);
        let sizes = |sizing: &Sizing| (sizing.width(1.0, 4000), sizing.ring_size(4000));
        let usual = sizes(sizing);
        sizing.far_events = 500;
        assert!(sizing.review_span(1000, 4000) && sizing.review_narrowing((500, 1000), 1.0, 4000));
        assert_ne!(sizes(sizing), usual);
        sizing.forget();
        assert_eq!(sizes(sizing), usual);
        assert!(sizing.review_span(1000, 4000));
        sizing.is_stale = false;
        sizing.forget();
        assert!(!sizing.review_span(1000, 4000));
    }

    #[test]
    fn buckets_narrow_only_as_far_and_as_long_as_that_helps() {
        let sizing = &mut Sizing::new(TimeScale::Real);
        assert_eq!(settled_width(sizing, 0.0), 150.0);
        assert_eq!(settled_width(sizing, 0.002), 37.5);
        assert_eq!(settled_width(sizing, 1.0), FEWEST_IN_NARROW_BUCKET);
        assert_eq!(settled_width(sizing, 0.0), 150.0);
    }
}
