//! Writing LPs and pending events to a save file, in chunks. Other ranks send theirs when rank 0
//! asks.

use super::header::{Header, Position};
use super::replacement::Replacement;
use super::{SaveFiles, blocks, records};
use crate::model::{Error, portable};
use crate::run::{Plan, World};
use crate::runtime::network::Network;
use crate::runtime::output::Sink;
use crate::state::Placement;

pub(super) const CHUNK_BYTES: usize = 1 << 20;

type Deliver<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

impl SaveFiles {
    /// Saves `world`, which stands at `position`.
    pub(in crate::run) fn save(
        &self,
        (plan, world, placement): (&Plan, &dyn World, &Placement),
        position: Position,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        let own = &mut |deliver: Deliver<'_>| put_world(world, placement, deliver);
        let has_timers = plan.reduce(world.has_timers(), |one, other| one || other)?;
        match plan.network.as_deref() {
            Some(network) if !network.is_root() => {
                let mut answer = |chunk: &[u8]| network.receive(0).map(|_| network.send(0, chunk));
                own(&mut answer).and_then(|()| answer(&[]))
            }
            network => {
                sink.flush()?;
                let (stdout, files) = self.output_files.borrow_mut().marks()?;
                let header = Header { facts: plan.facts(), position, stdout, files };
                self.write_file((&header, has_timers), own, network)
            }
        }
    }

    fn write_file(
        &self,
        (header, has_timers): (&Header, bool),
        own: &mut dyn FnMut(Deliver<'_>) -> Result<(), Error>,
        network: Option<&Network>,
    ) -> Result<(), Error> {
        let Some(path) = &self.options.save else { return Ok(()) };
        let failure = |source| Error::Save { path: path.clone(), source };
        let replacement = Replacement::start(path).map_err(failure)?;
        let mut writer = blocks::Writer::start(&replacement.file, has_timers).map_err(failure)?;
        let mut write = |bytes: &[u8]| writer.write(bytes).map_err(failure);

        let mut first = Vec::new();
        records::put((records::HEADER, 0), &mut first, &|bytes| portable::put(header, bytes))?;
        write(&first)?;
        own(&mut write)?;
        if let Some(network) = network {
            network.others().try_for_each(|rank| fetch(network, rank, &mut write))?;
        }
        let checksum = writer.finish().map_err(failure)?;
        replacement.commit().map_err(failure)?;
        self.output_files.borrow_mut().start_notes(path, checksum);
        Ok(())
    }
}

/// Writes the chunks of `rank`, requesting each before writing the previous one. An empty chunk
/// marks the end.
fn fetch(network: &Network, rank: usize, write: Deliver<'_>) -> Result<(), Error> {
    network.send(rank, &[]);
    while let Some(chunk) = Some(network.receive(rank)?).filter(|chunk| !chunk.is_empty()) {
        network.send(rank, &[]);
        write(&chunk)?;
    }
    Ok(())
}

/// Delivers this rank's records in chunks, of which none is empty.
fn put_world(world: &dyn World, placement: &Placement, deliver: Deliver<'_>) -> Result<(), Error> {
    let mut chunk = Vec::new();
    world.put_records(placement, &mut |_, record| {
        chunk.extend_from_slice(record);
        if chunk.len() < CHUNK_BYTES { Ok(()) } else { deliver(&chunk).map(|()| chunk.clear()) }
    })?;
    if chunk.is_empty() { Ok(()) } else { deliver(&chunk) }
}
