//! The heaps. They belong to the process, so a new worker thread reuses the memory of earlier ones.

use std::alloc::System;

use allocator_api2::vec::Vec;
use crossbeam_utils::CachePadded;
use spin::mutex::{SpinMutex, SpinMutexGuard};

use super::AllocatorConfig;
use super::class::{CLASSES, Class, SpanLayout};
use super::directory::Owner;
use super::huge_pages::HUGE_PAGES;
use super::segment::{Segment, Span, SpanId, UNIT_BYTES, run_starts, unit_of};
use crate::access::Access;

pub(super) const HEAPS: usize = 256;
/// After the system has refused a segment, this many requests go to `malloc` without asking again.
const BACKOFF_REQUESTS: u32 = 1024;

// Not `std`'s mutex, which allocates on macOS.
static ALL: [CachePadded<SpinMutex<Heap, spin::Yield>>; HEAPS] =
    [const { CachePadded::new(SpinMutex::new(Heap::new())) }; HEAPS];

pub(super) struct Heap {
    segments: Vec<Option<Segment>, System>,
    /// For each side and class, the head of a linked list of spans that have a free block. It is
    /// allocated on first use.
    open_spans: Vec<Option<SpanId>, System>,
    /// For each side, the segment at which a search for free units starts. No earlier one has any.
    first_with_room: [usize; 2],
    used_units: [usize; 2],
    idle_units: usize,
    /// How many more requests skip asking the system for a segment.
    backoff_requests: u32,
}

/// The index into `Heap::open_spans` for a class and a side.
fn list(class: Class, access: Access) -> usize {
    2 * class.index() + access as usize
}

impl Heap {
    const fn new() -> Self {
        Self {
            segments: Vec::new_in(System),
            open_spans: Vec::new_in(System),
            first_with_room: [0; 2],
            used_units: [0; 2],
            idle_units: 0,
            backoff_requests: 0,
        }
    }

    #[inline]
    pub(super) fn lock(heap: u8) -> SpinMutexGuard<'static, Self, spin::Yield> {
        ALL[usize::from(heap)].lock()
    }

    /// Gives all idle memory of all heaps back to the system.
    #[cold]
    pub(super) fn shrink_all() {
        ALL.iter().for_each(|heap| heap.lock().shrink_to(0));
    }

    /// Fills `blocks` with addresses of free blocks, from its end. Returns how many entries at its
    /// front stay unfilled for lack of memory.
    pub(super) fn take(
        &mut self,
        class: Class,
        access: Access,
        config: &AllocatorConfig,
        blocks: &mut [usize],
    ) -> usize {
        let (list, layout, mut left) = (list(class, access), class.span_layout(), blocks.len());
        while left > 0 {
            let open = self.open_spans.get(list).copied().flatten();
            let Some(id) = open.or_else(|| self.add_span(class, access, config)) else { break };
            let start = self.segment(id.segment as usize).address(id.unit);
            let span = self.span(id);
            left = span.take(start, layout, &mut blocks[..left]);
            if span.free_blocks == 0 {
                self.unlink(list, id);
            }
        }
        left
    }

    #[inline(always)]
    pub(super) fn put(
        &mut self,
        address: usize,
        class: Class,
        owner: Owner,
        config: Option<&AllocatorConfig>,
    ) {
        let (segment, layout) = (self.segment(owner.segment), class.span_layout());
        let unit = segment.first_units[unit_of(address) as usize].into();
        let offset = address - segment.address(unit);
        let span = &mut segment.spans[unit as usize];
        span.put(offset, layout);
        let (id, free_blocks) = (SpanId { segment: owner.segment as u32, unit }, span.free_blocks);
        if free_blocks == 1 {
            self.link(list(class, owner.access), id);
        }
        if free_blocks == layout.blocks {
            self.remove_span(id, class, owner.access, config);
        }
    }

    #[inline(always)]
    fn segment(&mut self, index: usize) -> &mut Segment {
        self.segments[index].as_mut().expect("a span's segment is mapped")
    }

    #[inline(always)]
    fn span(&mut self, id: SpanId) -> &mut Span {
        &mut self.segment(id.segment as usize).spans[id.unit as usize]
    }

    fn link(&mut self, list: usize, id: SpanId) {
        let next = self.open_spans[list].replace(id);
        let span = self.span(id);
        (span.previous, span.next) = (None, next);
        next.into_iter().for_each(|next| self.span(next).previous = Some(id));
    }

    fn unlink(&mut self, list: usize, id: SpanId) {
        let Span { previous, next, .. } = *self.span(id);
        next.into_iter().for_each(|next| self.span(next).previous = previous);
        match previous {
            Some(previous) => self.span(previous).next = next,
            None => self.open_spans[list] = next,
        }
    }

    #[inline(never)]
    fn add_span(
        &mut self,
        class: Class,
        access: Access,
        config: &AllocatorConfig,
    ) -> Option<SpanId> {
        self.open_spans.try_reserve_exact(2 * CLASSES - self.open_spans.len()).ok()?;
        self.open_spans.resize(2 * CLASSES, None);
        let layout = class.span_layout();
        let index =
            self.find_room(layout, access).or_else(|| self.add_segment(layout, access, config))?;
        let segment = self.segment(index);
        let starts = run_starts(segment.room(access), layout.units);
        // Prefer idle units, then units from the worker's offset on, then any. The offset is
        // rounded to a multiple of the span's length, so that it leaves no unusable gap.
        let offset = config.first_unit / layout.units * layout.units;
        let choices = [starts & segment.idle_units, starts >> offset << offset, starts];
        let unit = choices.into_iter().find(|&starts| starts != 0)?.trailing_zeros();
        self.idle_units -= segment.open_span(unit, layout) as usize;
        self.used_units[access as usize] += layout.units as usize;
        let id = SpanId { segment: index as u32, unit };
        self.link(list(class, access), id);
        Some(id)
    }

    fn find_room(&mut self, layout: &SpanLayout, access: Access) -> Option<usize> {
        let room = |segment: &Option<Segment>| segment.as_ref().map_or(0, |one| one.room(access));
        let first = &mut self.first_with_room[access as usize];
        *first += self.segments[*first..].iter().take_while(|segment| room(segment) == 0).count();
        let fits = |segment| run_starts(room(segment), layout.units) != 0;
        Some(*first + self.segments[*first..].iter().position(fits)?)
    }

    fn add_segment(
        &mut self,
        layout: &SpanLayout,
        access: Access,
        config: &AllocatorConfig,
    ) -> Option<usize> {
        if self.backoff_requests > 0 {
            self.backoff_requests -= 1;
            return None;
        }
        self.segments.try_reserve(1).ok()?;
        let index = self.segments.iter().position(Option::is_none).unwrap_or_else(|| {
            self.segments.push(None);
            self.segments.len() - 1
        });
        // A span that is wider than its side of the split goes into a segment that is not split.
        let side = |mild: u64| if access == Access::Mild { mild } else { !mild };
        let split = config.mild_units.filter(|&mild| run_starts(side(mild), layout.units) != 0);
        // A huge page is resident all at once, so a small heap gets none. A split needs them,
        // because it is the physical address that picks the cache set.
        let is_large = self.used_units[access as usize] >= config.huge_from_units;
        let is_huge = config.huge_pages && (split.is_some() || (is_large && HUGE_PAGES.are_next()));
        self.segments[index] =
            Segment::new(config.heap, index, split.unwrap_or(side(u64::MAX)), is_huge);
        if self.segments[index].is_none() {
            self.backoff_requests = BACKOFF_REQUESTS;
            return None;
        }
        self.first_with_room = self.first_with_room.map(|first| first.min(index));
        Some(index)
    }

    #[inline(never)]
    fn remove_span(
        &mut self,
        id: SpanId,
        class: Class,
        access: Access,
        config: Option<&AllocatorConfig>,
    ) {
        let (layout, side) = (class.span_layout(), access as usize);
        self.unlink(list(class, access), id);
        self.segment(id.segment as usize).close_span(id.unit, layout);
        self.first_with_room[side] = self.first_with_room[side].min(id.segment as usize);
        self.used_units[side] -= layout.units as usize;
        self.idle_units += layout.units as usize;
        let used = (self.used_units[0] + self.used_units[1]) * UNIT_BYTES;
        let allowed = config.map_or(used, |config| config.idle_bytes(used)) / UNIT_BYTES;
        if self.idle_units > allowed {
            self.shrink_to(allowed / 2);
        }
    }

    /// Releases memory until at most `idle_units` are left. It first unmaps empty segments and then
    /// discards other segments' idle units, starting from the last segment each time.
    fn shrink_to(&mut self, idle_units: usize) {
        for only_empty in [true, false] {
            for place in self.segments.iter_mut().rev() {
                let Some(segment) = place else { continue };
                if self.idle_units > idle_units && (segment.is_empty() || !only_empty) {
                    self.idle_units -= segment.idle_units.count_ones() as usize;
                    if segment.is_empty() { *place = None } else { segment.discard_idle_units() }
                }
            }
        }
    }

    /// The bytes in spans, and the bytes that are free but resident.
    #[cfg(test)]
    pub(super) fn used_and_idle(&self) -> (usize, usize) {
        ((self.used_units[0] + self.used_units[1]) * UNIT_BYTES, self.idle_units * UNIT_BYTES)
    }
}
