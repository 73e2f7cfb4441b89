//! The rare effects of events: output, an LP becoming done, a stop or a fault.

use std::ops::Range;

use super::Entry;
use crate::model::fault::Fault;
use crate::model::output::Spool;
use crate::model::{Envelope, Model};
use crate::state::{memory, sort_indices};

/// An event's reason to be the last.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) enum Halt {
    Stop,
    Fault(Box<Fault>),
}

/// What some committed events wrote.
pub(crate) struct Output<M: Model> {
    /// Each event that wrote, with its part of `frames`, in order.
    pub(crate) events: Vec<(Envelope<M>, Range<usize>)>,
    pub(crate) frames: Vec<u8>,
}

impl<M: Model> Output<M> {
    pub(crate) fn new() -> Self {
        Self { events: Vec::new(), frames: Vec::new() }
    }
}

/// Each effect stands with the index of its entry, and counts only while that entry is live.
pub(crate) struct Journal<M: Model> {
    /// The slots of the LPs that became done in this epoch.
    pub(super) finishes: Vec<(usize, usize)>,
    /// A later one is always for an earlier event, since no event after a halt is started.
    halt: Option<(usize, Halt)>,
    /// This epoch's parts of the output's frames.
    writes: Vec<(usize, Range<usize>)>,
    pub(crate) output: Output<M>,
    pub(crate) committed_halt: Option<Halt>,
}

impl<M: Model> Journal<M> {
    pub(super) fn new() -> Self {
        let (finishes, writes) = (Vec::new(), Vec::new());
        Self { finishes, halt: None, writes, output: Output::new(), committed_halt: None }
    }

    pub(crate) fn add_finish(&mut self, entry: usize, slot: usize) {
        self.finishes.push((entry, slot));
    }

    pub(crate) fn add_halt(&mut self, entry: usize, halt: Halt) {
        self.halt = Some((entry, halt));
    }

    /// Takes what the event has written from the spool.
    pub(crate) fn add_output(&mut self, entry: usize) {
        let start = self.output.frames.len();
        memory::mild(|| Spool::take(&mut self.output.frames));
        self.writes.push((entry, start..self.output.frames.len()));
    }

    /// About how much output waits for the writer, committed or not.
    #[inline]
    pub(crate) fn output_bytes(&self) -> usize {
        self.output.frames.len() + size_of_val(&*self.output.events)
    }

    pub(crate) fn has_halt(&self, entries: &[Entry<M>]) -> bool {
        let is_live = |halt: &(usize, Halt)| entries[halt.0].is_live();
        self.committed_halt.is_some() || self.halt.as_ref().is_some_and(is_live)
    }

    /// The latest event of this epoch that made an LP done.
    pub(crate) fn last_finish<'e>(&self, entries: &'e [Entry<M>]) -> Option<&'e Envelope<M>> {
        self.finishes.iter().map(|finish| &entries[finish.0].envelope).max()
    }

    /// Commits the effects of all live entries.
    pub(super) fn commit(&mut self, entries: &[Entry<M>]) {
        self.finishes.clear();
        if let Some((_, halt)) = self.halt.take().filter(|halt| entries[halt.0].is_live()) {
            self.committed_halt = Some(halt);
        }
        if self.writes.is_empty() {
            return;
        }
        let entry = |write: u32| &entries[self.writes[write as usize].0];
        let mut order = Vec::from_iter(0..self.writes.len() as u32);
        order.retain(|&write| entry(write).is_live());
        sort_indices(&mut order, &|a, b| entry(a).envelope.cmp(&entry(b).envelope));
        for write in order {
            let frames = self.writes[write as usize].1.clone();
            self.output.events.push((entry(write).envelope.clone(), frames));
        }
        self.writes.clear();
    }
}
