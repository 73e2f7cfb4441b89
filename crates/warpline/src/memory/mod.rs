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

mod access;
mod copy;
mod gauge;
mod geometry;
mod manager;
mod paged;
mod policy;
mod prefetch;

pub use access::{intensive, mild};
pub use copy::copy;
pub(crate) use gauge::{Gauge, peak_bytes, resident_bytes};
pub use geometry::cache_bytes;
pub use manager::CacheAware;
pub(crate) use manager::{Buffer, Managed, Tenancy, Terms, prefer_huge_pages};
pub(crate) use paged::Deferred;
pub use paged::Paged;
pub use policy::Policy;
pub(crate) use prefetch::{prefetch, prefetch_all, prefetch_ends};
