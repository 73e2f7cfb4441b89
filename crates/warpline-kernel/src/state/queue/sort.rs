//! Sorting a bucket: a counting sort on the time, and on the sender where times tie, finished by insertion.
#![allow(unsafe_code)]

use crate::model::{Envelope, Model};
use crate::state::memory::{Buffer, prefetch_all};

/// Slots per event in the counting sort. More slots leave fewer events out of order.
const SLOTS_PER_EVENT: usize = 2;
/// Swaps per event after which insertion gives way to a comparison sort.
const SWAPS_PER_EVENT: usize = 3;

/// If this many events share a slot, they are likely to tie.
const CROWDED_SLOT: u32 = 12;

/// Scratch space, kept from one bucket to the next.
#[derive(Default)]
pub(super) struct Sorter {
    slot_of_event: Vec<u32>,
    end_of_slot: Vec<u32>,
    sender_of_event: Vec<u32>,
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
            self.find_slots(chunks, events, fraction);
            // A priority comes before the sender, and only the model can compare it.
            if self.count_slots() >= CROWDED_SLOT && !Envelope::<M>::has_priority() {
                self.sender_of_event.clear();
                for chunk in &*chunks {
                    self.sender_of_event.extend(chunk.iter().map(|event| event.key.sender()));
                }
                self.split_slots_by_sender();
            }
            self.scatter(chunks, sorted);
        } else {
            chunks.iter_mut().for_each(|chunk| sorted.extend(chunk.drain(..)));
        }
        if !insertion_sort(sorted, SWAPS_PER_EVENT * events) {
            latest_first(sorted);
        }
    }

    #[inline]
    fn find_slots<T>(&mut self, chunks: &[Buffer<T>], events: usize, fraction: impl Fn(&T) -> f64) {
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
    }

    /// Gives each slot a range of places, the last slot first, and notes where that ends. Returns the length of the longest.
    #[inline]
    fn count_slots(&mut self) -> u32 {
        let events = self.slot_of_event.len();
        self.end_of_slot.clear();
        self.end_of_slot.resize(events * SLOTS_PER_EVENT, 0);
        let (ends, mut most) = (self.end_of_slot.as_mut_slice(), 0);
        for &slot in &self.slot_of_event {
            ends[slot as usize] += 1;
            most = ends[slot as usize].max(most);
        }
        let mut next = events as u32;
        for end in ends {
            (*end, next) = (next, next - *end);
        }
        most
    }

    /// Divides each slot in proportion to its events, which go to the parts by their senders.
    #[inline(never)]
    fn split_slots_by_sender(&mut self) {
        let (ends, events) = (&self.end_of_slot, self.slot_of_event.len() as u64);
        let bounds = |(low, high): (u32, u32), &sender: &u32| (low.min(sender), high.max(sender));
        let (lowest, highest) = self.sender_of_event.iter().fold((u32::MAX, 0), bounds);
        // Fractions have 32 bits.
        let step = (1 << 32) / (u64::from(highest - lowest) + 1);
        for (slot, sender) in self.slot_of_event.iter_mut().zip(&self.sender_of_event) {
            let end = u64::from(ends[*slot as usize]);
            let count = end - ends.get(*slot as usize + 1).map_or(0, |&start| start.into());
            let place = ((events - end) << 32) + count * u64::from(sender - lowest) * step;
            *slot = ((place * SLOTS_PER_EVENT as u64) >> 32) as u32;
        }
        self.count_slots();
    }

    /// Moves each event into the range of its slot, which has just been [counted](Self::count_slots). The events of
    /// one slot keep their order: the queue files each sender's latest first.
    #[inline]
    fn scatter<T>(&mut self, chunks: &mut [Buffer<T>], sorted: &mut Vec<T>) {
        assert!(sorted.is_empty());
        let (events, ends) = (self.slot_of_event.len(), self.end_of_slot.as_mut_slice());
        sorted.reserve(events);
        let places = &mut sorted.spare_capacity_mut()[..events];
        let mut slot_of_event = self.slot_of_event.as_slice();
        for chunk in chunks.iter_mut().rev() {
            let (rest, slots) = slot_of_event.split_at(slot_of_event.len() - chunk.len());
            slot_of_event = rest;
            for &slot in slots.iter().rev() {
                let end = &mut ends[slot as usize];
                *end -= 1;
                places[*end as usize].write(chunk.pop().expect("each slot has its event"));
            }
        }
        assert!(slot_of_event.is_empty());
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
