//! What the allocator asks of the operating system and of `malloc`.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::ptr;
use std::time::{Duration, Instant};

pub(super) const HUGE_PAGE_BYTES: usize = 2 << 20;
/// The alignment that `malloc` guarantees, for blocks of at least this size.
const MALLOC_ALIGNMENT: usize = 2 * size_of::<usize>();

/// Address space that is aligned to its length, which is a power of two.
pub(super) struct Mapping {
    start: usize,
    bytes: usize,
}

impl Mapping {
    pub(super) fn new(bytes: usize) -> Option<Self> {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
        // SAFETY: the system chooses an address that is not in use.
        let wide = unsafe { libc::mmap(ptr::null_mut(), 2 * bytes, access, kind, -1, 0) };
        let wide = (wide != libc::MAP_FAILED).then(|| wide.expose_provenance())?;
        // Keep the highest aligned part and unmap the rest. The system hands out addresses
        // downwards, so this mapping then adjoins the previous one and the kernel can merge them.
        let start = (wide + bytes) & !(bytes - 1);
        drop(Self { start: wide, bytes: start - wide });
        drop(Self { start: start + bytes, bytes: wide + bytes - start });
        Some(Self { start, bytes })
    }

    #[inline]
    pub(super) fn start(&self) -> usize {
        self.start
    }

    /// Writes to the first page, and returns how long that took. No block may be in use there.
    pub(super) fn time_first_fault(&mut self) -> Duration {
        let start = Instant::now();
        // SAFETY: the byte is in this mapping, and nobody needs its contents.
        unsafe { pointer(self.start).write_volatile(0) };
        start.elapsed()
    }

    /// Gives pages back, and keeps their addresses. No block may be in use there.
    pub(super) fn discard(&mut self, offset: usize, bytes: usize) {
        assert!(offset + bytes <= self.bytes);
        let advice = if cfg!(target_os = "linux") { libc::MADV_DONTNEED } else { libc::MADV_FREE };
        // SAFETY: the range is in this mapping, and nobody needs its contents.
        unsafe { libc::madvise(pointer(self.start + offset).cast(), bytes, advice) };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if self.bytes > 0 {
            // SAFETY: this owns the range, and its heap drops it only when no block is in use.
            unsafe { libc::munmap(pointer(self.start).cast(), self.bytes) };
        }
    }
}

#[inline(always)]
pub(super) fn pointer(address: usize) -> *mut u8 {
    ptr::with_exposed_provenance_mut(address)
}

/// Asks for the huge pages that lie wholly in a range. A refusal does no harm.
pub(super) fn advise_huge_pages(start: usize, bytes: usize) {
    let first = start.next_multiple_of(HUGE_PAGE_BYTES);
    let end = (start + bytes) & !(HUGE_PAGE_BYTES - 1);
    if first < end {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents.
        let _ = unsafe { libc::madvise(pointer(first).cast(), end - first, libc::MADV_HUGEPAGE) };
    }
}

#[inline(always)]
fn suits_malloc(bytes: usize, alignment: usize) -> bool {
    alignment <= MALLOC_ALIGNMENT.min(bytes)
}

/// Allocates with `malloc` or `posix_memalign`. Unlike with `std::alloc::System`, the block may be
/// freed or resized without knowing the alignment that it was given.
#[inline]
pub(super) fn allocate(bytes: usize, alignment: usize) -> *mut u8 {
    let mut block = ptr::null_mut();
    // SAFETY: neither has a precondition. On failure `block` is null.
    unsafe {
        if suits_malloc(bytes, alignment) {
            block = libc::malloc(bytes);
        } else if libc::posix_memalign(&mut block, alignment.max(size_of::<usize>()), bytes) != 0 {
            block = ptr::null_mut();
        }
    }
    block.cast()
}

/// Allocates with `calloc`. Returns null if that fails or cannot give the alignment.
pub(super) fn allocate_zeroed(layout: Layout) -> *mut u8 {
    if !suits_malloc(layout.size(), layout.align()) {
        return ptr::null_mut();
    }
    // SAFETY: it has no precondition.
    unsafe { libc::calloc(layout.size(), 1).cast() }
}

/// Resizes with `realloc`. Returns null, and leaves the block as it was, if that fails or cannot
/// give the alignment.
///
/// # Safety
///
/// `block` came from this module, and `layout` is not empty.
pub(super) unsafe fn resize(block: *mut u8, layout: Layout) -> *mut u8 {
    if !suits_malloc(layout.size(), layout.align()) {
        return ptr::null_mut();
    }
    // SAFETY: the caller promises that the block is live and came from `malloc`.
    unsafe { libc::realloc(block.cast(), layout.size()).cast() }
}

/// # Safety
///
/// `block` came from this module, and is not used again.
#[inline]
pub(super) unsafe fn free(block: *mut u8) {
    // SAFETY: the caller promises that the block is live and came from `malloc`.
    unsafe { libc::free(block.cast()) }
}

/// Gives the system the memory that `malloc` has kept for reuse, where the C library can.
pub(super) fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it has no precondition, and touches no block that is in use.
    let _ = unsafe { libc::malloc_trim(0) };
}
