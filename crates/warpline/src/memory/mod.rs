//! The process's memory: measuring it, limiting it, and fetching it early.

mod gauge;
mod prefetch;

pub(crate) use gauge::{Gauge, peak_bytes};
pub(crate) use prefetch::{prefetch, prefetch_all};
