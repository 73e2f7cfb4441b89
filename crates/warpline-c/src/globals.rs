//! Noticing that events have changed the model's global variables, which do not roll back.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

unsafe extern "C" {
    safe fn warpline_hash_globals() -> u64;
}

/// The result is only a warning, and the engine's own waits order the phases, so most accesses are
/// `Relaxed`.
pub(crate) struct Globals {
    inits_left: AtomicU32,
    hash: AtomicU64,
    has_warned: AtomicBool,
}

impl Globals {
    pub(crate) fn new(lps: u32) -> Self {
        Self { inits_left: lps.into(), hash: 0.into(), has_warned: false.into() }
    }

    /// Records the globals' hash after the last `init`, since setting them up there is harmless.
    pub(crate) fn end_init(&self) {
        // AcqRel pairs with itself in the other threads' inits: the last one sees what all wrote.
        if self.inits_left.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.remember();
        }
    }

    pub(crate) fn remember(&self) {
        self.hash.store(warpline_hash_globals(), Ordering::Relaxed);
    }

    pub(crate) fn compare(&self) {
        // A rank initialises only some LPs, so its count never reaches 0 and it has no hash.
        if self.inits_left.load(Ordering::Relaxed) == 0
            && self.hash.load(Ordering::Relaxed) != warpline_hash_globals()
            && !self.has_warned.swap(true, Ordering::Relaxed)
        {
            warpline::cli::warn(
                "a global or static variable changed during events. Those do not roll back, so \
                 results may vary; keep what changes in an LP's state",
            );
        }
    }
}
