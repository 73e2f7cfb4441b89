//! Booking: a worker's exclusive, short-lived hold on a value, won by compare-and-swap.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use crate::sync::{AtomicUsize, Ordering, UnsafeCell};

const FREE: usize = usize::MAX;

#[repr(C)] // the holder shares a cache line with the start of the value
pub(crate) struct Bookable<T> {
    holder: AtomicUsize,
    value: UnsafeCell<T>,
}

// SAFETY: only the one `Booking` reaches the value, so it moves between threads and is never shared.
unsafe impl<T: Send> Sync for Bookable<T> {}

impl<T> Bookable<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { holder: AtomicUsize::new(FREE), value: UnsafeCell::new(value) }
    }

    /// Books the value for `worker`, or says which worker has it. It never waits.
    #[inline]
    pub(crate) fn book(&self, worker: usize) -> Result<Booking<'_, T>, usize> {
        assert_ne!(worker, FREE);
        // Acquire pairs with the Release in `Booking::drop`: we see all that the last holder did.
        self.holder.compare_exchange(FREE, worker, Ordering::Acquire, Ordering::Relaxed)?;
        Ok(Booking { booked: self, access: PhantomData })
    }

    pub(crate) fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

/// Dropping it frees the value.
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
        self.booked.holder.store(FREE, Ordering::Release);
    }
}
