//! The cache-aware allocator.
//!
//! | Term | Meaning |
//! |---|---|
//! | block | What one allocation returns. Its size is that of a size [`Class`]. |
//! | span | Consecutive units that are cut into blocks of one class. |
//! | unit | 64 KiB of a segment. A free unit is *idle* while its pages are still resident. |
//! | segment | 4 MiB of address space, mapped from the system. |
//! | [`Heap`] | A set of segments under one lock. Each worker thread allocates from one heap. |
//! | side | The memory for one kind of [`Access`]: intensive or mild. |
//! | split | A division of each segment, and so of the cache's sets, between the two sides. |
//!
//! A request is rounded up to a class, and served from the thread's own cache of free blocks, which
//! is refilled from its heap. Without a split, each segment belongs to one side.
//!
//! Blocks from segments are called *managed*, and the [`directory`] tells them from `malloc`'s.
//!
//! | Request | Served from |
//! |---|---|
//! | up to 1 MiB | one of 58 size classes, with no header |
//! | larger | `malloc`, aligned to a cache line, or to a huge page if mild and 2 MiB or more |
//! | resized to over 64 KiB | `realloc`, which can grow it in place; with a split, a size class |
//! | zeroed, from 128 KiB | `calloc`, whose pages cost nothing until they are touched |
//! | on a thread that is not running a simulation | `malloc` |
//! | when the system refuses a segment, as under `ulimit -v` | `malloc` |
//!
//! Heaps outlive their threads, and any thread may free any block. On Linux, each side of a heap
//! asks for huge pages for its new segments once it uses 2 MiB for each of its threads, unless
//! [they come slowly](huge_pages). Oversized mild blocks ask for them too.
//!
//! The design follows Vitali, Pellegrini and Cerasuolo, "Cache-Aware Memory Manager for Optimistic
//! Simulations" (SIMUTools 2012), whose split gives mild data 20% of the cache's sets.
//!
//! To check the allocator with Valgrind, which sees only the blocks that come from `malloc`:
//!
//! ```sh
//! cargo test -p warpline-memory --lib \
//!     --config 'target."cfg(all())".runner="valgrind -q --error-exitcode=1"'
//! ```
#![allow(unsafe_code)]

mod class;
mod config;
mod directory;
mod heap;
mod huge_pages;
mod segment;
mod system;
#[cfg(test)]
mod tests;
mod thread_cache;

use std::alloc::{GlobalAlloc, Layout};
use std::ptr::{self, NonNull};

use allocator_api2::alloc::{AllocError, Allocator};

use crate::access::Access;
use class::{Class, LINE_BYTES};
pub use config::{AllocatorConfig, AllocatorOptions};
use heap::Heap;
pub use huge_pages::prepare_push;
use system::HUGE_PAGE_BYTES;
pub use thread_cache::ThreadCacheGuard;

/// Zeroed blocks of this size or more come from `calloc`, whose pages cost nothing until they are
/// touched.
const LAZY_ZEROES_BYTES: usize = 128 << 10;
/// A buffer that is resized beyond this goes to `malloc`, which can grow it without leaving a free
/// block of every smaller class behind. With a split it stays managed, to keep to its cache sets.
const LARGEST_RESIZED_BYTES: usize = 64 << 10;

/// Gives the system the memory that this allocator and `malloc` have kept for reuse.
pub fn release_free_memory() {
    Heap::shrink_all();
    system::trim();
}

/// Whether the cache-aware allocator has the block at `address`.
pub fn is_managed(address: usize) -> bool {
    directory::find(address).is_some()
}

/// The cache-aware allocator as a `#[global_allocator]`.
///
/// It serves the threads of a run, as that run's `Policy` says, and passes all
/// other requests to the system's allocator. Any thread may free any block at any time.
#[derive(Clone, Copy, Debug, Default)]
pub struct CacheAware;

#[inline(always)]
fn managed(layout: Layout, access: Access) -> Option<*mut u8> {
    thread_cache::take(Class::of(layout)?, access).map(system::pointer)
}

/// Allocates with `malloc`. During a run, an oversized block is aligned to a cache line, or to a
/// huge page if it is mild and fills at least one.
#[inline(never)]
fn unmanaged(layout: Layout) -> *mut u8 {
    let config = (layout.size() > class::LARGEST_BYTES).then(AllocatorConfig::current).flatten();
    let Some(config) = config else { return from_malloc(layout) };
    // A model may reserve far more than it touches, but a checkpoint is written whole.
    let is_huge =
        config.huge_pages && Access::current() == Access::Mild && layout.size() >= HUGE_PAGE_BYTES;
    let alignment = if is_huge { HUGE_PAGE_BYTES } else { LINE_BYTES };
    let block = system::allocate(layout.size(), alignment.max(layout.align()));
    if block.is_null() {
        return from_malloc(layout);
    } else if is_huge {
        system::advise_huge_pages(block.addr(), layout.size());
    }
    block
}

/// Allocates with `malloc`. If that fails, it releases all heaps' idle memory and tries again.
#[inline]
fn from_malloc(layout: Layout) -> *mut u8 {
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
            Some((owner, class)) => thread_cache::put(block.addr(), class, owner),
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
                None => from_malloc(layout),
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
        let owner = directory::find(block.addr());
        if owner.is_some() && Class::of(old) == Class::of(new) {
            return block;
        }
        let stays = size <= LARGEST_RESIZED_BYTES
            || AllocatorConfig::current().is_some_and(AllocatorConfig::is_split);
        let access = owner.map_or_else(Access::current, |owner| owner.access);
        let moved = stays.then(|| managed(new, access)).flatten();
        if moved.is_none() && owner.is_none() {
            // SAFETY: the block is `malloc`'s, and the caller promises that the size is not 0.
            let resized = unsafe { system::resize(block, new) };
            if !resized.is_null() {
                return resized;
            }
        }
        // A growing buffer gets no huge pages, as it may never fill them.
        let moved = moved.unwrap_or_else(|| from_malloc(new));
        if !moved.is_null() {
            // SAFETY: both blocks are live, distinct and this long, and the caller gives up the
            // old.
            unsafe {
                ptr::copy_nonoverlapping(block, moved, size.min(old.size()));
                self.dealloc(block, old);
            }
        }
        moved
    }
}

/// The allocator, for the engine's own buffers, whatever the global allocator is.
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

/// Asks for huge pages under all of a table, whatever allocated it.
pub fn prefer_huge_pages<T>(table: &mut Vec<T>) {
    if AllocatorConfig::current().is_some_and(|config| config.huge_pages) {
        system::advise_huge_pages(table.as_ptr().addr(), table.capacity() * size_of::<T>());
    }
}
