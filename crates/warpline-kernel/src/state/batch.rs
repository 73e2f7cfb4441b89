//! Putting each LP's events of a safe window in order, without sorting the window.
//!
//! Events come off the queue bucket by bucket, so those of one LP are nearly always in order already.
//! One pass links each to the last of its LP, and only an inversion costs more than that. The events
//! then run in the order in which they stand, which reads memory from front to back.
//!
//! The table of last events has a few places for each event, so it stays in the cache however many LPs
//! there are. LPs that fall on one place share a list, which does no harm.

use super::{Entry, Placement};
use crate::model::Model;

/// Insertion may take this many steps for each event, and these few more, before it gives up.
const STEPS_PER_EVENT: usize = 6;
const FIRST_STEPS: usize = 256;

/// An event of the window. They are numbered from 1, and 0 stands for none.
#[derive(Clone, Copy, Default)]
struct Node {
    time: u64,
    /// The neighbours in its list.
    previous: u32,
    next: u32,
}

/// Its buffers are kept from one window to the next.
#[derive(Default)]
pub(crate) struct Batch {
    nodes: Vec<Node>,
    /// For each place, the last event of its list.
    last: Vec<u32>,
    steps_left: usize,
}

impl Batch {
    /// Puts each LP's part of `events` in order. Returns false if that takes too long, as when one LP
    /// has very many simultaneous events.
    #[inline(never)]
    pub(crate) fn order<M: Model>(
        &mut self,
        events: &mut [Entry<M>],
        placement: &Placement,
        lps: usize,
    ) -> bool {
        let mask = self.reset(events.len(), lps);
        for number in 1..=events.len() {
            let event = &events[number - 1].envelope;
            let last = &mut self.last[placement.slot(event.to) & mask];
            let previous = std::mem::replace(last, number as u32);
            self.nodes[number] = Node { time: event.key.time, previous, next: 0 };
            let before = &mut self.nodes[previous as usize];
            before.next = number as u32;
            if before.time >= event.key.time && !self.move_forward(events, number) {
                return false;
            }
        }
        true
    }

    /// Returns the mask that gives a slot's place.
    fn reset(&mut self, events: usize, lps: usize) -> usize {
        self.nodes.resize(events + 1, Node::default());
        self.last.clear();
        self.last.resize(lps.min(4 * events).next_power_of_two(), 0);
        self.steps_left = FIRST_STEPS + STEPS_PER_EVENT * events;
        self.last.len() - 1
    }

    /// Moves the event with this number toward the front of its list, as far as it belongs.
    #[inline(never)]
    fn move_forward<M: Model>(&mut self, events: &mut [Entry<M>], mut number: usize) -> bool {
        loop {
            let previous = self.nodes[number].previous as usize;
            if previous == 0
                || !events[number - 1].envelope.precedes(&events[previous - 1].envelope)
            {
                return true;
            } else if self.steps_left == 0 {
                return false;
            }
            events.swap(previous - 1, number - 1);
            self.nodes[number].time = events[number - 1].envelope.key.time;
            self.nodes[previous].time = events[previous - 1].envelope.key.time;
            (number, self.steps_left) = (previous, self.steps_left - 1);
        }
    }

    /// Adds the last of `events`, which the one at index `sender` has sent to its own LP. It follows its
    /// sender, so it displaces no event that has run. Returns as [`order`](Self::order) does.
    #[inline(never)]
    pub(crate) fn add_own_send<M: Model>(
        &mut self,
        events: &mut [Entry<M>],
        sender: usize,
    ) -> bool {
        let mut last = sender + 1;
        while self.nodes[last].next != 0 && self.steps_left > 0 {
            (last, self.steps_left) = (self.nodes[last].next as usize, self.steps_left - 1);
        }
        let (number, is_last) = (events.len(), self.nodes[last].next == 0);
        self.nodes[last].next = number as u32;
        self.nodes.push(Node { time: 0, previous: last as u32, next: 0 });
        self.steps_left += STEPS_PER_EVENT;
        is_last && self.move_forward(events, number)
    }
}
