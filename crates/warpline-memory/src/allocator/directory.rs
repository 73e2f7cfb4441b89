//! Maps an address to its segment, so that blocks need no header and any thread can free them.
//!
//! The table is direct-mapped, and a segment whose entry is taken is simply not used. An entry is
//! written before the segment's first block is handed out, and cleared after its last has come
//! back. So whoever holds a block reads a constant, and the table needs no lock.

use std::sync::atomic::{AtomicU64, Ordering};

use super::segment::{SEGMENT_BYTES, unit_of};
use crate::access::Access;

/// Segments collide only if they are a multiple of 256 GiB apart.
const ENTRIES: usize = 1 << 16;
const SEGMENT_BITS: u32 = 24;

struct Entry {
    /// From the highest bit down: the segment's number (32 bits), its heap (8 bits), and its index
    /// in that heap (24 bits). 0 if vacant.
    tag: AtomicU64,
    mild_units: AtomicU64,
}

static TABLE: [Entry; ENTRIES] =
    [const { Entry { tag: AtomicU64::new(0), mild_units: AtomicU64::new(0) } }; ENTRIES];

/// The heap, segment and side that a block belongs to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner {
    pub(super) heap: u8,
    pub(super) segment: usize,
    pub(super) access: Access,
}

/// The table entry for `address`, and the number of its segment. Numbers count from 1, so that no
/// address matches a vacant entry.
#[inline(always)]
fn locate(address: usize) -> (&'static Entry, u64) {
    let number = address / SEGMENT_BYTES + 1;
    (&TABLE[number % ENTRIES], number as u64)
}

/// The owner of a live block, or nothing if it came from `malloc`.
#[inline(always)]
pub(super) fn find(address: usize) -> Option<Owner> {
    let (entry, number) = locate(address);
    // Relaxed: the heap's lock, and whatever brought the block to this thread, order these after
    // `insert`. The system orders `remove` before it lets `malloc` have the same addresses.
    let tag = entry.tag.load(Ordering::Relaxed);
    (tag >> 32 == number).then(|| {
        let is_mild = entry.mild_units.load(Ordering::Relaxed) >> unit_of(address) & 1 == 1;
        Owner {
            heap: (tag >> SEGMENT_BITS) as u8,
            segment: tag as usize % (1 << SEGMENT_BITS),
            access: if is_mild { Access::Mild } else { Access::Intensive },
        }
    })
}

/// Registers the segment at `start`. Returns `false` if its entry is taken or its address is too
/// high.
pub(super) fn insert(start: usize, heap: u8, segment: usize, mild_units: u64) -> bool {
    let (entry, number) = locate(start);
    let tag = number << 32 | u64::from(heap) << SEGMENT_BITS | segment as u64;
    // Acquire pairs with the Release in `remove`: the previous segment's readers are done.
    let is_inserted = number >> 32 == 0
        && entry.tag.compare_exchange(0, tag, Ordering::Acquire, Ordering::Relaxed).is_ok();
    if is_inserted {
        // Relaxed: see `find`.
        entry.mild_units.store(mild_units, Ordering::Relaxed);
    }
    is_inserted
}

pub(super) fn remove(start: usize) {
    // Release pairs with the Acquire in `insert`.
    locate(start).0.tag.store(0, Ordering::Release);
}
