//! Sorting the events of an LP that has many in one [batch](super::batch), as after a broadcast by all.
//!
//! The entries keep their places and their links, and only exchange their events.

use std::mem;
use std::ops::RangeInclusive;

use super::{Entry, Link};
use crate::model::{Envelope, Key, Model};
use crate::state::sort_indices;

/// Scratch space, kept from one LP to the next.
#[derive(Default)]
pub(super) struct ChainSorter {
    /// The indices of the LP's entries, ascending.
    places: Vec<Link>,
    /// For each of those, the number of the place whose event belongs there.
    order: Vec<u32>,
    keys: Vec<(Key, u32)>,
}

impl ChainSorter {
    /// Sorts the chain that ends in the last entry of `range`, as far back as it stays in that range.
    #[inline(never)]
    pub(super) fn sort<M: Model>(&mut self, entries: &mut [Entry<M>], range: RangeInclusive<Link>) {
        self.places.clear();
        let mut link = *range.end();
        while range.contains(&link) {
            self.places.push(link);
            link = entries[link as usize].previous;
        }
        self.places.reverse();
        let (places, numbers) = (&self.places[..], 0..self.places.len() as u32);
        let event = |number: u32| &entries[places[number as usize] as usize].envelope;
        self.order.clear();
        if Envelope::<M>::has_priority() {
            self.order.extend(numbers);
            sort_indices(&mut self.order, &|one, other| event(one).cmp(event(other)));
        } else {
            self.keys.extend(numbers.map(|number| (event(number).key, number)));
            order_by_keys(&mut self.keys, &mut self.order);
        }
        // Each cycle of the permutation is followed once, and leaves fixed points behind.
        for start in 0..places.len() {
            let mut at = start;
            while let next = mem::replace(&mut self.order[at], at as u32) as usize
                && next != start
            {
                let pair = entries.get_disjoint_mut([places[at] as usize, places[next] as usize]);
                let [one, other] = pair.expect("a cycle has no entry twice");
                mem::swap(&mut one.envelope, &mut other.envelope);
                at = next;
            }
        }
    }
}

/// Moves the numbers in `keys` to `order`, by their keys. It is compiled once, and needs no call for a comparison.
#[inline(never)]
fn order_by_keys(keys: &mut Vec<(Key, u32)>, order: &mut Vec<u32>) {
    keys.sort_unstable_by_key(|pair| pair.0);
    order.extend(keys.drain(..).map(|pair| pair.1));
}
