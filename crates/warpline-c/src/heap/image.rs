//! Copying a heap's bytes out of their addresses, and back.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;
use std::{fmt, mem, slice};

use super::page_table::{PAGE_BYTES, PageTable};
use super::{Heap, Space, incremental};

const SMALL_BYTES: usize = 256;

impl Heap {
    /// Whether a copy takes only a few cache lines.
    #[inline]
    pub(crate) fn is_small(&self) -> bool {
        let bytes = self.spans.only().map(|(start, end)| end - start);
        bytes.unwrap_or_else(|| self.spans.flat_bytes()) <= SMALL_BYTES && !self.spans.has_paged()
    }

    /// Copies an image back to the heap's addresses. A live heap is left as it is.
    #[inline(always)]
    pub(crate) fn load(&mut self) {
        if !self.is_live {
            self.load_image();
        }
    }

    #[cold]
    fn load_image(&mut self) {
        let image = mem::take(&mut self.image);
        let mut rest = &image[..];
        for span in self.spans.flat() {
            let bytes = rest.split_off(..span.len()).expect("an image has all of its spans");
            // SAFETY: the span lies in a slot of this LP, which the caller holds.
            unsafe {
                Space::get().address(self.lp, span.start).copy_from(bytes.as_ptr(), bytes.len())
            };
        }
        if let Some(pages) = self.pages.take() {
            incremental::restore(self.lp, &self.spans, &pages);
        }
        self.is_live = true;
    }

    /// Makes the heap an image, so that another of the same LP can be loaded without harming it.
    #[cold]
    pub(crate) fn unload(&mut self) {
        *self = self.clone();
    }

    /// The addresses that the heap has when it is live.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Range<usize>> {
        self.spans.iter().map(|span| {
            let start = Space::get().address(self.lp, span.start).expose_provenance();
            start..start + span.len()
        })
    }

    /// The bytes of one of a live heap's spans.
    #[inline(always)]
    fn live_span(&self, span: Range<usize>) -> &[u8] {
        // SAFETY: the span lies in a slot of this LP, and no C code runs on a borrowed heap.
        unsafe { slice::from_raw_parts(Space::get().address(self.lp, span.start), span.len()) }
    }

    #[inline(never)]
    fn copy_all(&mut self, source: &Self) {
        self.spans.copy_from(&source.spans);
        if !(self.bins.is_empty() && source.bins.is_empty()) {
            self.bins.clone_from(&source.bins);
        }
        if !source.is_live {
            self.pages.clone_from(&source.pages);
            return self.image.clone_from(&source.image);
        }
        // The old pages go first: one that no checkpoint shares is then updated in place.
        self.pages = None;
        if source.spans.has_paged() {
            self.pages = Some(Arc::new(incremental::save(source.lp, &source.spans)));
        }
        let size = source.spans.flat_bytes();
        // Shrink an oversized buffer too. The engine reuses checkpoints across LPs, so otherwise
        // every buffer would grow to the size of the largest heap.
        if self.image.capacity() < size || self.image.capacity() / 4 > size {
            self.image = Vec::with_capacity(size + size / 8);
        }
        self.image.resize(size, 0);
        let mut rest = &mut self.image[..];
        for bytes in source.spans.flat().map(|span| source.live_span(span)) {
            let target = rest.split_off_mut(..bytes.len()).expect("the image has room for all");
            if size <= SMALL_BYTES {
                target.copy_from_slice(bytes);
            } else {
                warpline::memory::copy(target, bytes);
            }
        }
    }
}

impl Clone for Heap {
    fn clone(&self) -> Self {
        let mut copy = Self::new(self.lp);
        copy.clone_from(self);
        copy
    }

    /// Has a fast path for a tiny heap that is copied over an image with the same single span, which
    /// happens at almost every event of a model with tiny states.
    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        (self.lp, self.is_live) = (source.lp, false);
        let is_plain = source.is_live && self.bins.is_empty() && source.bins.is_empty();
        match source.spans.only() {
            Some(span @ (start, end))
                if is_plain
                    && self.spans.only() == Some(span)
                    && self.image.len() == end - start
                    && end - start <= SMALL_BYTES =>
            {
                self.image.copy_from_slice(source.live_span(start..end));
            }
            _ => self.copy_all(source),
        }
    }
}

/// The determinism check compares states by this text.
impl fmt::Debug for Heap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (copy, mut hasher) = (self.clone(), DefaultHasher::new());
        hasher.write(&copy.image);
        for (span, pages) in
            copy.spans.paged().filter_map(|span| Some(span).zip(copy.pages.as_ref()))
        {
            pages.differences(&PageTable::default(), span.clone(), &mut |offset, page| {
                let bytes =
                    &page[span.start.saturating_sub(offset)..PAGE_BYTES.min(span.end - offset)];
                // Zeros may be stored or left out, which must hash alike.
                if bytes.iter().any(|&byte| byte != 0) {
                    hasher.write_usize(offset);
                    hasher.write(bytes);
                }
            });
        }
        let bytes: usize = copy.spans.iter().map(|span| span.len()).sum();
        write!(f, "{bytes} bytes with hash {:016x}", hasher.finish())
    }
}
