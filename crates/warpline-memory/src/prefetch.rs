//! Asking the processor for a cache line before it is needed.
#![allow(unsafe_code)]

/// Starts to load the beginning of `items[index]`. Any index is allowed.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    fetch(items.as_ptr().wrapping_add(index).cast());
}

#[inline(always)]
pub(crate) fn fetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and reads nothing that the program can observe.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// Starts to load the beginning of `items[index]`, and its end if that is likely to be in another
/// line.
#[inline(always)]
pub fn prefetch_ends<T>(items: &[T], index: usize) {
    prefetch(items, index);
    if const { size_of::<T>() > 32 } {
        fetch(items.as_ptr().wrapping_add(index + 1).cast::<u8>().wrapping_sub(1));
    }
}

/// Starts to load the beginning of every item.
#[inline(always)]
pub fn prefetch_all<T>(items: &[T]) {
    let items_per_line = const { if size_of::<T>() > 32 { 1 } else { 2 } };
    (0..items.len()).step_by(items_per_line).for_each(|index| prefetch(items, index));
}

/// Starts to take the cache lines of `value` away from other cores, ahead of a write.
#[inline(always)]
pub fn prefetch_for_write<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    (0..size_of_val(value)).step_by(64).for_each(|offset| own(start.wrapping_add(offset)));
}

/// The same for the line that is `bytes` past the end of `items`, where a `Vec` will soon grow.
#[inline(always)]
pub fn prefetch_past_end<T>(items: &[T], bytes: usize) {
    own(items.as_ptr_range().end.cast::<u8>().wrapping_add(bytes));
}

#[inline(always)]
fn own(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and changes nothing that the program can observe. Processors
    // that lack this one take it for no operation.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _address, options(nostack, readonly, preserves_flags));
    }
}
