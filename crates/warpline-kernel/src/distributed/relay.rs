//! Bringing committed output to rank 0, which merges it like its own workers'.

use super::Network;
use super::outgoing::Kind;
use crate::output::{Batch, Merger};
use crate::portable::{Codec, Garbled, put, take};
use crate::{Error, Model};

/// How far one rank's output has come in this era.
#[derive(Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
struct Mark {
    /// The rounds before this one are whole.
    end: u64,
    is_last: bool,
    /// For the progress report.
    committed_events: u64,
}

pub(crate) struct Relay<'a, M: Model> {
    network: &'a Network,
    codec: &'a Codec<M>,
    marks: Vec<Mark>,
    committed_events: u64,
}

impl<'a, M: Model> Relay<'a, M> {
    pub(crate) fn new(network: &'a Network, codec: &'a Codec<M>) -> Self {
        Self { network, codec, marks: vec![Mark::default(); network.ranks], committed_events: 0 }
    }

    /// Notes this rank's committed events. On rank 0, returns those of all, as last heard.
    pub(crate) fn count(&mut self, committed_events: u64) -> u64 {
        self.committed_events = committed_events;
        committed_events
            + self.network.others().map(|rank| self.marks[rank].committed_events).sum::<u64>()
    }

    /// Rank 0 is about to wait for the others' last output, so it must first make them stop.
    pub(crate) fn fail(&self, error: &Error) {
        if self.network.is_root() {
            self.network.give_up(error);
        }
    }

    /// Given that this rank's rounds before `end` are whole, moves batches from the others' `merger`
    /// to that of rank 0. Returns the round before which all is here, to be written.
    pub(crate) fn pass(
        &mut self,
        merger: &mut Merger<M>,
        end: u64,
        is_last: bool,
    ) -> Result<u64, Error> {
        let mark = Mark { end, is_last, committed_events: self.committed_events };
        let is_news = std::mem::replace(&mut self.marks[self.network.rank], mark) != mark;
        if !self.network.is_root() {
            let (batches, mut letter) = (merger.take_all(), Vec::new());
            if is_news || !batches.is_empty() {
                put(&mark, &mut letter)?;
                batches.iter().try_for_each(|batch| self.put_batch(batch, &mut letter))?;
                self.network.send_as(Kind::Output, 0, &letter);
            }
            return Ok(0);
        }
        for rank in self.network.others() {
            while !self.marks[rank].is_last
                && let Some(letter) = self.network.receive_output(rank, is_last)
            {
                let mut rest = &letter[..];
                self.marks[rank] = take(&mut rest)?;
                while !rest.is_empty() {
                    merger.add(self.take_batch(&mut rest)?);
                }
            }
        }
        Ok(self.marks.iter().map(|mark| mark.end).fold(end, u64::min))
    }

    /// Rank 0 runs the observer, so no batch of another has an epilogue.
    fn put_batch(&self, batch: &Batch<M>, bytes: &mut Vec<u8>) -> Result<(), Garbled> {
        put(&(batch.round, batch.events.len(), batch.frames.len()), bytes)?;
        for (envelope, range) in &batch.events {
            self.codec.put_envelope(envelope, bytes)?;
            put(range, bytes)?;
        }
        bytes.extend_from_slice(&batch.frames);
        Ok(())
    }

    fn take_batch(&self, bytes: &mut &[u8]) -> Result<Batch<M>, Garbled> {
        let (round, events, length): (u64, usize, usize) = take(bytes)?;
        let mut batch = Batch::new(round);
        for _ in 0..events {
            batch.events.push((self.codec.take_envelope(bytes)?, take(bytes)?));
        }
        batch.frames = bytes.split_off(..length).ok_or(Garbled::CUT_SHORT)?.to_vec();
        Ok(batch)
    }
}
