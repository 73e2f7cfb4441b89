//! The rare effects of uncommitted events: output, an LP becoming done, a stop or a fault.

use std::ops::Range;

use crate::engine::Completion;
use crate::output::{Batch, Spool};
use crate::time::{Envelope, Moment};
use crate::{Fault, Model, memory};

/// The most uncommitted output that one worker holds before it waits for GVT.
const OUTPUT_BYTES: usize = 1 << 20;

/// An event's reason to be the last.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) enum Halt {
    Stop,
    Fault(Box<Fault>),
}

pub(crate) struct Note<M: Model, T> {
    /// The index of the event's history entry. Each list of notes is sorted by it.
    pub(crate) entry: u64,
    pub(crate) envelope: Envelope<M>,
    pub(crate) what: T,
}

fn remove<M: Model, T>(notes: &mut Vec<Note<M, T>>, entry: u64) -> Option<T> {
    let at = notes.binary_search_by_key(&entry, |note| note.entry).ok()?;
    Some(notes.remove(at).what)
}

pub(crate) struct Journal<M: Model> {
    pub(crate) completion: Completion,
    /// Each with the slot of the LP that became done.
    finishes: Vec<Note<M, u32>>,
    halts: Vec<Note<M, Halt>>,
    /// Each with its part of `frames`.
    writes: Vec<Note<M, Range<usize>>>,
    frames: Vec<u8>,
}

impl<M: Model> Journal<M> {
    pub(super) fn new(completion: Completion) -> Self {
        let (finishes, halts, writes) = (Vec::new(), Vec::new(), Vec::new());
        Self { completion, finishes, halts, writes, frames: Vec::new() }
    }

    /// Records an event's effects, and takes its output from the spool.
    pub(super) fn note(
        &mut self,
        entry: u64,
        envelope: &Envelope<M>,
        finished: Option<u32>,
        halt: Option<Halt>,
    ) {
        self.finishes.extend(finished.map(|what| Note { entry, envelope: envelope.clone(), what }));
        self.halts.extend(halt.map(|what| Note { entry, envelope: envelope.clone(), what }));
        if Spool::is_written() {
            let start = self.frames.len();
            memory::mild(|| Spool::take(&mut self.frames));
            self.writes.push(Note {
                entry,
                envelope: envelope.clone(),
                what: start..self.frames.len(),
            });
        }
    }

    pub(super) fn undo(&mut self, entry: u64) {
        if let Some(slot) = remove(&mut self.finishes, entry) {
            self.completion.unmark(slot as usize);
        }
        remove(&mut self.halts, entry);
        remove(&mut self.writes, entry);
    }

    /// The size of the output that it holds.
    pub(crate) fn bytes(&self) -> u64 {
        self.frames.len() as u64
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.frames.len() > OUTPUT_BYTES
    }

    /// The earliest event that stopped the run or had a fault. No later one should run.
    #[inline]
    pub(crate) fn halt(&self) -> Option<&Note<M, Halt>> {
        self.halts.iter().min_by_key(|note| &note.envelope)
    }

    /// The latest uncommitted event that made an LP done.
    pub(crate) fn last_finish(&self) -> Option<&Envelope<M>> {
        self.finishes.iter().map(|note| &note.envelope).max()
    }

    /// When the last LP became done. A committed moment does not matter any more, and reads as the start.
    pub(crate) fn all_done(&self) -> Moment {
        if !self.completion.is_complete() {
            return Moment::NEVER;
        }
        self.last_finish().map_or(Moment::START, Envelope::moment)
    }

    /// Drops the output of the events that are `too_late`, for an engine that cannot undo them.
    pub(crate) fn mute(&mut self, too_late: impl Fn(&Envelope<M>) -> bool) {
        self.writes.retain(|note| !too_late(&note.envelope));
    }

    /// Forgets the events before `gvt`, and returns their output, if any.
    pub(crate) fn commit(&mut self, gvt: Moment, round: u64) -> Option<Batch<M>> {
        self.finishes.retain(|note| note.envelope.moment() >= gvt);
        if self.frames.is_empty() {
            return None;
        }
        let mut batch = Batch::new(round);
        batch.events.reserve(self.writes.len());
        let committed = self.writes.extract_if(.., |note| note.envelope.moment() < gvt);
        batch.events.extend(committed.map(|note| (note.envelope, note.what)));
        batch.events.sort_by(|a, b| a.0.cmp(&b.0));
        let bytes = batch.events.iter().map(|event| event.1.len()).sum();
        memory::mild(|| batch.frames.reserve_exact(bytes));
        for (_, range) in &mut batch.events {
            let start = batch.frames.len();
            batch.frames.extend_from_slice(&self.frames[range.clone()]);
            *range = start..batch.frames.len();
        }
        self.compact();
        (!batch.events.is_empty()).then_some(batch)
    }

    /// Closes the gaps that committed and undone events left in `frames`.
    fn compact(&mut self) {
        let mut end = 0;
        for Note { what: range, .. } in &mut self.writes {
            if range.start != end {
                self.frames.copy_within(range.clone(), end);
                *range = end..end + range.len();
            }
            end = range.end;
        }
        self.frames.truncate(end);
    }
}
