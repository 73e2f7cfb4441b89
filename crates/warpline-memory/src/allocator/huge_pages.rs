//! Asking for huge pages only while they come quickly.
//!
//! A virtual machine may have given its large free blocks back to its host. A huge page then takes
//! milliseconds to fault in, and the other workers wait for the one that touched it. Small pages spread that
//! cost over all workers at once, and are often still at hand.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use super::AllocatorConfig;
use super::system::{self, HUGE_PAGE_BYTES};

/// Clearing a huge page takes about a tenth of this.
const SLOW_FAULT: Duration = Duration::from_millis(1);
/// After a slow fault, so many segments, or pages of tables, get small pages before huge ones are tried again.
const SKIPPED_SEGMENTS: u32 = 32;

pub(super) static HUGE_PAGES: HugePages = HugePages::new();

/// It only guides advice to the system, so it is `Relaxed`.
pub(super) struct HugePages {
    to_skip: AtomicU32,
}

impl HugePages {
    const fn new() -> Self {
        Self { to_skip: AtomicU32::new(0) }
    }

    /// Whether a new segment is to have huge pages. If so, the caller must [time](Self::add_fault) the first.
    pub(super) fn are_next(&self) -> bool {
        let one_less = |left: u32| left.checked_sub(1);
        self.to_skip.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_less).is_err()
    }

    pub(super) fn add_fault(&self, time: Duration) {
        if time > SLOW_FAULT {
            self.to_skip.store(SKIPPED_SEGMENTS, Ordering::Relaxed);
        }
    }
}

/// Call this before each push to a large table that has room, whatever allocated it. The table then gets
/// huge pages as it is filled, for as long as they come quickly.
#[inline(always)]
pub fn prepare_push<T>(table: &mut Vec<T>) {
    let spare = table.spare_capacity_mut();
    let distance = spare.as_ptr().addr().wrapping_neg() % HUGE_PAGE_BYTES;
    if distance < size_of::<T>() && distance + HUGE_PAGE_BYTES <= size_of_val(spare) {
        // SAFETY: the page lies in the spare capacity, which holds no values.
        unsafe { fault_in(spare.as_mut_ptr().cast::<u8>().add(distance)) };
    }
}

/// # Safety
///
/// The first byte of `page` must be free to overwrite.
#[cold]
unsafe fn fault_in(page: *mut u8) {
    if AllocatorConfig::current().is_some_and(|config| config.huge_pages) && HUGE_PAGES.are_next() {
        system::advise_huge_pages(page.addr(), HUGE_PAGE_BYTES);
        let start = Instant::now();
        // SAFETY: the caller has promised this.
        unsafe { page.write_volatile(0) };
        HUGE_PAGES.add_fault(start.elapsed());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_slow_fault_stops_huge_pages_and_only_for_a_while() {
        let pages = HugePages::new();
        pages.add_fault(SLOW_FAULT / 2);
        assert!(pages.are_next());
        pages.add_fault(SLOW_FAULT * 2);
        assert!((0..SKIPPED_SEGMENTS).all(|_| !pages.are_next()));
        assert!(pages.are_next());
    }
}
