//! Size classes. A block of 64 bytes or more starts on a cache line, and a smaller one lies within
//! a single line.

use std::alloc::Layout;

use super::segment::UNIT_BYTES;

pub(super) const LINE_BYTES: usize = 64;
/// The largest class. A larger request is oversized, and goes to `malloc`.
pub(super) const LARGEST_BYTES: usize = 1 << 20;
pub(super) const CLASSES: usize = 58;
/// Up to this size, classes are one cache line apart. Above it there are four for each doubling.
const FINE_BYTES: usize = 1024;
const FINE_CLASSES: usize = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Class(pub(super) u8);

/// The size of a span of one class, and how it is cut into blocks.
#[derive(Clone, Copy)]
pub(super) struct SpanLayout {
    /// The size of one block.
    pub(super) bytes: usize,
    pub(super) units: u32,
    pub(super) blocks: u32,
    /// 2³² / `bytes`, rounded up. Multiplying a block's offset by it and shifting right by 32 gives
    /// the block's index without a division.
    pub(super) reciprocal: u64,
}

impl SpanLayout {
    const fn of(class: usize) -> Self {
        let bytes = match class {
            0 | 1 => 16 << class,
            2..FINE_CLASSES => (class - 1) * LINE_BYTES,
            _ => {
                let (doublings, quarters) =
                    ((class - FINE_CLASSES) / 4, (class - FINE_CLASSES) % 4);
                (5 + quarters) * ((FINE_BYTES / 4) << doublings)
            }
        };
        // Use the shortest span that wastes at most an eighth of its bytes.
        let mut units = 1;
        while units * UNIT_BYTES % bytes > units * UNIT_BYTES / 8 {
            units += 1;
        }
        let (blocks, reciprocal) =
            (units * UNIT_BYTES / bytes, (1_u64 << 32).div_ceil(bytes as u64));
        Self { bytes, units: units as u32, blocks: blocks as u32, reciprocal }
    }
}

static SPAN_LAYOUTS: [SpanLayout; CLASSES] = {
    let (mut layouts, mut class) = ([SpanLayout::of(0); CLASSES], 0);
    while class < CLASSES {
        layouts[class] = SpanLayout::of(class);
        class += 1;
    }
    layouts
};

impl Class {
    /// The smallest class that fits. Its size is a multiple of the alignment.
    #[inline(always)]
    pub(super) fn of(layout: Layout) -> Option<Self> {
        let last = layout.size().saturating_sub(1) | (layout.align() - 1);
        let class = match last {
            0..32 => last / 16,
            32..FINE_BYTES => 2 + last / LINE_BYTES,
            _ if last >= LARGEST_BYTES || layout.align() > UNIT_BYTES => return None,
            _ => {
                let doublings = (last / FINE_BYTES).ilog2() as usize;
                FINE_CLASSES + 4 * doublings + (last >> doublings) / (FINE_BYTES / 4) - 4
            }
        };
        Some(Self(class as u8))
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0.into()
    }

    #[inline(always)]
    pub(super) fn span_layout(self) -> &'static SpanLayout {
        &SPAN_LAYOUTS[self.index()]
    }
}
