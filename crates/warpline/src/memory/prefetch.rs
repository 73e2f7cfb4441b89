//! Asking the processor for a cache line before it is needed.
#![allow(unsafe_code)]

/// Starts to load the beginning of `items[index]`. Any index is allowed.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and reads nothing that the program can observe.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// Starts to load the beginning of every item.
#[inline(always)]
pub(crate) fn prefetch_all<T>(items: &[T]) {
    let items_per_line = const { if size_of::<T>() > 32 { 1 } else { 2 } };
    (0..items.len()).step_by(items_per_line).for_each(|index| prefetch(items, index));
}
