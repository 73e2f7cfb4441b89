//! Writing LPs and pending events to a save file, in chunks. Other ranks send theirs when rank 0
//! asks.

use std::fs::File;
use std::io;
use std::path::Path;

use super::header::{Header, Position};
use super::replacement::Replacement;
use super::{SaveFiles, SaveUse, blocks, records};
use crate::model::{Error, portable};
use crate::run::{Plan, World};
use crate::runtime::network::{Network, RankFailure};
use crate::runtime::output::Sink;
use crate::state::Placement;

pub(super) const CHUNK_BYTES: usize = 1 << 20;

type Deliver<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

impl SaveFiles {
    /// Saves `world`, which stands at `position`.
    ///
    /// The inner error is that of the save alone. All ranks then get one, and can go on. After the
    /// outer error, of the output or of another rank, the run cannot.
    pub(in crate::run) fn save(
        &self,
        (plan, world, placement): (&Plan, &dyn World, &Placement),
        position: Position,
        sink: &mut dyn Sink,
    ) -> Result<Result<(), Error>, Error> {
        let Some(path) = &self.options.save else { return Ok(Ok(())) };
        let network = plan.network.as_deref();
        let has_timers = plan.reduce(world.has_timers(), |one, other| one || other)?;
        if let Some(network) = network.filter(|network| !network.is_root()) {
            return send_to_root(network, world, placement);
        }
        sink.flush()?;
        let (stdout, files) = self.output_files.borrow_mut().marks()?;
        let mut header = Vec::new();
        let fields = Header { facts: plan.facts(), position, stdout, files };
        records::put((records::HEADER, 0), &mut header, &|bytes| portable::put(&fields, bytes))?;

        // After a failure the other ranks' chunks are still fetched, which keeps the ranks in step.
        let mut new = NewSave::start(path, has_timers);
        let mut write = |bytes: &[u8]| {
            if let Ok(file) = &mut new
                && let Err(error) = file.writer.write(bytes)
            {
                new = Err(error);
            }
            network.iter().for_each(|network| network.show_life());
            Ok(())
        };
        let mut encoded = write(&header).and_then(|()| put_world(world, placement, &mut write));
        if let Some(network) = network {
            network.others().try_for_each(|rank| fetch(network, rank, &mut write))?;
            let failure = network.gather(None::<RankFailure>)?.into_iter().flatten().next();
            encoded = encoded.and(failure.map_or(Ok(()), |failure| Err(failure.into())));
        }
        let failure = |source| Error::Save { path: path.clone(), source, results: None };
        let saved = (encoded.and_then(|()| new.and_then(NewSave::commit).map_err(failure)))
            .map(|checksum| self.output_files.borrow_mut().start_notes(path, checksum));
        plan.broadcast(|| saved.as_ref().err().map(|error| RankFailure::of(0, error)))?;
        Ok(saved)
    }
}

/// A save file that is being written. Dropping it leaves the old one.
struct NewSave {
    writer: blocks::Writer<File>,
    replacement: Replacement,
}

impl NewSave {
    fn start(path: &Path, has_timers: bool) -> io::Result<Self> {
        // The path was checked before the run, but another file may have been put there since.
        SaveUse::Save.check(path).map_err(|problem| io::Error::other(format!("it {problem}")))?;
        let replacement = Replacement::start(path)?;
        let writer = blocks::Writer::start(replacement.file.try_clone()?, has_timers)?;
        Ok(Self { writer, replacement })
    }

    /// Puts the file in place, and returns its checksum.
    fn commit(self) -> io::Result<u32> {
        let checksum = self.writer.finish()?;
        self.replacement.commit().map(|()| checksum)
    }
}

/// The part in [`SaveFiles::save`] of a rank other than 0.
fn send_to_root(
    network: &Network,
    world: &dyn World,
    placement: &Placement,
) -> Result<Result<(), Error>, Error> {
    let mut answer = |chunk: &[u8]| network.receive(0).map(|_| network.send(0, chunk));
    let encoded = put_world(world, placement, &mut answer);
    answer(&[])?;
    network.gather(encoded.as_ref().err().map(|error| RankFailure::of(network.rank, error)))?;
    let failure: Option<RankFailure> = network.broadcast(|| None)?;
    Ok(encoded.and(failure.map_or(Ok(()), |failure| Err(failure.into()))))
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
