//! The bytes of a state, in each layout.

use std::collections::LinkedList;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use warpline::memory::{self, Paged};

use super::Layout;

/// The number of lists. List `i` has buffers of `(i + 1) * SMALLEST_BYTES`, and an equal share of
/// the state.
const LISTS: usize = 16;
const SMALLEST_BYTES: usize = 64;
/// The initial value of every byte. It is not 0, so that every page of a state is resident from the
/// start.
const FIRST_VALUE: u8 = 1;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Buffers {
    Lists(Vec<LinkedList<Box<[u8]>>>),
    Flat(Vec<u8>),
    Paged(Paged<u8>),
}

impl Buffers {
    pub(super) fn new(layout: Layout, bytes: usize) -> Self {
        let list = |index: usize| {
            let size = (index + 1) * SMALLEST_BYTES;
            (0..bytes.div_ceil(LISTS * size)).map(|_| vec![FIRST_VALUE; size].into()).collect()
        };
        match layout {
            Layout::Lists => Self::Lists((0..LISTS).map(list).collect()),
            Layout::Flat => Self::Flat(vec![FIRST_VALUE; bytes]),
            Layout::Paged => {
                let mut paged = Paged::filled(bytes, 0);
                paged.update(0..bytes, |page| page.fill(FIRST_VALUE));
                Self::Paged(paged)
            }
        }
    }

    /// Sets `count` bytes to `value`, from a place that `start` picks, and returns the old value of
    /// the first. Lists are visited breadth first; the other layouts wrap round at their end.
    pub(super) fn touch(&mut self, start: usize, count: usize, value: u8) -> u8 {
        let mut old = None;
        let mut rewrite = |bytes: &mut [u8]| {
            old = old.or(bytes.first().copied());
            bytes.fill(value);
        };
        match self {
            Self::Lists(lists) => {
                let mut cursors: [_; LISTS] = {
                    let mut lists = lists.iter_mut();
                    std::array::from_fn(|_| {
                        lists.next().map(LinkedList::iter_mut).unwrap_or_default()
                    })
                };
                let (mut list, mut left) = (start % LISTS, count);
                while left > 0 {
                    if let Some(buffer) = cursors[list].next() {
                        let part = left.min(buffer.len());
                        rewrite(&mut buffer[..part]);
                        left -= part;
                    }
                    list = (list + 1) % LISTS;
                }
            }
            Self::Flat(bytes) => {
                wrapping_ranges(start, count, bytes.len())
                    .for_each(|range| rewrite(&mut bytes[range]));
            }
            Self::Paged(bytes) => {
                wrapping_ranges(start, count, bytes.len())
                    .for_each(|range| bytes.update(range, &mut rewrite));
            }
        }
        old.unwrap_or_default()
    }

    /// The sum of all bytes.
    pub(super) fn sum(&self) -> u64 {
        let sum = |bytes: &[u8]| {
            let part = |part: &[u8]| part.iter().map(|&byte| u32::from(byte)).sum::<u32>();
            bytes.chunks(1 << 16).map(part).map(u64::from).sum::<u64>()
        };
        match self {
            Self::Lists(lists) => lists.iter().flatten().map(|buffer| sum(buffer)).sum(),
            Self::Flat(bytes) => sum(bytes),
            Self::Paged(bytes) => bytes.slices(0..bytes.len()).map(sum).sum(),
        }
    }
}

fn wrapping_ranges(start: usize, count: usize, len: usize) -> impl Iterator<Item = Range<usize>> {
    [start..len.min(start + count), 0..(start + count).saturating_sub(len)].into_iter()
}

/// `clone_from` reuses a flat buffer. Lists and pages are cloned as `#[derive(Clone)]` would clone
/// them.
impl Clone for Buffers {
    fn clone(&self) -> Self {
        match self {
            Self::Lists(lists) => Self::Lists(lists.clone()),
            Self::Flat(bytes) => Self::Flat(bytes.clone()),
            Self::Paged(bytes) => Self::Paged(bytes.clone()),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        match (self, source) {
            (Self::Flat(old), Self::Flat(new)) if old.len() == new.len() => memory::copy(old, new),
            (old, _) => *old = source.clone(),
        }
    }
}
