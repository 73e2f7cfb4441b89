//! Output that appears only when its event commits, in the order of the sequential run.
//!
//! Anywhere under a handler, [`println!`](crate::println) and its kin, and any [`Stream`], write
//! into the running event instead of to the system. Outside a simulation they act at once.
//!
//! ```
//! use warpline::println; // shadows the standard macro in this module
//!
//! fn complain(queue: usize) {
//!     println!("{queue} jobs are waiting");
//! }
//! # complain(3);
//! ```
//!
//! The standard library's own `println!` and `File` know nothing of speculation: under a handler
//! they also write for events that are undone.

pub use warpline_collector::{Collector, Notice};
pub use warpline_kernel::output::{Forwarder, Stream};
#[doc(hidden)]
pub use warpline_kernel::output::{eprint, print};
