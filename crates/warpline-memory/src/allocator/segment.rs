//! Segments of address space, cut into spans of equal blocks.
//!
//! All bookkeeping lies outside the segment, in bitmaps. Freeing a checkpoint therefore does not
//! pull it into the cache, and blocks are handed out in address order, which suits the prefetcher.

use std::alloc::System;

use allocator_api2::vec::Vec;

use super::class::SpanLayout;
use super::directory;
use super::huge_pages::HUGE_PAGES;
use super::system::{self, Mapping};
use crate::access::Access;

pub(super) const UNIT_BYTES: usize = 64 << 10;
/// The units in a segment. There are 64, so that a set of them is the bits of a `u64`.
pub(super) const UNITS: u32 = u64::BITS;
pub(super) const SEGMENT_BYTES: usize = UNITS as usize * UNIT_BYTES;

#[inline(always)]
pub(super) fn unit_of(address: usize) -> u32 {
    (address % SEGMENT_BYTES / UNIT_BYTES) as u32
}

/// The bit set of `count` consecutive units from `first` on.
pub(super) fn run(first: u32, count: u32) -> u64 {
    u64::MAX >> (UNITS - count) << first
}

/// The bit set of the positions in `units` at which `count` consecutive units are set.
pub(super) fn run_starts(units: u64, count: u32) -> u64 {
    (1..count).fold(units, |starts, shift| starts & units >> shift)
}

/// A span's segment in its heap, and its first unit there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SpanId {
    pub(super) segment: u32,
    pub(super) unit: u32,
}

#[derive(Clone)]
#[repr(C)] // so that the counts share a cache line with the first words of `taken`
pub(super) struct Span {
    /// Its neighbours among the spans of its class that have a free block.
    pub(super) previous: Option<SpanId>,
    pub(super) next: Option<SpanId>,
    pub(super) free_blocks: u32,
    /// No earlier word of `taken` has a clear bit.
    first_word: u32,
    /// One bit for each block, set while the block is allocated.
    taken: [u64; UNIT_BYTES / 16 / 64],
}

impl Span {
    const UNUSED: Self =
        Self { previous: None, next: None, free_blocks: 0, first_word: 0, taken: [0; 64] };

    /// Puts the addresses of its lowest free blocks at the end of `blocks`, lowest last, and
    /// returns how many entries at the front stay unfilled.
    #[inline]
    pub(super) fn take(
        &mut self,
        start: usize,
        layout: &SpanLayout,
        blocks: &mut [usize],
    ) -> usize {
        let left = blocks.len().saturating_sub(self.free_blocks as usize);
        self.free_blocks -= (blocks.len() - left) as u32;
        let mut word = self.first_word as usize;
        let mut bits = self.taken[word];
        for block in blocks[left..].iter_mut().rev() {
            while bits == u64::MAX {
                self.taken[word] = bits;
                word += 1;
                bits = self.taken[word];
            }
            *block = start + (word * 64 + bits.trailing_ones() as usize) * layout.bytes;
            bits |= bits + 1;
        }
        (self.taken[word], self.first_word) = (bits, word as u32);
        left
    }

    #[inline]
    pub(super) fn put(&mut self, offset: usize, layout: &SpanLayout) {
        let block = ((offset as u64 * layout.reciprocal) >> 32) as u32;
        self.taken[block as usize / 64] &= !(1 << (block % 64));
        self.first_word = self.first_word.min(block / 64);
        self.free_blocks += 1;
    }
}

pub(super) struct Segment {
    mapping: Mapping,
    mild_units: u64,
    free_units: u64,
    /// Free units that have been used, and so are still resident.
    pub(super) idle_units: u64,
    /// For each unit in use, where its span begins.
    pub(super) first_units: [u8; UNITS as usize],
    /// The spans, each at the index of its first unit.
    pub(super) spans: Vec<Span, System>,
}

impl Segment {
    pub(super) fn new(heap: u8, index: usize, mild_units: u64, is_huge: bool) -> Option<Self> {
        let mut spans = Vec::new_in(System);
        spans.try_reserve_exact(UNITS as usize).ok()?;
        let mut mapping = Mapping::new(SEGMENT_BYTES)?;
        directory::insert(mapping.start(), heap, index, mild_units).then_some(())?;
        spans.resize(UNITS as usize, Span::UNUSED);
        if is_huge {
            system::advise_huge_pages(mapping.start(), SEGMENT_BYTES);
            HUGE_PAGES.add_fault(mapping.time_first_fault());
        }
        let first_units = [0; UNITS as usize];
        Some(Self { mapping, mild_units, free_units: u64::MAX, idle_units: 0, first_units, spans })
    }

    #[inline]
    pub(super) fn address(&self, unit: u32) -> usize {
        self.mapping.start() + unit as usize * UNIT_BYTES
    }

    pub(super) fn is_empty(&self) -> bool {
        self.free_units == u64::MAX
    }

    /// The bit set of the free units on one side.
    pub(super) fn room(&self, access: Access) -> u64 {
        self.free_units & if access == Access::Mild { self.mild_units } else { !self.mild_units }
    }

    /// Makes free units a span, and returns how many of them were idle.
    pub(super) fn open_span(&mut self, unit: u32, layout: &SpanLayout) -> u32 {
        let units = run(unit, layout.units);
        let reused = (self.idle_units & units).count_ones();
        self.free_units &= !units;
        self.idle_units &= !units;
        self.first_units[unit as usize..][..layout.units as usize].fill(unit as u8);
        self.spans[unit as usize].free_blocks = layout.blocks;
        reused
    }

    /// Frees the units of a span that has no block in use.
    pub(super) fn close_span(&mut self, unit: u32, layout: &SpanLayout) {
        self.free_units |= run(unit, layout.units);
        self.idle_units |= run(unit, layout.units);
    }

    pub(super) fn discard_idle_units(&mut self) {
        while self.idle_units != 0 {
            let first = self.idle_units.trailing_zeros();
            let count = (self.idle_units >> first).trailing_ones();
            self.mapping.discard(first as usize * UNIT_BYTES, count as usize * UNIT_BYTES);
            self.idle_units &= !run(first, count);
        }
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        directory::remove(self.mapping.start());
    }
}
