//! The lock-free protocols under loom. Their source files are built here as they are, against a
//! `sync` module of loom's primitives, so a plain `cargo test` checks every interleaving.

#[path = "../../../warpline-kernel/src/engine/shared/booking.rs"]
mod booking;
mod epoch;
#[path = "../../../warpline-kernel/src/gvt/mod.rs"]
mod gvt;
mod gvt_tests;
#[path = "../../../warpline-kernel/src/engine/optimistic/mailbox.rs"]
mod mailbox;
mod mailbox_tests;
#[allow(dead_code, unused_imports, reason = "only the engine uses some of it")]
#[path = "../../../warpline-kernel/src/engine/shared/pool/mod.rs"]
mod pool;
mod pool_tests;
#[path = "../../../warpline-kernel/src/time/moment.rs"]
mod time;

mod sync {
    pub(crate) use loom::cell::UnsafeCell;
    pub(crate) use loom::sync::Arc;
    pub(crate) use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Ordering};

    pub(crate) use crate::epoch::Guard;
}

/// Explores the interleavings of `scenario` that have at most `preemptions`.
fn explore(preemptions: usize, scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = 10_000;
    builder.check(scenario);
}
