//! An LP's heap: `malloc` at stable addresses, in a value that the engine can clone.
//!
//! A heap is either *live*, with its bytes at their addresses, or an *image* that has a copy of
//! them. A clone is an image. When the engine puts one back in an LP's place, the next event loads
//! it, and the live heap that it displaced is never read again.
//!
//! Only block headers lie where the model can damage them, and they are checked before use.
#![allow(unsafe_code)]

mod image;
mod incremental;
mod isolation;
mod page_table;
mod space;
mod spans;

use std::sync::Arc;

use page_table::PageTable;
pub(crate) use space::{Layout, Space};
use spans::Spans;

const HEADER_BYTES: usize = size_of::<Header>();
/// A freed block up to this size goes to the free list (bin) of its size. A larger one leaves the
/// spans, and so is no longer copied.
const LARGEST_BINNED: usize = 1024;
/// Marks the header of an allocated block. No offset is this large.
const ALLOCATED: usize = usize::MAX - 0x5a5a;

#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Header {
    /// Including the header.
    size: usize,
    /// [`ALLOCATED`], or else the offset of the next block in its bin, or 0.
    link: usize,
}

/// The model gave a pointer that is no allocated block, or overwrote a header.
pub(crate) struct Damaged;

/// Only one heap of an LP may be in use at a time, which the engine's hold on the LP ensures.
#[repr(C)]
pub(crate) struct Heap {
    lp: u32,
    is_live: bool,
    spans: Spans,
    /// The offset of the first free block of each size, or 0. It is no `Vec`, so that an LP fits in
    /// two cache lines.
    bins: Box<[usize]>,
    /// The bytes of the flat spans, unless the heap is live.
    image: Vec<u8>,
    /// Those of the paged spans, if the heap is an image that has any.
    pages: Option<Arc<PageTable>>,
}

impl Heap {
    pub(crate) fn new(lp: u32) -> Self {
        Self {
            lp,
            is_live: true,
            spans: Spans::default(),
            bins: Box::default(),
            image: Vec::new(),
            pages: None,
        }
    }

    pub(crate) fn lp(&self) -> u32 {
        self.lp
    }

    /// Prefetches the first block of `lp`, which is most often the LP's state.
    #[inline(always)]
    pub(crate) fn prefetch(lp: u32) {
        let _first = Space::get().tiered_address(lp, space::FIRST_OFFSET);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch never faults, and reads nothing that the program can observe.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch(_first.cast(), _MM_HINT_T0);
        }
    }

    /// A zeroed block, or null if there is no room.
    #[inline]
    pub(crate) fn allocate(&mut self, bytes: usize, alignment: usize) -> Result<*mut u8, Damaged> {
        let space = Space::get();
        let is_possible = bytes < space.limit() && alignment <= space.alignment();
        if !(is_possible && alignment.is_power_of_two()) {
            return Ok(std::ptr::null_mut());
        }
        let size = bytes.max(1).next_multiple_of(HEADER_BYTES) + HEADER_BYTES;
        let start = match self.bins.get(size / HEADER_BYTES) {
            Some(&start) if start != 0 && alignment <= HEADER_BYTES => {
                let header =
                    self.header(start).filter(|it| it.size == size && it.link != ALLOCATED);
                self.bins[size / HEADER_BYTES] = header.ok_or(Damaged)?.link;
                Some(start)
            }
            _ => self.spans.take(size, alignment.max(HEADER_BYTES), space.limit()),
        };
        let Some(start) = start else { return Ok(std::ptr::null_mut()) };
        self.set_header(start, Header { size, link: ALLOCATED });
        let block = space.address(self.lp, start + HEADER_BYTES);
        // SAFETY: the block lies in one of this heap's spans.
        unsafe { space.zero(block, size - HEADER_BYTES) };
        Ok(block)
    }

    /// How many bytes the block at `offset` can hold.
    #[inline]
    pub(crate) fn capacity(&self, offset: usize) -> Result<usize, Damaged> {
        let header = offset.checked_sub(HEADER_BYTES).and_then(|start| self.header(start));
        Ok(header.filter(|header| header.link == ALLOCATED).ok_or(Damaged)?.size - HEADER_BYTES)
    }

    #[inline]
    pub(crate) fn free(&mut self, offset: usize) -> Result<(), Damaged> {
        let (size, start) = (self.capacity(offset)? + HEADER_BYTES, offset - HEADER_BYTES);
        if size > LARGEST_BINNED {
            self.set_header(start, Header { size, link: 0 });
            self.spans.give_back(start, size);
            return Ok(());
        }
        let bin = size / HEADER_BYTES;
        if self.bins.len() <= bin {
            // With few different lengths, a checkpoint can most often reuse its buffer.
            let mut bins = vec![0; (bin + 1).next_multiple_of(16)];
            bins[..self.bins.len()].copy_from_slice(&self.bins);
            self.bins = bins.into();
        }
        self.set_header(start, Header { size, link: self.bins[bin] });
        self.bins[bin] = start;
        Ok(())
    }

    /// The header at `start`, if it describes a block that lies in a span.
    #[inline]
    fn header(&self, start: usize) -> Option<Header> {
        self.spans.find(start, HEADER_BYTES).filter(|_| start.is_multiple_of(HEADER_BYTES))?;
        // SAFETY: it is aligned and lies in a span, and any bytes are a header.
        let header = unsafe { Space::get().address(self.lp, start).cast::<Header>().read() };
        let is_sound = header.size > HEADER_BYTES && header.size.is_multiple_of(HEADER_BYTES);
        self.spans.find(start, header.size).filter(|_| is_sound).map(|_| header)
    }

    #[inline]
    fn set_header(&mut self, start: usize, header: Header) {
        debug_assert!(self.is_live && self.spans.find(start, header.size).is_some());
        // SAFETY: callers give the aligned start of a block that lies in a span.
        unsafe { Space::get().address(self.lp, start).cast::<Header>().write(header) };
    }
}
