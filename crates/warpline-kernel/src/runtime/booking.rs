//! Booking: a try-lock by compare-and-swap, which gives one worker brief exclusive access to a
//! value.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::sync::{AtomicBool, Ordering, UnsafeCell};

#[repr(C)] // the flag shares a cache line with the start of the value
pub(crate) struct Bookable<T> {
    is_booked: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only the one `Booking` reaches the value, so it moves between threads and is never shared.
unsafe impl<T: Send> Sync for Bookable<T> {}

impl<T> Bookable<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { is_booked: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    /// Books the value, unless another thread has. It never waits.
    #[inline]
    pub(crate) fn book(&self) -> Option<Booking<'_, T>> {
        // Acquire pairs with the Release in `Booking::drop`: we see all that the last holder did.
        self.is_booked.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).ok()?;
        Some(Booking { booked: self, access: PhantomData })
    }
}

/// Exclusive access to a [`Bookable`]'s value. Dropping it lets another thread book the value.
pub(crate) struct Booking<'a, T> {
    booked: &'a Bookable<T>,
    access: PhantomData<&'a mut T>,
}

impl<T> Deref for Booking<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this is the value's only booking, and the reference cannot outlive it.
        self.booked.value.with_mut(|value| unsafe { &*value })
    }
}

impl<T> DerefMut for Booking<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this is the value's only booking, and it is borrowed exclusively.
        self.booked.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<T> Drop for Booking<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the Acquire in `book`.
        self.booked.is_booked.store(false, Ordering::Release);
    }
}
