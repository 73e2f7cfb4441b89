//! Writing a checkpoint without pushing the working set out of the cache.
#![allow(unsafe_code)]

use crate::access::Access;
use crate::allocator::AllocatorConfig;

/// Copies bytes as [`copy_from_slice`](slice::copy_from_slice) does, for a state's `clone_from`.
///
/// While the engine takes a checkpoint, and inside [`mild`](super::mild), a large copy is written
/// past the cache on x86-64, with non-temporal stores.
///
/// # Panics
///
/// If the lengths differ.
pub fn copy(target: &mut [u8], source: &[u8]) {
    let streams = |config: AllocatorConfig| source.len() >= config.streams_from;
    if Access::current() == Access::Mild && AllocatorConfig::current().is_some_and(streams) {
        stream(target, source);
    } else {
        target.copy_from_slice(source);
    }
}

#[cfg(target_arch = "x86_64")]
fn stream(target: &mut [u8], source: &[u8]) {
    use std::arch::x86_64::{__m128i, _mm_loadu_si128, _mm_sfence, _mm_stream_si128};

    /// Only whole lines bypass the cache at full speed.
    #[repr(C, align(64))]
    struct Line([__m128i; 4]);

    assert_eq!(target.len(), source.len(), "the lengths of a copy's target and source differ");
    // SAFETY: a line has no padding, and any bytes are a valid one.
    let (head, lines, tail) = unsafe { target.align_to_mut::<Line>() };
    let (source_head, rest) = source.split_at(head.len());
    let (source_lines, source_tail) = rest.split_at(size_of_val(lines));
    head.copy_from_slice(source_head);
    tail.copy_from_slice(source_tail);
    for (line, bytes) in lines.iter_mut().zip(source_lines.chunks_exact(size_of::<Line>())) {
        for (part, bytes) in line.0.iter_mut().zip(bytes.chunks_exact(size_of::<__m128i>())) {
            // SAFETY: both are 16 bytes long, `part` is aligned, and the fence below comes before
            // any other access to it.
            unsafe { _mm_stream_si128(part, _mm_loadu_si128(bytes.as_ptr().cast())) };
        }
    }
    // SAFETY: every x86-64 processor has SSE.
    unsafe { _mm_sfence() };
}

#[cfg(not(target_arch = "x86_64"))]
fn stream(target: &mut [u8], source: &[u8]) {
    target.copy_from_slice(source);
}

#[cfg(test)]
mod tests {
    #[test]
    fn streaming_copies_exactly_its_range_at_every_alignment() {
        let source: Vec<u8> = (0..400).map(|index| (index % 251 + 1) as u8).collect();
        for (start, length) in
            (0..65).flat_map(|start| [0, 1, 63, 64, 129, 300].map(|n| (start, n)))
        {
            let (mut actual, mut expected) = (vec![0; 400], vec![0; 400]);
            super::stream(&mut actual[start..][..length], &source[3..][..length]);
            expected[start..][..length].copy_from_slice(&source[3..][..length]);
            assert_eq!(actual, expected);
        }
    }
}
