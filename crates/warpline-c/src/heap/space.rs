//! The one range of addresses that holds every LP's heap.
//!
//! An LP sees its heap as offsets. Those from 2^t to 2^(t+1) make up its slot in *tier* t, and a
//! tier has all LPs' slots side by side. So small heaps are packed tightly, large ones have room,
//! and an address depends on nothing but the LP and the offset: a replayed `malloc` returns the same
//! pointer, and a few shifts find a pointer's owner. Only the pages that are used take memory.
#![allow(unsafe_code)]

use std::ops::Range;
use std::{io, ptr};

use super::incremental;
use crate::written_pages::LARGEST_PAGE;

/// The lowest offset, and the size of a slot in the first tier: a pair of cache lines.
pub(super) const FIRST_OFFSET: usize = 128;
/// Where the range is mapped if that is free, so that pointers are the same in every run.
const PREFERRED_BASE: usize = (1_u64 << 43) as usize;
const MOST_BITS: u32 = if usize::BITS < 64 { 30 } else { 46 };
/// A block of at least this size is zeroed by discarding its pages, so unused ones cost nothing.
const LAZY_BYTES: usize = 1 << 20;
/// The part of the range that gets huge pages. A small model fits below it and needs none. Above it,
/// a tier that few LPs use would waste most of each huge page.
const HUGE: Range<usize> = 2 << 20..64 << 20;

/// How the heaps are arranged in the range.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(crate) enum Layout {
    Tiered,
    /// One contiguous slot for each LP, so that no two share a page. It costs three pages for an LP.
    Isolated,
}

/// `struct space` of runtime.h.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Space {
    pub(super) base: usize,
    pub(super) bytes: usize,
    /// Each tier has 2 to this power slots.
    slot_bits: usize,
    pub(super) layout: Layout,
}

unsafe extern "C" {
    static mut warpline_space: Space;
}

impl Space {
    /// Makes room for `lps` empty heaps. Those of an earlier run are gone. They are tiered
    /// in spite of `layout` if there are too few addresses to isolate them.
    ///
    /// # Safety
    /// No run may be going on.
    pub(crate) unsafe fn prepare(lps: u32, layout: Layout, has_huge_pages: bool) -> io::Result<()> {
        let mut space = Self::get();
        if space.bytes == 0 {
            space =
                (20..=MOST_BITS).rev().find_map(Self::map).ok_or_else(io::Error::last_os_error)?;
        } else {
            space.advise(0, space.bytes, libc::MADV_DONTNEED);
        }
        space.slot_bits = u64::from(lps).next_power_of_two().ilog2() as usize;
        if space.limit() <= FIRST_OFFSET {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        space.layout = if space.limit() < LARGEST_PAGE { Layout::Tiered } else { layout };
        if has_huge_pages && !space.is_isolated() && space.bytes >= HUGE.end {
            space.advise(HUGE.start, HUGE.len(), libc::MADV_HUGEPAGE);
        }
        // SAFETY: with no run, no other thread uses it.
        unsafe { warpline_space = space };
        Ok(())
    }

    /// Frees what only a run needs. The heaps stay, for `main` to read.
    pub(crate) fn end_run(self) {
        self.open_all();
        incremental::forget_all();
    }

    fn map(bits: u32) -> Option<Self> {
        let (place, bytes) = (ptr::without_provenance_mut(PREFERRED_BASE), 1 << bits);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without `MAP_FIXED`, a new mapping replaces nothing.
        let base =
            unsafe { libc::mmap(place, bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        let space =
            Self { base: base.expose_provenance(), bytes, slot_bits: 0, layout: Layout::Tiered };
        (base != libc::MAP_FAILED).then_some(space).inspect(|space| {
            space.advise(0, bytes, libc::MADV_DONTDUMP);
        })
    }

    fn advise(self, start: usize, bytes: usize, advice: libc::c_int) -> bool {
        let start = ptr::with_exposed_provenance_mut(self.base + start);
        // SAFETY: the range is in the mapping, and callers discard only what they own.
        unsafe { libc::madvise(start, bytes, advice) == 0 }
    }

    #[inline(always)]
    pub(crate) fn get() -> Self {
        // SAFETY: it changes only between runs.
        unsafe { warpline_space }
    }

    pub(super) fn range(self) -> Range<usize> {
        self.base..self.base + self.bytes
    }

    /// Every offset is below this.
    pub(super) fn limit(self) -> usize {
        self.bytes >> self.slot_bits
    }

    /// The greatest alignment at which an aligned offset gives an aligned address.
    pub(super) fn alignment(self) -> usize {
        1 << self.base.trailing_zeros()
    }

    #[inline(always)]
    pub(super) fn address(self, lp: u32, offset: usize) -> *mut u8 {
        if self.is_isolated() {
            return ptr::with_exposed_provenance_mut(
                self.base + lp as usize * self.limit() + offset,
            );
        }
        self.tiered_address(lp, offset)
    }

    #[inline(always)]
    pub(super) fn tiered_address(self, lp: u32, offset: usize) -> *mut u8 {
        let tier = offset.ilog2();
        let slot = (1 << self.slot_bits) + lp as usize;
        ptr::with_exposed_provenance_mut(self.base + (slot << tier) + (offset - (1 << tier)))
    }

    /// The LP and the offset of an address.
    #[inline]
    pub(crate) fn locate(self, address: *mut u8) -> Option<(u32, usize)> {
        let place = address.addr().checked_sub(self.base).filter(|&place| place < self.bytes)?;
        if self.is_isolated() {
            return Some(((place / self.limit()) as u32, place % self.limit()));
        }
        let tier = (place >> self.slot_bits).checked_ilog2()?;
        let lp = (place >> tier) - (1 << self.slot_bits);
        Some((lp as u32, 1 << tier | place & ((1 << tier) - 1)))
    }

    /// # Safety
    /// The caller must own the range, which must lie in one slot.
    #[inline]
    pub(super) unsafe fn zero(self, start: *mut u8, bytes: usize) {
        // SAFETY: the parts below are within the caller's range.
        let fill = |from: usize, to: usize| unsafe { start.add(from).write_bytes(0, to - from) };
        if bytes >= LAZY_BYTES {
            let head = start.align_offset(LARGEST_PAGE);
            let pages = (bytes - head) / LARGEST_PAGE * LARGEST_PAGE;
            if self.advise(start.addr() + head - self.base, pages, libc::MADV_DONTNEED) {
                if let Some((lp, offset)) = self.locate(start) {
                    incremental::note_discarded(lp, offset + head..offset + head + pages);
                }
                fill(0, head);
                return fill(head + pages, bytes);
            }
        }
        fill(0, bytes);
    }
}
