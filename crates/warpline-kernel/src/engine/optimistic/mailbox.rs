//! A bounded first-in, first-out channel from one worker to another, moved in batches.
//!
//! This is Lamport's ring: each side writes only its own counter, so neither needs a
//! read-modify-write, and a batch costs one store however long it is.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::mem::MaybeUninit;

use crossbeam_utils::CachePadded;

use crate::sync::{Arc, AtomicUsize, Ordering, UnsafeCell};

/// The slots from `taken` to `posted`, modulo the length, hold items and belong to the receiver.
/// The others belong to the sender.
struct Ring<T> {
    slots: Box<[UnsafeCell<MaybeUninit<T>>]>,
    posted: CachePadded<AtomicUsize>,
    taken: CachePadded<AtomicUsize>,
}

// SAFETY: a slot is only ever accessed by the side that it belongs to, so sharing the ring moves
// items between threads and never shares one.
unsafe impl<T: Send> Sync for Ring<T> {}

impl<T> Ring<T> {
    #[inline(always)]
    fn slot(&self, position: usize) -> &UnsafeCell<MaybeUninit<T>> {
        &self.slots[position & (self.slots.len() - 1)]
    }
}

pub(crate) struct Sender<T> {
    ring: Arc<Ring<T>>,
    posted: usize,
    /// The receiver's counter as last seen. Reading it afresh costs a cache miss.
    taken: usize,
}

pub(crate) struct Receiver<T> {
    ring: Arc<Ring<T>>,
    taken: usize,
}

/// A mailbox for at least `capacity` items.
pub(crate) fn mailbox<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let slot = |_| UnsafeCell::new(MaybeUninit::uninit());
    let slots = (0..capacity.next_power_of_two()).map(slot).collect();
    let ring =
        Arc::new(Ring { slots, posted: CachePadded::default(), taken: CachePadded::default() });
    (Sender { ring: ring.clone(), posted: 0, taken: 0 }, Receiver { ring, taken: 0 })
}

impl<T> Sender<T> {
    /// Moves as many items as fit from the front of `outbox`.
    #[inline]
    pub(crate) fn post(&mut self, outbox: &mut VecDeque<T>) {
        let ring = &*self.ring;
        let room = |taken: usize| ring.slots.len() - self.posted.wrapping_sub(taken);
        if room(self.taken) < outbox.len() {
            // Acquire pairs with the Release in `Receiver::take`: the slots have been read.
            self.taken = ring.taken.load(Ordering::Acquire);
        }
        let count = room(self.taken).min(outbox.len());
        if count == 0 {
            return;
        }
        let mut posted = self.posted;
        outbox.drain(..count).for_each(|item| {
            // SAFETY: the slot is within the room, so it is ours, and the receiver has emptied it.
            ring.slot(posted).with_mut(|slot| unsafe { slot.write(MaybeUninit::new(item)) });
            posted = posted.wrapping_add(1);
        });
        self.posted = posted;
        // Release pairs with the Acquire in `Receiver::take`: the batch is whole before it is seen.
        ring.posted.store(posted, Ordering::Release);
    }
}

impl<T> Receiver<T> {
    /// Moves every item that has been posted to the end of `inbox`.
    #[inline]
    pub(crate) fn take(&mut self, inbox: &mut Vec<T>) {
        let ring = &*self.ring;
        // Acquire pairs with the Release in `Sender::post`.
        let (first, posted) = (self.taken, ring.posted.load(Ordering::Acquire));
        if first == posted {
            return;
        }
        let count = posted.wrapping_sub(first);
        inbox.reserve(count);
        inbox.extend((0..count).map(|offset| {
            // SAFETY: the slot is from `taken` to `posted`, so it is ours and holds an item. Nothing
            // can unwind before `taken` moves past it, so the item is read only once.
            ring.slot(first.wrapping_add(offset))
                .with_mut(|slot| unsafe { slot.read().assume_init() })
        }));
        self.taken = posted;
        // Release pairs with the Acquire in `Sender::post`.
        ring.taken.store(posted, Ordering::Release);
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        // Relaxed: dropping the last `Arc` has synchronised with both sides.
        let (first, posted) =
            (self.taken.load(Ordering::Relaxed), self.posted.load(Ordering::Relaxed));
        for offset in 0..posted.wrapping_sub(first) {
            // SAFETY: the slot holds an item that nobody took, and both sides are gone.
            self.slot(first.wrapping_add(offset))
                .with_mut(|slot| unsafe { (*slot).assume_init_drop() });
        }
    }
}
