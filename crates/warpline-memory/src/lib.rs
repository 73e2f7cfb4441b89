//! Warpline's cache-aware allocator, and a container with incremental checkpoints.
//!
//! Models use this crate as `warpline::memory`. What that module leaves out is for the kernel.

mod access;
mod allocator;
mod copy;
mod geometry;
mod paged;
mod pointers;
mod prefetch;

pub use access::{intensive, mild};
pub use allocator::{
    AllocatorConfig, AllocatorOptions, Buffer, CacheAware, Managed, ThreadCacheGuard, is_managed,
    prefer_huge_pages, prepare_push, release_free_memory,
};
pub use copy::copy;
pub use geometry::cache_bytes;
pub use paged::{Deferred, Paged};
pub use pointers::Pointers;
pub use prefetch::{prefetch, prefetch_all, prefetch_ends, prefetch_for_write, prefetch_past_end};
