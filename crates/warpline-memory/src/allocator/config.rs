//! The allocator's options, and the settings that follow from them for one worker thread.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::heap::{HEAPS, Heap};
use super::segment::{UNIT_BYTES, UNITS};
use super::system::HUGE_PAGE_BYTES;
use crate::geometry::Geometry;

/// A heap may keep this much free memory resident, or as much as it has in use.
const IDLE_BYTES: usize = 8 << 20;
/// Under a memory limit, free memory and half-used huge pages may each take up to the limit divided
/// by this.
const LIMIT_PARTS: u64 = 16;

/// Which of the allocator's techniques a run uses.
#[derive(Clone, Copy, Debug)]
pub struct AllocatorOptions {
    /// Whether intensive and mild data are kept in different segments.
    pub separation: bool,
    /// Whether to ask the system for huge pages.
    pub huge_pages: bool,
    /// Whether each worker starts allocating at different cache sets.
    pub offset: bool,
    /// Whether [`copy`](crate::copy()) may bypass the cache.
    pub streaming: bool,
    /// The percentage of cache sets that mild data is confined to, if it is confined.
    pub split: Option<u8>,
}

/// A run's [`AllocatorOptions`], worked out for this machine and one worker thread.
#[derive(Clone, Copy, Debug)]
pub struct AllocatorConfig {
    /// The index of this worker's heap.
    pub(super) heap: u8,
    /// The unit of a segment from which this worker prefers to allocate, so that workers start at
    /// different cache sets.
    pub(super) first_unit: u32,
    pub(super) separation: bool,
    pub(super) huge_pages: bool,
    /// The units that one side of a heap must use before its new segments get huge pages.
    pub(super) huge_from_units: usize,
    /// With a split, the bit set of the units in each segment that are for mild data.
    pub(super) mild_units: Option<u64>,
    /// The shortest copy that is written past the cache: one whose source and target fill a core's
    /// cache. A shorter one usually finds its reused target still there.
    pub(crate) streams_from: usize,
    most_idle_bytes: usize,
    /// The run uses `heaps` of the process's `all_heaps`, from `first_heap` on.
    heaps: usize,
    first_heap: usize,
    all_heaps: usize,
    /// The units over which the workers' starts are spread.
    spread: usize,
}

impl AllocatorConfig {
    /// The configuration of a run's first thread. Returns `None` if there are no `options`, which
    /// means the system's allocator. `limit` is the run's memory limit in bytes. More heaps than
    /// cores would only hold more memory, so spare threads share them.
    pub fn new(
        options: Option<AllocatorOptions>,
        threads: usize,
        cores: usize,
        limit: Option<u64>,
    ) -> Option<Self> {
        if limit.is_some() {
            // Idle memory from earlier runs would count against the limit.
            Heap::shrink_all();
        }
        let (options, geometry) = (options?, Geometry::get());
        let heaps = threads.min(cores).clamp(1, HEAPS);
        let slack = limit.map_or(usize::MAX, |limit| (limit / LIMIT_PARTS) as usize / heaps);
        // Cache sets follow physical addresses, which match virtual ones only within a huge page.
        let period = 1 << (geometry.period.min(HUGE_PAGE_BYTES) / UNIT_BYTES).max(2).ilog2();
        Some(Self {
            heap: 0,
            first_unit: 0,
            separation: options.separation,
            huge_pages: options.huge_pages && slack >= 2 * HUGE_PAGE_BYTES,
            huge_from_units: threads.div_ceil(heaps).saturating_mul(HUGE_PAGE_BYTES / UNIT_BYTES),
            mild_units: options.split.map(|percent| mild_units(period, percent.into())),
            streams_from: if options.streaming { geometry.core_bytes / 2 } else { usize::MAX },
            most_idle_bytes: slack,
            heaps,
            first_heap: 0,
            all_heaps: cores.clamp(1, HEAPS),
            spread: if options.offset { period as usize } else { 0 },
        })
    }

    /// Offsets the run's heaps by the calling thread, so that runs which different threads start,
    /// as in a parameter sweep, do not contend for the same heaps.
    pub fn for_this_caller(self) -> Self {
        // Relaxed: it only spreads the load.
        static CALLERS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static CALLER: usize = CALLERS.fetch_add(1, Ordering::Relaxed));
        Self { first_heap: CALLER.with(|caller| caller * self.heaps), ..self }.for_worker(0)
    }

    /// The same configuration, with the heap and the starting offset of the run's `worker`.
    pub fn for_worker(self, worker: usize) -> Self {
        let turn = worker % self.heaps;
        let heap = ((self.first_heap + turn) % self.all_heaps) as u8;
        Self { heap, first_unit: (turn * self.spread / self.heaps) as u32, ..self }
    }

    /// Whether intensive and mild data have their own cache sets.
    #[inline]
    pub fn is_split(self) -> bool {
        self.mild_units.is_some()
    }

    /// How much free memory a heap with `used` bytes in use may keep resident.
    pub(super) fn idle_bytes(&self, used: usize) -> usize {
        used.max(IDLE_BYTES).min(self.most_idle_bytes)
    }
}

/// The bit set of mild units in a split segment: the last `percent` of every `period` units. Each
/// side gets at least one unit of each period.
fn mild_units(period: u32, percent: u32) -> u64 {
    let mild = ((period * percent + 50) / 100).clamp(1, period - 1);
    (0..UNITS).filter(|unit| unit % period >= period - mild).map(|unit| 1 << unit).sum()
}
