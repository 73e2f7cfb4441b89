//! The lock-free protocols under loom. Their source files are built here as they are, against a
//! `sync` module of loom's primitives, so a plain `cargo test` checks every interleaving.

#[path = "../../src/runtime/booking.rs"]
mod booking;
mod epoch;
#[allow(dead_code, reason = "prefetching is no part of the protocol")]
#[path = "../../src/runtime/gvt.rs"]
mod gvt;
mod gvt_tests;
#[path = "../../src/scheduler/shared/pool/mod.rs"]
mod pool;
mod pool_tests;
#[path = "../../src/scheduler/shared/tickets.rs"]
mod tickets;
mod tickets_tests;

mod sync {
    pub(crate) use loom::cell::UnsafeCell;
    pub(crate) use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Ordering};

    pub(crate) use crate::epoch::Guard;
}

/// The pool names the primitives by this path.
mod runtime {
    pub(crate) use crate::sync;
}

/// Explores the interleavings of `scenario` that have at most `preemptions`.
fn explore(preemptions: usize, scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 10_000;
    builder.check(scenario);
}
