//! Putting the partitions' committed output into the order of the sequential run.

use std::mem;
use std::ops::Range;

use super::TypedWorld;
use crate::model::portable::{CodecError, put, take};
use crate::model::{Envelope, Error, Model};
use crate::runtime::network::Network;
use crate::runtime::output::Sink;
use crate::state::{Output, sort_indices};

impl<M: Model> TypedWorld<'_, M> {
    pub(super) fn merge_output(
        &mut self,
        network: Option<&Network>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        let mut remote = Output::new();
        if let Some(network) = network {
            self.gather_output(network, &mut remote)?;
        }
        let mut writes: Vec<(&Envelope<M>, &[u8])> = Vec::new();
        for output in self.partitions.iter().map(|it| &it.history.journal.output).chain([&remote]) {
            writes.extend(output.events.iter().map(|it| (&it.0, &output.frames[it.1.clone()])));
        }
        // Each partition's part is in order already, so this sort only merges.
        let mut order = Vec::from_iter(0..writes.len() as u32);
        sort_indices(&mut order, &|a, b| writes[a as usize].0.cmp(writes[b as usize].0));
        order.into_iter().try_for_each(|index| sink.write(writes[index as usize].1))?;
        self.clear_output();
        Ok(())
    }

    pub(super) fn clear_output(&mut self) {
        for partition in &mut self.partitions {
            partition.history.journal.output.events.clear();
            partition.history.journal.output.frames.clear();
        }
    }

    /// Moves the output of all other ranks to rank 0's `remote`.
    #[cold]
    fn gather_output(&mut self, network: &Network, remote: &mut Output<M>) -> Result<(), Error> {
        let codec = self.codec();
        if !network.is_root() {
            let mut bytes = Vec::new();
            for partition in &mut self.partitions {
                let Output { events, frames } = &mut partition.history.journal.output;
                for (event, range) in mem::take(events) {
                    codec.put_envelope(&event, &mut bytes)?;
                    put_frames(&frames[range], &mut bytes)?;
                }
            }
            network.send(0, &bytes);
            return Ok(());
        }
        for rank in network.others() {
            let mut rest = &network.receive(rank)?[..];
            while !rest.is_empty() {
                let event = codec.take_envelope(&mut rest)?;
                remote.events.push((event, take_frames(&mut rest, &mut remote.frames)?));
            }
        }
        Ok(())
    }
}

fn put_frames(frames: &[u8], bytes: &mut Vec<u8>) -> Result<(), CodecError> {
    put(&frames.len(), bytes).map(|()| bytes.extend_from_slice(frames))
}

/// Moves one event's frames to the end of `frames`, and returns where they are.
fn take_frames(bytes: &mut &[u8], frames: &mut Vec<u8>) -> Result<Range<usize>, CodecError> {
    let (start, length) = (frames.len(), take::<usize>(bytes)?);
    frames.extend_from_slice(bytes.split_off(..length).ok_or(CodecError::CUT_SHORT)?);
    Ok(start..frames.len())
}
