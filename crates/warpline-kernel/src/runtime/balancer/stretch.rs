//! The phases over which one rate is measured.

use super::gain;
use crate::state::Counts;

/// A stretch is stalled if a thread was off its core for this share of it.
const STALLED_SHARE: f64 = 0.15;
/// It is wasteful if this share of its busy time went into rollbacks.
const WASTEFUL_SHARE: f64 = 0.3;
/// Threads share the load if none has more than this many times the mean.
const EVEN_LOAD: f64 = 1.25;
/// With fewer events than this, idle threads may only be slow to start.
const TELLING_EVENTS: u64 = 1024;

#[derive(Default)]
pub(super) struct Stretch {
    pub(super) counts: Vec<Counts>,
    pub(super) seconds: f64,
    pub(super) stalled_seconds: f64,
}

impl Stretch {
    /// Whether a thread lost its core for so long that the rate says little of the layout.
    pub(super) fn is_stalled(&self) -> bool {
        self.stalled_seconds > STALLED_SHARE * self.seconds
    }

    /// Whether rollbacks took so much of it that no stall or warming up explains its rate.
    pub(super) fn is_wasteful(&self) -> bool {
        let all = Counts::sum(&self.counts);
        all.wasted_nanoseconds as f64 > WASTEFUL_SHARE * all.busy_nanoseconds as f64
            && !self.is_stalled()
    }

    pub(super) fn events(&self) -> f64 {
        self.counts.iter().map(Counts::net_events).sum::<u64>() as f64
    }

    /// The useful time of one event.
    pub(super) fn event_nanoseconds(&self) -> f64 {
        Counts::sum(&self.counts).useful_nanoseconds() as f64 / self.events()
    }

    /// Whether it is plain at once that threads cannot work: they keep reaching into each other, or they
    /// share the load and yet are together no busier than one would be.
    pub(super) fn is_hopeless(&self) -> bool {
        let all = Counts::sum(&self.counts);
        let take_turns = self.counts.len() > 1
            && all.processed_events >= TELLING_EVENTS
            && (all.busy_nanoseconds as f64) < 1e9 * (self.seconds - self.stalled_seconds)
            && self.times().iter().all(|&time| time < EVEN_LOAD);
        take_turns || gain::is_crossed(&all)
    }

    /// The share of the time that threads would be idle if all events took equally long.
    pub(super) fn idle_by_events(&self) -> f64 {
        let most = self.counts.iter().map(Counts::net_events).max().unwrap_or(0).max(1);
        1.0 - self.events() / self.counts.len() as f64 / most as f64
    }

    /// Each thread's time over the mean.
    pub(super) fn times(&self) -> Vec<f64> {
        let time =
            |counts: &Counts| (counts.useful_nanoseconds() + counts.copying_nanoseconds) as f64;
        let mean = (self.counts.iter().map(time).sum::<f64>() / self.counts.len() as f64).max(1.0);
        self.counts.iter().map(|counts| time(counts) / mean).collect()
    }
}
