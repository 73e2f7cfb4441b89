//! Memory for large states: a cache-aware allocator, and a container with incremental checkpoints.
//!
//! The allocator keeps *access-intensive* data (states, pending events) apart from *access-mild*
//! data (checkpoints, history, buffered output), after Vitali, Pellegrini and Cerasuolo,
//! "Cache-Aware Memory Manager for Optimistic Simulations". The engine uses it for its pending
//! events. One line extends it to everything that a run allocates, the model's `Vec`s and `Box`es
//! included:
//!
//! ```
//! #[global_allocator]
//! static ALLOCATOR: warpline::memory::CacheAware = warpline::memory::CacheAware;
//! # fn main() {}
//! ```
//!
//! A state that is large, and of which an event changes little, belongs in a [`Paged`].

mod gauge;
mod policy;

pub(crate) use gauge::{Gauge, peak_bytes, resident_bytes};
pub use policy::Policy;
pub(crate) use warpline_memory::{
    AllocatorConfig, Buffer, Deferred, Managed, Pointers, ThreadCacheGuard, is_managed,
    prefer_huge_pages, prefetch, prefetch_all, prefetch_ends, prefetch_for_write,
    prefetch_past_end, prepare_push,
};
pub use warpline_memory::{CacheAware, Paged, cache_bytes, copy, intensive, mild};
