//! How much history a worker may keep.

use crate::history::{Saver, Timeline};
use crate::memory::Gauge;
use crate::{Error, Model};

/// A ring of about this size stays in a core's own cache.
const RING_BYTES: usize = 768 << 10;
const FEWEST_ENTRIES: usize = 1024;
/// Speculation may use one part in this many of the memory that is left. The rest is for the
/// model's growth, and for the error in judging the size of states and events.
const HEADROOM_PARTS: u64 = 8;

pub(super) struct Allowance {
    /// The most entries in the ring.
    pub(super) entries: usize,
    unlimited_entries: usize,
    entry_bytes: usize,
    gauge: Option<Gauge>,
    workers: u64,
}

impl Allowance {
    pub(super) fn new<M: Model, S: Saver<M>>(
        entries: Option<usize>,
        limit: Option<u64>,
        workers: usize,
    ) -> Self {
        let entry_bytes = Timeline::<M, S>::ENTRY_BYTES;
        let entries = entries.unwrap_or((RING_BYTES / entry_bytes).max(FEWEST_ENTRIES));
        let gauge = limit.map(Gauge::new);
        Self { entries, unlimited_entries: entries, entry_bytes, gauge, workers: workers as u64 }
    }

    /// Under a memory limit, shrinks speculation as the process nears it.
    #[inline]
    pub(super) fn review<M: Model>(&mut self, saver: &mut impl Saver<M>) -> Result<(), Error> {
        let Some(gauge) = &mut self.gauge else { return Ok(()) };
        let Some(headroom) = gauge.headroom()? else { return Ok(()) };
        let bytes = headroom / HEADROOM_PARTS / self.workers;
        self.entries = (bytes as usize / self.entry_bytes).clamp(1, self.unlimited_entries);
        // Sparse checkpoints keep a second copy of every state, which needs half of the limit free.
        saver.ration(bytes, headroom < gauge.limit / 2);
        Ok(())
    }
}
