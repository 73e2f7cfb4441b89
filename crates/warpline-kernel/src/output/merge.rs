//! Putting the workers' committed output into the order of the sequential run.
//!
//! At each GVT round a worker hands in the output of its events from the last GVT to the new one.
//! So rounds never overlap, and only the batches of one round need merging.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::Sink;
use crate::time::Envelope;
use crate::{Error, Model};

/// What one worker committed in one round.
pub(crate) struct Batch<M: Model> {
    pub(crate) round: u64,
    /// Each event that wrote, with its part of `frames`, in order.
    pub(crate) events: Vec<(Envelope<M>, Range<usize>)>,
    pub(crate) frames: Vec<u8>,
    /// Frames that follow all events of the round: the observer's.
    pub(crate) epilogue: Vec<u8>,
}

impl<M: Model> Batch<M> {
    pub(crate) fn new(round: u64) -> Self {
        Self { round, events: Vec::new(), frames: Vec::new(), epilogue: Vec::new() }
    }

    /// About how much memory the batch holds.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.events) + self.frames.len() + self.epilogue.len()
    }
}

/// The batches whose round some worker may still add to.
pub(crate) struct Merger<M: Model> {
    waiting: Vec<Batch<M>>,
}

impl<M: Model> Merger<M> {
    pub(crate) fn new() -> Self {
        Self { waiting: Vec::new() }
    }

    pub(crate) fn add(&mut self, batch: Batch<M>) {
        self.waiting.push(batch);
    }

    pub(crate) fn take_all(&mut self) -> Vec<Batch<M>> {
        std::mem::take(&mut self.waiting)
    }

    /// Writes the rounds before `end`.
    pub(crate) fn write(&mut self, end: u64, sink: &mut dyn Sink) -> Result<(), Error> {
        self.waiting.sort_by_key(|batch| batch.round);
        let complete = self.waiting.partition_point(|batch| batch.round < end);
        let complete: Vec<Batch<M>> = self.waiting.drain(..complete).collect();
        for round in complete.chunk_by(|a, b| a.round == b.round) {
            merge(round, sink)?;
            round.iter().try_for_each(|batch| sink.write(&batch.epilogue))?;
        }
        Ok(())
    }
}

fn merge<M: Model>(batches: &[Batch<M>], sink: &mut dyn Sink) -> Result<(), Error> {
    let cursor =
        |batch: usize, at: usize| Some(Reverse((&batches[batch].events.get(at)?.0, batch, at)));
    let mut cursors: BinaryHeap<_> =
        (0..batches.len()).filter_map(|batch| cursor(batch, 0)).collect();
    while let Some(mut earliest) = cursors.peek_mut() {
        let Reverse((_, batch, at)) = *earliest;
        let Batch { events, frames, .. } = &batches[batch];
        sink.write(&frames[events[at].1.clone()])?;
        match cursor(batch, at + 1) {
            Some(next) => *earliest = next,
            None => drop(PeekMut::pop(earliest)),
        }
    }
    Ok(())
}
