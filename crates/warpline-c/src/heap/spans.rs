//! Which offsets of a heap are in use, and so belong in a checkpoint.

use std::ops::Range;

use smallvec::SmallVec;

use super::HEADER_BYTES;
use super::incremental::PAGED_FROM;
use super::space::FIRST_OFFSET;

/// Sorted ranges, none of which crosses a power of two, where a new tier begins.
#[derive(Default)]
pub(super) struct Spans(SmallVec<[(usize, usize); 1]>);

impl Spans {
    #[inline]
    pub(super) fn copy_from(&mut self, source: &Self) {
        match (&mut self.0[..], &source.0[..]) {
            ([only], [span]) => *only = *span,
            _ => self.0.clone_from(&source.0),
        }
    }

    #[inline(always)]
    pub(super) fn only(&self) -> Option<(usize, usize)> {
        if let [span] = self.0[..] { Some(span) } else { None }
    }

    /// The spans that a checkpoint copies whole.
    #[inline]
    pub(super) fn flat(&self) -> impl Iterator<Item = Range<usize>> {
        self.iter().take_while(|span| span.start < PAGED_FROM)
    }

    /// The spans of which a checkpoint copies the pages that have changed.
    pub(super) fn paged(&self) -> impl Iterator<Item = Range<usize>> {
        self.iter().skip_while(|span| span.start < PAGED_FROM)
    }

    #[inline]
    pub(super) fn has_paged(&self) -> bool {
        self.0.last().is_some_and(|span| span.0 >= PAGED_FROM)
    }

    #[inline]
    pub(super) fn flat_bytes(&self) -> usize {
        self.flat().map(|span| span.len()).sum()
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        self.0.iter().map(|&(start, end)| start..end)
    }

    /// The index of the span that has all of `size` bytes from `start`.
    #[inline]
    pub(super) fn find(&self, start: usize, size: usize) -> Option<usize> {
        let index = self.0.partition_point(|span| span.0 <= start).checked_sub(1)?;
        (start.checked_add(size)? <= self.0[index].1).then_some(index)
    }

    /// Marks `size` bytes in the first gap that fits as used, and returns their offset. The address
    /// that follows the block's header is aligned to `alignment`.
    pub(super) fn take(&mut self, size: usize, alignment: usize, limit: usize) -> Option<usize> {
        let (index, start) = (0..=self.0.len()).find_map(|index| {
            let from = index.checked_sub(1).map_or(FIRST_OFFSET, |before| self.0[before].1);
            let to = self.0.get(index).map_or(limit, |span| span.0);
            Some((index, fit(from..to, size, alignment)?))
        })?;
        let end = start + size;
        let joins_before = index > 0 && self.0[index - 1].1 == start && !start.is_power_of_two();
        let joins_after =
            self.0.get(index).is_some_and(|next| next.0 == end && !end.is_power_of_two());
        match (joins_before, joins_after) {
            (true, true) => self.0[index - 1].1 = self.0.remove(index).1,
            (true, false) => self.0[index - 1].1 = end,
            (false, true) => self.0[index].0 = start,
            (false, false) => self.0.insert(index, (start, end)),
        }
        Some(start)
    }

    /// Marks a range that is in use as free.
    pub(super) fn give_back(&mut self, start: usize, size: usize) {
        let index = self.find(start, size).expect("the range is in use");
        let (first, last) = self.0.remove(index);
        for part in [(start + size, last), (first, start)] {
            if part.0 < part.1 {
                self.0.insert(index, part);
            }
        }
    }
}

/// The first offset in `gap` at which an aligned block fits without crossing into the next tier.
fn fit(mut gap: Range<usize>, size: usize, alignment: usize) -> Option<usize> {
    loop {
        let start = ((gap.start + HEADER_BYTES + alignment - 1) & !(alignment - 1)) - HEADER_BYTES;
        let next_tier = 2 << gap.start.ilog2();
        if start + size > gap.end {
            return None;
        } else if start + size <= next_tier {
            return Some(start);
        }
        gap.start = next_tier;
    }
}
