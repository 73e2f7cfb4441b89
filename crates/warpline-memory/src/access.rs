//! Whether a thread's allocations are access-intensive (often used) or access-mild (seldom used).

use std::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Intensive,
    Mild,
}

thread_local! {
    static CURRENT: Cell<Access> = const { Cell::new(Access::Intensive) };
}

impl Access {
    #[inline(always)]
    pub(super) fn current() -> Self {
        CURRENT.get()
    }

    #[inline]
    fn during<T>(self, job: impl FnOnce() -> T) -> T {
        struct Restore(Access);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(self));
        job()
    }
}

/// Runs `job`, and puts what it allocates with the data that is seldom used, as a checkpoint is.
/// A small buffer stays in mild memory as it grows. It changes the speed, never the result.
///
/// ```
/// # mod warpline { pub use warpline_memory as memory; }
/// let archive: Vec<u64> = warpline::memory::mild(|| Vec::with_capacity(4096));
/// ```
#[inline]
pub fn mild<T>(job: impl FnOnce() -> T) -> T {
    Access::Mild.during(job)
}

/// Runs `job`, and puts what it allocates with the data that is often used. That is the default,
/// except while the engine takes a checkpoint and inside [`mild`].
#[inline]
pub fn intensive<T>(job: impl FnOnce() -> T) -> T {
    Access::Intensive.during(job)
}
