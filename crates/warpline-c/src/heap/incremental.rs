//! Incremental checkpoints of the part of a heap that lies beyond [`PAGED_FROM`].
//!
//! This is the incremental state saving of the ROOT-Sim groups thesis, section 2.3.1.3, with the
//! system's page tables in the place of instrumented stores and their bitmap.
//!
//! Each large heap has a *mirror*, a [`PageTable`] with one invariant: a page at the heap's addresses
//! equals the mirror's, unless [`WrittenPages`] lists it. A checkpoint copies the listed pages that
//! differ, and is then a clone of the mirror. Restoring one writes the listed pages, and those that it
//! does not share with the mirror. A mirror describes addresses and not a state, so it does not roll back.
//!
//! A page fault costs more than comparing a page. So the pages stay unprotected until enough
//! comparisons have been in vain, and a page that every event changes takes few faults.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Space;
use super::page_table::{PAGE_BYTES, Page, PageTable};
use super::spans::Spans;
use crate::written_pages::{LARGEST_PAGE, WrittenPages};

/// Copying fewer bytes than this costs less than asking which have changed. From this offset on, a
/// page belongs to one LP alone.
pub(super) const PAGED_FROM: usize = LARGEST_PAGE;
/// What protecting a range and one page fault cost, in comparisons of a page.
const PROTECTION_COST: usize = 64;
const FAULT_COST: usize = 8;

struct Mirror {
    lp: u32,
    pages: PageTable,
    written: Arc<WrittenPages>,
    /// The comparisons since the last protection that found no change.
    wasted: usize,
}

struct Mirrors {
    by_lp: BTreeMap<u32, Arc<Mutex<Mirror>>>,
    /// Absent until the run's first checkpoint of a large heap.
    written: Option<Arc<WrittenPages>>,
}

static MIRRORS: Mutex<Mirrors> = Mutex::new(Mirrors::EMPTY);

impl Mirrors {
    const EMPTY: Self = Self { by_lp: BTreeMap::new(), written: None };
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn mirror_of(lp: u32) -> Arc<Mutex<Mirror>> {
    let Mirrors { by_lp, written } = &mut *lock(&MIRRORS);
    let written = written.get_or_insert_with(|| WrittenPages::watch(Space::get().range()).into());
    let new = || Mirror { lp, pages: PageTable::default(), written: written.clone(), wasted: 0 };
    by_lp.entry(lp).or_insert_with(|| Arc::new(new().into())).clone()
}

/// Drops all mirrors, at the end of a run.
pub(super) fn forget_all() {
    *lock(&MIRRORS) = Mirrors::EMPTY;
}

/// Takes note that the system has replaced these pages by zeros, which it does not count as a write.
pub(super) fn note_discarded(lp: u32, offsets: Range<usize>) {
    let mirror = lock(&MIRRORS).by_lp.get(&lp).cloned();
    mirror.inspect(|mirror| lock(mirror).pages.clear(offsets));
}

/// Returns a copy of the paged part of `spans`, which are those of a live heap that the caller holds.
pub(super) fn save(lp: u32, spans: &Spans) -> PageTable {
    let mirror = mirror_of(lp);
    let mut mirror = lock(&mirror);
    mirror.reconcile(spans, |pages, offset, live| pages.set(offset, live));
    mirror.pages.clone()
}

/// Puts back what [`save`] returned for `spans`. The caller holds the LP.
pub(super) fn restore(lp: u32, spans: &Spans, saved: &PageTable) {
    let mirror = mirror_of(lp);
    let mut mirror = lock(&mirror);
    saved.differences(&mirror.pages, 0..usize::MAX, &mut |offset, page| {
        with_live_page(lp, offset, |live| live.copy_from_slice(page));
    });
    mirror.pages.clone_from(saved);
    mirror.reconcile(spans, |pages, offset, live| live.copy_from_slice(pages.get(offset)));
}

fn with_live_page<R>(lp: u32, offset: usize, user: impl FnOnce(&mut Page) -> R) -> R {
    // SAFETY: the page lies in a slot of an LP that the caller holds, so nothing else uses it.
    user(unsafe { &mut *Space::get().address(lp, offset).cast() })
}

impl Mirror {
    /// Calls `equalize` for each page of `spans` that differs from the mirror's.
    fn reconcile(&mut self, spans: &Spans, equalize: fn(&mut PageTable, usize, &mut Page)) {
        let (lp, ranges, mut changed) = (self.lp, paged_ranges(spans), 0);
        let addresses = |offsets: &Range<usize>| {
            let start = Space::get().address(lp, offsets.start).addr();
            start..start + offsets.len()
        };
        for offsets in &ranges {
            let first = addresses(offsets).start;
            self.written.list(addresses(offsets), &mut |written| {
                for offset in written.step_by(PAGE_BYTES).map(|at| offsets.start + (at - first)) {
                    with_live_page(lp, offset, |live| {
                        if live == self.pages.get(offset) {
                            self.wasted += 1;
                        } else {
                            equalize(&mut self.pages, offset, live);
                            changed += 1;
                        }
                    });
                }
            });
        }
        if self.wasted >= PROTECTION_COST * ranges.len() + FAULT_COST * changed {
            ranges.iter().for_each(|offsets| self.written.protect(addresses(offsets)));
            self.wasted = 0;
        }
    }
}

/// Ranges of whole pages that cover the paged part of `spans`. Each lies in one tier.
fn paged_ranges(spans: &Spans) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for span in spans.paged() {
        let start = span.start / LARGEST_PAGE * LARGEST_PAGE;
        let end = span.end.next_multiple_of(LARGEST_PAGE);
        match ranges.last_mut() {
            Some(last) if last.end >= start && last.start.ilog2() == start.ilog2() => {
                last.end = end
            }
            _ => ranges.push(start..end),
        }
    }
    ranges
}
