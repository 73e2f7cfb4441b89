//! The cache-aware allocator.
//!
//! A request is rounded up to a [`Class`], and served from the bins of the thread's [`ThreadCacheGuard`].
//! Bins are filled from the worker's [`Heap`], whose segments are each for intensive or for mild
//! data, or split between them by address. Oversized requests, threads outside a run, and whatever
//! the system refuses a segment for go to `malloc`; the [`directory`] tells the two kinds apart.
#![allow(unsafe_code)]

mod class;
mod config;
mod directory;
mod heap;
mod segment;
mod system;
#[cfg(test)]
mod tests;
mod thread_cache;

use std::alloc::{GlobalAlloc, Layout};
use std::ptr::{self, NonNull};

use allocator_api2::alloc::{AllocError, Allocator};

use super::access::Access;
use class::{Class, LINE_BYTES};
pub use config::{AllocatorConfig, AllocatorOptions};
use heap::Heap;
use system::HUGE_PAGE_BYTES;
pub use thread_cache::ThreadCacheGuard;

/// Zeroes of this size are left to the system, whose pages cost nothing until they are touched.
const LAZY_ZEROES_BYTES: usize = 128 << 10;
/// A buffer that is resized beyond this goes to `malloc`, which can grow it without leaving a free
/// block of every smaller class behind. Only a split cache is worth that memory.
const LARGEST_RESIZED_BYTES: usize = 64 << 10;

/// The cache-aware manager as a `#[global_allocator]`: see the [module](super).
///
/// It serves the threads of a run, as that run's `Policy` says, and passes all
/// other requests to the system's allocator. Any thread may free any block at any time.
#[derive(Clone, Copy, Debug, Default)]
pub struct CacheAware;

#[inline(always)]
fn managed(layout: Layout, access: Access) -> Option<*mut u8> {
    thread_cache::take(Class::of(layout)?, access).map(system::pointer)
}

/// Gives an oversized block whole lines, and a mild one whole huge pages if it can fill one.
#[inline(never)]
fn unmanaged(layout: Layout) -> *mut u8 {
    let config = (layout.size() > class::LARGEST_BYTES).then(AllocatorConfig::current).flatten();
    let Some(config) = config else { return plain(layout) };
    // A model may reserve far more than it touches, but a checkpoint is written whole.
    let is_huge =
        config.huge_pages && Access::current() == Access::Mild && layout.size() >= HUGE_PAGE_BYTES;
    let alignment = if is_huge { HUGE_PAGE_BYTES } else { LINE_BYTES };
    let block = system::allocate(layout.size(), alignment.max(layout.align()));
    if block.is_null() {
        return plain(layout);
    } else if is_huge {
        system::advise_huge_pages(block.addr(), layout.size());
    }
    block
}

/// Fails only once the heaps have given back all that they can.
#[inline]
fn plain(layout: Layout) -> *mut u8 {
    let block = system::allocate(layout.size(), layout.align());
    if !block.is_null() {
        return block;
    }
    Heap::shrink_all();
    system::allocate(layout.size(), layout.align())
}

// SAFETY: a managed block is at least as large and as aligned as its class, and is in at most one
// of a bin, its span's free bits and the caller's hands. Its segment stays mapped meanwhile. All
// other blocks are `malloc`'s. Nothing here calls the global allocator.
unsafe impl GlobalAlloc for CacheAware {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        managed(layout, Access::current()).unwrap_or_else(|| unmanaged(layout))
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match directory::find(block.addr()).zip(Class::of(layout)) {
            Some((home, class)) => thread_cache::put(block.addr(), class, home),
            // SAFETY: the caller gives up a block that is not managed, and so is `malloc`'s.
            None => unsafe { system::free(block) },
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let is_small = layout.size() < LAZY_ZEROES_BYTES;
        let block = match is_small.then(|| managed(layout, Access::current())).flatten() {
            Some(block) => block,
            None => match NonNull::new(system::allocate_zeroed(layout)) {
                Some(zeroed) => return zeroed.as_ptr(),
                None => plain(layout),
            },
        };
        if !block.is_null() {
            // SAFETY: the block is new, and this long.
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    unsafe fn realloc(&self, block: *mut u8, old: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the new size is valid with the old alignment.
        let new = unsafe { Layout::from_size_align_unchecked(size, old.align()) };
        let home = directory::find(block.addr());
        if home.is_some() && Class::of(old) == Class::of(new) {
            return block;
        }
        let stays = size <= LARGEST_RESIZED_BYTES
            || AllocatorConfig::current().is_some_and(AllocatorConfig::is_split);
        let access = home.map_or_else(Access::current, |home| home.access);
        let moved = stays.then(|| managed(new, access)).flatten();
        if moved.is_none() && home.is_none() {
            // SAFETY: the block is `malloc`'s, and the caller promises that the size is not 0.
            let resized = unsafe { system::resize(block, new) };
            if !resized.is_null() {
                return resized;
            }
        }
        // A growing buffer gets no huge pages, as it may never fill them.
        let moved = moved.unwrap_or_else(|| plain(new));
        if !moved.is_null() {
            // SAFETY: both blocks are live, distinct and this long, and the caller gives up the old.
            unsafe {
                ptr::copy_nonoverlapping(block, moved, size.min(old.size()));
                self.dealloc(block, old);
            }
        }
        moved
    }
}

/// The manager, for the engine's own buffers, whatever the global allocator is.
#[derive(Clone, Copy, Default)]
pub struct Managed;

/// A `Vec` in [`Managed`] memory.
pub type Buffer<T> = allocator_api2::vec::Vec<T, Managed>;

// SAFETY: it is `CacheAware`, with empty requests made one byte long.
unsafe impl Allocator for Managed {
    #[inline]
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        // SAFETY: the layout is not empty.
        let block = NonNull::new(unsafe { CacheAware.alloc(not_empty(layout)) });
        Ok(NonNull::slice_from_raw_parts(block.ok_or(AllocError)?, layout.size()))
    }

    #[inline]
    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller gives up a block that `allocate` made for this layout.
        unsafe { CacheAware.dealloc(block.as_ptr(), not_empty(layout)) }
    }
}

#[inline(always)]
fn not_empty(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align()).unwrap_or(layout)
}

/// Asks for huge pages under a table that is about to be filled, whatever allocated it.
pub fn prefer_huge_pages<T>(table: &mut Vec<T>) {
    if AllocatorConfig::current().is_some_and(|config| config.huge_pages) {
        system::advise_huge_pages(table.as_ptr().addr(), table.capacity() * size_of::<T>());
    }
}
