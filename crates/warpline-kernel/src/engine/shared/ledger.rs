//! The uncommitted events that one worker has run. They bound its speculation, and tell it which
//! units have something to commit, however rarely those are booked.

use crate::Error;
use crate::memory::Gauge;
use crate::time::Moment;

const MOST_EVENTS: usize = 512;
/// The most in checkpoints and output, when no memory limit asks for less.
const MOST_BYTES: u64 = 16 << 20;
/// Speculation may use one part in this many of the memory that is left.
const HEADROOM_PARTS: u64 = 16;

/// Which events a worker may start.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    Any,
    /// Those within the lookahead of the front of the pool, which will soon commit.
    Front,
    /// Those at GVT, or the worker could hold up the very GVT that it waits for.
    Gvt,
}

struct Line {
    moment: Moment,
    unit: u32,
    /// What the event added to its unit's weight.
    bytes: u64,
}

pub(super) struct Ledger {
    lines: Vec<Line>,
    bytes: u64,
    pub(super) most_events: usize,
    pub(super) most_bytes: u64,
    /// Whether memory is too short for LPs to keep a committed checkpoint.
    pub(super) is_frugal: bool,
    /// The units that have output or checkpoints from before GVT.
    pub(super) due: Vec<u32>,
    gauge: Option<Gauge>,
}

impl Ledger {
    pub(super) fn new(memory_limit: Option<u64>) -> Self {
        Self {
            lines: Vec::new(),
            bytes: 0,
            most_events: MOST_EVENTS,
            most_bytes: MOST_BYTES,
            is_frugal: false,
            due: Vec::new(),
            gauge: memory_limit.map(Gauge::new),
        }
    }

    #[inline]
    pub(super) fn record(&mut self, moment: Moment, unit: usize, bytes: u64) {
        self.bytes += bytes;
        self.lines.push(Line { moment, unit: unit as u32, bytes });
    }

    /// Events that were run far too early can use up the first allowance for a long time, so the
    /// front has a second one.
    #[inline]
    pub(super) fn reach(&self) -> Reach {
        let is_within = |times: usize| {
            self.lines.len() < times * self.most_events
                && self.bytes < times as u64 * self.most_bytes
        };
        match (is_within(1), is_within(2)) {
            (true, _) => Reach::Any,
            (_, true) => Reach::Front,
            _ => Reach::Gvt,
        }
    }

    /// Forgets the events before `gvt`. One with no weight is left for its unit's next booking.
    pub(super) fn advance(&mut self, gvt: Moment) {
        for line in self.lines.extract_if(.., |line| line.moment < gvt) {
            self.bytes -= line.bytes;
            self.due.extend((line.bytes > 0).then_some(line.unit));
        }
    }

    /// Under a memory limit, shrinks speculation as the process nears it.
    #[inline]
    pub(super) fn review(&mut self, workers: usize) -> Result<(), Error> {
        let Some(gauge) = &mut self.gauge else { return Ok(()) };
        if let Some(headroom) = gauge.headroom()? {
            self.most_bytes = (headroom / HEADROOM_PARTS / workers as u64).min(MOST_BYTES);
            self.is_frugal = headroom < gauge.limit / 2;
        }
        Ok(())
    }
}
