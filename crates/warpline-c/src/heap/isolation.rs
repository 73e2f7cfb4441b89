//! Under the determinism check, making every heap but the running LP's inaccessible.
//!
//! An event that reads or writes another LP's heap then takes a fault, whose address names that LP.
//! The heaps must not share pages, so each has one contiguous slot: see [`Layout::Isolated`].

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Layout, Space};

/// Whether the heaps are closed. The check runs on one thread, so `Relaxed` is enough.
static IS_CLOSED: AtomicBool = AtomicBool::new(false);

impl Space {
    pub(crate) fn is_isolated(self) -> bool {
        self.layout == Layout::Isolated
    }

    /// Leaves only the heap of `lp` accessible, until [`Self::close`].
    pub(crate) fn open_only(self, lp: u32) {
        if self.is_isolated() {
            if !IS_CLOSED.swap(true, Ordering::Relaxed) {
                self.protect(0, self.bytes, libc::PROT_NONE);
            }
            self.protect_slot(lp, libc::PROT_READ | libc::PROT_WRITE);
        }
    }

    pub(crate) fn close(self, lp: u32) {
        if IS_CLOSED.load(Ordering::Relaxed) {
            self.protect_slot(lp, libc::PROT_NONE);
        }
    }

    /// Makes every heap accessible, for `OnGVT`, `LP_FINI` or `main`.
    pub(crate) fn open_all(self) {
        if IS_CLOSED.swap(false, Ordering::Relaxed) {
            self.protect(0, self.bytes, libc::PROT_READ | libc::PROT_WRITE);
        }
    }

    fn protect_slot(self, lp: u32, access: libc::c_int) {
        self.protect(lp as usize * self.limit(), self.limit(), access);
    }

    fn protect(self, start: usize, bytes: usize, access: libc::c_int) {
        let start = std::ptr::with_exposed_provenance_mut(self.base + start);
        // SAFETY: the range is in the mapping. Between the check's calls every heap is an image, so
        // the runtime uses no closed address.
        let status = unsafe { libc::mprotect(start, bytes, access) };
        assert!(status == 0, "cannot protect the heaps: {}", std::io::Error::last_os_error());
    }
}
