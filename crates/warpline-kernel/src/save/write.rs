//! Writing the world to the file, a chunk at a time. Other ranks send theirs when rank 0 asks.

use super::header::{Ending, Header, Position};
use super::replacement::Replacement;
use super::{Archive, blocks, records};
use crate::distributed::Network;
use crate::engine::{Plan, World};
use crate::output::Sink;
use crate::{Error, Model, StopReason, portable};

pub(super) const CHUNK_BYTES: usize = 1 << 20;

type Deliver<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

impl Archive {
    /// Saves `world`, which stands at a committed point, if there is a file to save to.
    pub(crate) fn save<M: Model>(
        &self,
        plan: &Plan<M>,
        world: &World<M>,
        reason: StopReason,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        if !self.saves() {
            return Ok(());
        }
        let (committed_events, latest) = world.progress(plan)?;
        let (ending, observations) = (Ending::of(reason), world.schedule.observations());
        let position = Position { ending, committed_events, latest, observations };
        let own = &mut |deliver: Deliver<'_>| put_world(plan, world, deliver);
        match plan.network.as_deref() {
            Some(network) if !network.is_root() => {
                let mut answer = |chunk: &[u8]| network.receive(0).map(|_| network.send(0, chunk));
                own(&mut answer).and_then(|()| answer(&[]))
            }
            network => {
                sink.flush()?;
                let (stdout, files) = self.ledger.borrow_mut().marks()?;
                let header = Header { facts: plan.facts(), position, stdout, files };
                self.write_file(&header, own, network)
            }
        }
    }

    fn write_file(
        &self,
        header: &Header,
        own: &mut dyn FnMut(Deliver<'_>) -> Result<(), Error>,
        network: Option<&Network>,
    ) -> Result<(), Error> {
        let Some(path) = &self.wishes.save else { return Ok(()) };
        let failure = |source| Error::Save { path: path.clone(), source };
        let replacement = Replacement::start(path).map_err(failure)?;
        let mut writer = blocks::Writer::start(&replacement.file).map_err(failure)?;
        let mut write = |bytes: &[u8]| writer.write(bytes).map_err(failure);

        let mut first = Vec::new();
        records::put((records::HEADER, 0), &mut first, |bytes| portable::put(header, bytes))?;
        write(&first)?;
        own(&mut write)?;
        if let Some(network) = network {
            network.others().try_for_each(|rank| fetch(network, rank, &mut write))?;
        }
        let checksum = writer.finish().map_err(failure)?;
        replacement.commit().map_err(failure)?;
        self.ledger.borrow_mut().start_notes(path, checksum);
        Ok(())
    }
}

/// Asks for each chunk while it writes the one before. An empty one is the last.
fn fetch(network: &Network, rank: usize, write: Deliver<'_>) -> Result<(), Error> {
    network.send(rank, &[]);
    while let Some(chunk) = Some(network.receive(rank)?).filter(|chunk| !chunk.is_empty()) {
        network.send(rank, &[]);
        write(&chunk)?;
    }
    Ok(())
}

/// Delivers this rank's records in chunks, of which none is empty.
fn put_world<M: Model>(
    plan: &Plan<M>,
    world: &World<M>,
    deliver: Deliver<'_>,
) -> Result<(), Error> {
    let (codec, placement, mut chunk) = (plan.codec(), &world.placement, Vec::new());
    let mut pass_on = |chunk: &mut Vec<u8>, least: usize| {
        if chunk.len() < least { Ok(()) } else { deliver(chunk).map(|()| chunk.clear()) }
    };
    for id in 0..plan.lps {
        let Some(share) = placement.share(id).map(|index| &world.shares[index]) else { continue };
        let slot = placement.slot(id);
        let lp = (id, &share.lps[slot], share.completion.is_done(slot), share.tally.hashes[slot]);
        codec.put_lp(lp, &mut chunk)?;
        pass_on(&mut chunk, CHUNK_BYTES)?;
    }
    for envelope in world.shares.iter().flat_map(|share| share.queue.iter()) {
        codec.put_event(envelope, &mut chunk)?;
        pass_on(&mut chunk, CHUNK_BYTES)?;
    }
    pass_on(&mut chunk, 1)
}
