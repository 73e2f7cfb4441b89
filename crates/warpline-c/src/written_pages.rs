//! Asking Linux which pages have been written.
//!
//! From version 6.7, a `userfaultfd` can write-protect pages *asynchronously*: the kernel itself lifts
//! the protection at the first write, and the `PAGEMAP_SCAN` request lists the unprotected pages.
//! Unlike `mprotect`, that needs no signal, splits no mapping, and lets a system call write too.
//!
//! An older kernel lacks this, and a container may forbid it. Then every page counts as written, so
//! callers compare the pages that they are given with a copy.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

/// A multiple of the page size on every supported system.
pub(crate) const LARGEST_PAGE: usize = 64 << 10;

// From linux/userfaultfd.h and linux/fs.h.
const UFFD_USER_MODE_ONLY: c_int = 1;
const UFFD_API: u64 = 0xaa;
const UFFD_FEATURE_WP_UNPOPULATED: u64 = 1 << 13;
const UFFD_FEATURE_WP_ASYNC: u64 = 1 << 15;
const UFFDIO_REGISTER_MODE_WP: u64 = 2;
const UFFDIO_API: u32 = 0xc018_aa3f;
const UFFDIO_REGISTER: u32 = 0xc020_aa00;
const PAGEMAP_SCAN: u32 = 0xc060_6610;
const PM_SCAN_WP_MATCHING: u64 = 1;
const PM_SCAN_CHECK_WPASYNC: u64 = 2;
const PAGE_IS_WRITTEN: u64 = 1 << 1;
const PAGE_IS_PRESENT: u64 = 1 << 3;
const PAGE_IS_SWAPPED: u64 = 1 << 4;

/// `struct pm_scan_arg`.
#[derive(Default)]
#[repr(C)]
struct Scan {
    size: u64,
    flags: u64,
    start: u64,
    end: u64,
    walk_end: u64,
    vec: u64,
    vec_len: u64,
    max_pages: u64,
    category_inverted: u64,
    category_mask: u64,
    category_anyof_mask: u64,
    return_mask: u64,
}

/// Watches one range of addresses, until it is dropped.
pub(crate) struct WrittenPages(Option<Descriptors>);

struct Descriptors {
    _faults: OwnedFd,
    page_map: File,
}

/// # Safety
/// `argument` must be what the request expects.
unsafe fn request<T>(file: &impl AsRawFd, number: u32, argument: &mut T) -> Option<usize> {
    // SAFETY: the caller vouches for it.
    unsafe { libc::ioctl(file.as_raw_fd(), number as _, std::ptr::from_mut(argument)) }
        .try_into()
        .ok()
}

impl Descriptors {
    fn open(range: Range<usize>) -> Option<Self> {
        // SAFETY: it takes only flags.
        let faults =
            unsafe { libc::syscall(libc::SYS_userfaultfd, libc::O_CLOEXEC | UFFD_USER_MODE_ONLY) };
        // SAFETY: the descriptor is new, so nothing else owns it.
        let faults = (faults >= 0).then(|| unsafe { OwnedFd::from_raw_fd(faults as c_int) })?;
        let mut api = [UFFD_API, UFFD_FEATURE_WP_ASYNC | UFFD_FEATURE_WP_UNPOPULATED, 0];
        let mut register = [range.start as u64, range.len() as u64, UFFDIO_REGISTER_MODE_WP, 0];
        // SAFETY: these are `struct uffdio_api` and `struct uffdio_register`.
        unsafe {
            request(&faults, UFFDIO_API, &mut api)?;
            request(&faults, UFFDIO_REGISTER, &mut register)?;
        }
        Some(Self { _faults: faults, page_map: File::open("/proc/self/pagemap").ok()? })
    }
}

impl WrittenPages {
    /// All ranges that this type is given are of whole pages.
    pub(crate) fn watch(range: Range<usize>) -> Self {
        Self(Descriptors::open(range))
    }

    /// Calls `visitor` with ranges that cover every page of `range` that has been written since it
    /// was last protected.
    pub(crate) fn list(&self, range: Range<usize>, visitor: &mut dyn FnMut(Range<usize>)) {
        self.scan(range, 0, visitor);
    }

    /// Makes the pages of `range` count as unwritten. The next write to each takes a page fault.
    pub(crate) fn protect(&self, range: Range<usize>) {
        self.scan(range, PM_SCAN_WP_MATCHING, &mut |_| {});
    }

    fn scan(&self, mut range: Range<usize>, flags: u64, visitor: &mut dyn FnMut(Range<usize>)) {
        // Each is a `struct page_region`: start, end and categories.
        let mut regions = [[0_u64; 3]; 64];
        while !range.is_empty() {
            let mut scan = Scan {
                size: size_of::<Scan>() as u64,
                flags: flags | PM_SCAN_CHECK_WPASYNC,
                start: range.start as u64,
                end: range.end as u64,
                vec: regions.as_mut_ptr().expose_provenance() as u64,
                vec_len: regions.len() as u64,
                category_mask: PAGE_IS_WRITTEN,
                // Leaving out the pages that were never touched spares their page tables.
                category_anyof_mask: PAGE_IS_PRESENT | PAGE_IS_SWAPPED,
                return_mask: PAGE_IS_WRITTEN,
                ..Scan::default()
            };
            // SAFETY: it is that request's argument, and points at as many regions as it says.
            let ask = |it: &Descriptors| unsafe { request(&it.page_map, PAGEMAP_SCAN, &mut scan) };
            let Some(count) = self.0.as_ref().and_then(ask) else { return visitor(range) };
            regions[..count].iter().for_each(|it| visitor(it[0] as usize..it[1] as usize));
            range.start = scan.walk_end as usize;
        }
    }
}
