//! Noticing that events have changed the model's global variables, which do not roll back.
//!
//! This happens at every round of `OnGVT`, so only the pages that have been written are compared.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::{ptr, slice};

use crate::ranges;
use crate::written_pages::{LARGEST_PAGE, WrittenPages};

/// Only this much of each section is copied.
const MOST_BYTES: usize = 4 << 20;

/// One section of the executable, as it was after the last change that was allowed.
struct Section {
    addresses: Range<usize>,
    copy: Vec<u8>,
    /// The pages that the section has to itself, and their watcher, if there are any.
    inner: Option<(Range<usize>, WrittenPages)>,
}

impl Section {
    fn new(Range { start, end }: Range<usize>) -> Self {
        let end = end.min(start + MOST_BYTES);
        let pages = start.next_multiple_of(LARGEST_PAGE)..end / LARGEST_PAGE * LARGEST_PAGE;
        let inner = (!pages.is_empty()).then(|| (pages.clone(), WrittenPages::watch(pages)));
        let mut section = Self { addresses: start..end, copy: vec![0; end - start], inner };
        section.update_part(start..end);
        section
    }

    /// Brings the copy up to date, and returns whether it differed.
    fn update(&mut self) -> bool {
        let Range { start, end } = self.addresses;
        let Some((pages, written)) = &self.inner else { return self.update_part(start..end) };
        let mut parts = vec![start..pages.start, pages.end..end];
        written.list(pages.clone(), &mut |part| parts.push(part));
        if parts.len() > 2 {
            written.protect(pages.clone());
        }
        parts.into_iter().filter(|part| self.update_part(part.clone())).count() > 0
    }

    fn update_part(&mut self, part: Range<usize>) -> bool {
        let copy = &mut self.copy[part.start - self.addresses.start..][..part.len()];
        // SAFETY: the sections stay mapped. A write from another thread is the fault that this looks
        // for, and can only change the answer.
        let live: &[u8] =
            unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(part.start), part.len()) };
        let differs = live != copy;
        if differs {
            copy.copy_from_slice(live);
        }
        differs
    }
}

#[derive(Default)]
pub(crate) struct Globals {
    /// Absent until the first call of [`Self::remember`].
    sections: Mutex<Option<Vec<Section>>>,
    /// It guards no data, so `Relaxed` is enough.
    has_warned: AtomicBool,
}

impl Globals {
    /// Accepts the present values, as after `LP_INIT` or `OnGVT`. Returns whether they are new.
    pub(crate) fn remember(&self) -> bool {
        let mut sections = self.sections.lock().unwrap_or_else(PoisonError::into_inner);
        let sections = sections
            .get_or_insert_with(|| ranges::globals().into_iter().map(Section::new).collect());
        sections.iter_mut().map(Section::update).filter(|&differs| differs).count() > 0
    }

    /// Warns, once in a run, if they have changed since [`Self::remember`].
    pub(crate) fn compare(&self) {
        if self.remember() && !self.has_warned.swap(true, Ordering::Relaxed) {
            warpline::cli::warn(
                "a global or static variable changed during events. Those do not roll back, so \
                 results may vary; keep what changes in an LP's state",
            );
        }
    }
}
