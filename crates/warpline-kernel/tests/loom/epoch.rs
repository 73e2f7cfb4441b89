//! Stands in for `crossbeam-epoch`, with one epoch that lasts as long as an interleaving.
#![allow(unsafe_code)]

use std::cell::RefCell;

thread_local! {
    /// Loom runs all threads of a model on one real thread.
    static GARBAGE: RefCell<Vec<Box<dyn FnOnce()>>> = const { RefCell::new(Vec::new()) };
}

pub(crate) struct Guard;

impl Guard {
    /// # Safety
    /// `free` must be sound to call once every other thread has ended.
    pub(crate) unsafe fn defer_unchecked(&self, free: impl FnOnce() + 'static) {
        GARBAGE.with_borrow_mut(|garbage| garbage.push(Box::new(free)));
    }
}

/// Call it after joining every thread.
pub(crate) fn reclaim() {
    GARBAGE.take().into_iter().for_each(|free| free());
}
