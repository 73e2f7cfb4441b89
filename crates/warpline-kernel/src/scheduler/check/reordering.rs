//! The second run, in another legal order.
//!
//! An order is legal if each event follows the one that sent it, and the earlier events that used any
//! of its LPs. The second run follows the first a *window* of events at a time, which bounds its
//! memory. Of the events that are ready it always takes the latest, so it strays as far as it can.

use std::collections::{BTreeMap, BinaryHeap};

use super::trace::Trace;
use crate::model::Key;

/// A window ends at so many events, or so many bytes of their debug text and output.
const WINDOW_EVENTS: usize = 4096;
const WINDOW_BYTES: usize = 32 << 20;

/// The events that the first run has run and the second has not, each with its trace.
#[derive(Default)]
pub(super) struct Window {
    events: Vec<(Key, Trace)>,
    bytes: usize,
}

impl Window {
    pub(super) fn push(&mut self, key: Key, trace: Trace, payload_bytes: usize) {
        self.bytes += payload_bytes + trace.output.len();
        self.events.push((key, trace));
    }

    pub(super) fn is_full(&self) -> bool {
        self.events.len() >= WINDOW_EVENTS || self.bytes >= WINDOW_BYTES
    }

    /// Calls `run` with the index of each event, in the other order. Returns the index of the first
    /// event whose trace differs, and how. What depends on such an event is not run.
    pub(super) fn compare(
        self,
        run: &mut dyn FnMut(usize) -> Trace,
    ) -> Option<(usize, &'static str)> {
        let (successors, mut waits) = self.dependencies();
        let mut ready: BinaryHeap<_> = (0..waits.len()).filter(|&at| waits[at] == 0).collect();
        let mut first: Option<(usize, &str)> = None;
        while let Some(index) = ready.pop() {
            if first.is_some_and(|first| first.0 < index) {
                continue;
            } else if let Some(how) = self.events[index].1.difference(&run(index)) {
                first = Some((index, how));
                continue;
            }
            for &successor in &successors[index] {
                waits[successor] -= 1;
                ready.extend((waits[successor] == 0).then_some(successor));
            }
        }
        first
    }

    /// For each event, those that must wait for it, and the number that it must wait for.
    fn dependencies(&self) -> (Vec<Vec<usize>>, Vec<usize>) {
        let (mut senders, mut last_users) = (BTreeMap::new(), BTreeMap::new());
        let (mut successors, mut waits) = (vec![Vec::new(); self.events.len()], Vec::new());
        for (index, (key, trace)) in self.events.iter().enumerate() {
            let users = trace.states.iter().filter_map(|&(lp, _)| last_users.insert(lp, index));
            let predecessors = users.chain(senders.remove(key));
            waits.push(predecessors.map(|earlier| successors[earlier].push(index)).count());
            senders.extend(trace.sends.iter().map(|send| (send.0, index)));
        }
        (successors, waits)
    }
}
