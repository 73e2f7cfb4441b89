//! Noticing that events have changed the model's global variables, which do not roll back.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

unsafe extern "C" {
    safe fn warpline_hash_globals() -> u64;
}

#[derive(Default)]
pub(crate) struct Globals {
    /// Their hash after the last change that was allowed, as in `LP_INIT` or `OnGVT`.
    hash: Mutex<Option<u64>>,
    /// It guards no data, so `Relaxed` is enough.
    has_warned: AtomicBool,
}

impl Globals {
    fn hash(&self) -> MutexGuard<'_, Option<u64>> {
        self.hash.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn remember(&self) {
        let mut hash = self.hash();
        *hash = Some(warpline_hash_globals());
    }

    /// Warns, once in a run, if they have changed since [`Self::remember`].
    pub(crate) fn compare(&self) {
        if self.hash().is_some_and(|hash| hash != warpline_hash_globals())
            && !self.has_warned.swap(true, Ordering::Relaxed)
        {
            warpline::cli::warn(
                "a global or static variable changed during events. Those do not roll back, so \
                 results may vary; keep what changes in an LP's state",
            );
        }
    }
}
