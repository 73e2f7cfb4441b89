//! Sorting a bucket: a counting sort on the time, finished by insertion.
#![allow(unsafe_code)]

use crate::model::{Envelope, Model};
use crate::state::memory::{Buffer, prefetch_all};

/// Slots per event in the counting sort. More slots leave fewer events out of order.
const SLOTS_PER_EVENT: usize = 2;
/// Swaps per event after which insertion gives way to a comparison sort.
const SWAPS_PER_EVENT: usize = 3;

/// Scratch space, kept from one bucket to the next.
#[derive(Default)]
pub(super) struct Sorter {
    slot_of_event: Vec<u32>,
    next_in_slot: Vec<u32>,
}

impl Sorter {
    /// Moves all of `chunks` into the empty `sorted`, latest first. `fraction` estimates how far
    /// through the bucket an event lies, from 0 to 1; a bad estimate only costs time.
    #[inline]
    pub(super) fn sort<M: Model>(
        &mut self,
        chunks: &mut [Buffer<Envelope<M>>],
        sorted: &mut Vec<Envelope<M>>,
        fraction: impl Fn(&Envelope<M>) -> f64,
    ) {
        let events: usize = chunks.iter().map(Buffer::len).sum();
        let scatters = (4..1 << 28).contains(&events);
        if scatters {
            self.scatter(chunks, events, sorted, fraction);
        } else {
            chunks.iter_mut().for_each(|chunk| sorted.extend(chunk.drain(..)));
        }
        if !insertion_sort(sorted, SWAPS_PER_EVENT * events) {
            latest_first(sorted);
        }
    }

    #[inline]
    fn scatter<T>(
        &mut self,
        chunks: &mut [Buffer<T>],
        events: usize,
        sorted: &mut Vec<T>,
        fraction: impl Fn(&T) -> f64,
    ) {
        let slots = events * SLOTS_PER_EVENT;
        let (scale, last) = (slots as f64, (slots - 1) as f64);
        self.slot_of_event.clear();
        for (index, chunk) in chunks.iter().enumerate() {
            if let Some(next) = chunks.get(index + 1) {
                prefetch_all(next);
            }
            self.slot_of_event.extend(chunk.iter().map(|event| {
                let position = fraction(event) * scale;
                let position = if position < last { position } else { last };
                let position = if position > 0.0 { position } else { 0.0 };
                // SAFETY: `position` is not NaN, and lies from 0 to `last`, which is below 2^29.
                unsafe { position.to_int_unchecked::<i32>() as u32 }
            }));
        }
        assert!(self.slot_of_event.len() == events && sorted.is_empty());

        self.next_in_slot.clear();
        self.next_in_slot.resize(slots, 0);
        let next_in_slot = self.next_in_slot.as_mut_slice();
        self.slot_of_event.iter().for_each(|&slot| next_in_slot[slot as usize] += 1);
        let mut end = events as u32;
        for next in next_in_slot.iter_mut() {
            end -= *next;
            *next = end;
        }

        sorted.reserve(events);
        let places = &mut sorted.spare_capacity_mut()[..events];
        let mut slot_of_event = self.slot_of_event.as_slice();
        for chunk in chunks {
            let (slots, rest) = slot_of_event.split_at(chunk.len());
            slot_of_event = rest;
            for &slot in slots.iter().rev() {
                let next = &mut next_in_slot[slot as usize];
                let place = &mut places[*next as usize];
                *next += 1;
                place.write(chunk.pop().expect("each slot has its event"));
            }
        }
        // SAFETY: the slots' ranges partition `0..events`, and each range is as long as the number
        // of times that its slot stands in `slot_of_event`. So each place was written once.
        unsafe { sorted.set_len(events) };
    }
}

/// The comparison sort, of which each model has one copy.
#[inline(never)]
pub(super) fn latest_first<M: Model>(events: &mut [Envelope<M>]) {
    events.sort_unstable_by(|a, b| b.cmp(a));
}

/// Sorts latest first, or gives up after about `budget` swaps.
#[inline]
fn insertion_sort<M: Model>(events: &mut [Envelope<M>], mut budget: usize) -> bool {
    for next in 1..events.len() {
        let mut at = next;
        while at > 0 && events[at - 1].precedes(&events[at]) {
            if budget == 0 {
                return false;
            }
            events.swap(at - 1, at);
            (at, budget) = (at - 1, budget - 1);
        }
    }
    true
}
