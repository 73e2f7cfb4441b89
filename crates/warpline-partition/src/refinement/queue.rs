//! A priority queue of vertices.

use std::collections::BinaryHeap;

/// Vertices by descending priority. A vertex may be in it several times.
///
/// An entry is one integer, with the priority above the vertex, so that comparing is cheap.
#[derive(Default)]
pub(super) struct VertexQueue(BinaryHeap<u64>);

impl VertexQueue {
    #[inline]
    pub(super) fn push(&mut self, vertex: u32, priority: f32) {
        self.0.push(pack(vertex, priority));
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<(u32, f32)> {
        let entry = self.0.pop()?;
        let key = (entry >> 32) as u32;
        Some((entry as u32, f32::from_bits(key ^ flipped_bits(!key))))
    }
}

impl FromIterator<(u32, f32)> for VertexQueue {
    fn from_iter<I: IntoIterator<Item = (u32, f32)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(vertex, priority)| pack(vertex, priority)).collect())
    }
}

#[inline]
fn pack(vertex: u32, priority: f32) -> u64 {
    let bits = priority.to_bits();
    u64::from(bits ^ flipped_bits(bits)) << 32 | u64::from(vertex)
}

/// Floats order like unsigned integers once a negative one has all its bits flipped, and a positive
/// one its sign bit.
#[inline]
fn flipped_bits(float_bits: u32) -> u32 {
    (float_bits as i32 >> 31) as u32 | 1 << 31
}
