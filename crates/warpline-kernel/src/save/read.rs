//! Building the world from a file. Rank 0 reads it, and sends each record to its LP's rank.

use std::fs::File;
use std::io::{self, Seek};
use std::path::PathBuf;

use super::Archive;
use super::blocks::{self, invalid};
use super::header::{Header, Position};
use super::ledger::Ledger;
use super::records::{self, Record, Saved};
use super::write::CHUNK_BYTES;
use crate::engine::{Placement, Plan, Schedule, Share, World};
use crate::portable::{self, Facts, Garbled};
use crate::time::Clock;
use crate::{Error, Model, StopReason};

/// The file that a run resumes from.
pub(super) struct Origin {
    path: PathBuf,
    file: File,
    /// Its header and its checksum, once it has been read.
    read: Option<(Header, u32)>,
}

impl Origin {
    pub(super) fn open(path: PathBuf) -> Result<Self, Error> {
        let open = || match path.metadata()?.is_file() {
            true => File::open(&path),
            false => Err(invalid("it is not a regular file")),
        };
        match open() {
            Ok(file) => Ok(Self { path, file, read: None }),
            Err(cause) => Err(Error::Resume { path, problem: cause.to_string() }),
        }
    }

    /// Checks the whole file as it goes, and gives `deliver` each record with its LP.
    fn read(
        &mut self,
        (facts, lps): (&Facts, u32),
        deliver: &mut dyn FnMut(u32, &[u8]) -> io::Result<()>,
    ) -> io::Result<Position> {
        self.file.rewind()?;
        let (mut stream, mut bytes) = (blocks::Reader::start(&self.file)?, Vec::new());
        records::read(&mut stream, &mut bytes)?;
        let first = records::take(&mut &bytes[..]).filter(|first| first.kind == records::HEADER);
        let header = first.and_then(|mut first| portable::take::<Header>(&mut first.body).ok());
        let header = header.ok_or_else(|| invalid("it is corrupt: it has no header"))?;
        if let Some([name, saved, now]) = header.facts.difference(facts) {
            return Err(invalid(format!(
                "it is of another run: {name} is {saved} in the file, but {now} here"
            )));
        }
        loop {
            records::read(&mut stream, &mut bytes)?;
            match records::take(&mut &bytes[..]) {
                Some(Record { lp, .. }) if lp < lps => deliver(lp, &bytes)?,
                Some(_) => return Err(invalid("it is corrupt: a record is for an unknown LP")),
                None => return Ok(self.read.insert((header, stream.checksum())).0.position),
            }
        }
    }

    pub(super) fn rewind_output(&mut self, ledger: &mut Ledger) -> Result<(), Error> {
        let Some((header, checksum)) = self.read.take() else { return Ok(()) };
        let rewound = ledger.rewind((&self.path, checksum), header.stdout, header.files);
        rewound
            .map_err(|cause| Error::Resume { path: self.path.clone(), problem: cause.to_string() })
    }
}

impl Archive {
    /// The saved world, and why it has ended, if it has. Its schedule keeps the end of `schedule`.
    pub(crate) fn load<M: Model>(
        &mut self,
        plan: &Plan<M>,
        mut schedule: Schedule<M>,
    ) -> Result<(World<M>, Option<StopReason>), Error> {
        let path = self.wishes.resume.clone().unwrap_or_default();
        let refuse =
            |cause: io::Error| Error::Resume { path: path.clone(), problem: cause.to_string() };
        let (placement, network) = (plan.placement(), plan.network.as_deref());
        let mut parts = Parts::new(plan, &placement);
        let mut position = None;
        if let Some(origin) = &mut self.origin {
            let mut chunks = vec![Vec::new(); network.map_or(0, |network| network.ranks)];
            let mut deliver = |lp: u32, record: &[u8]| match network {
                Some(network) if placement.share(lp).is_none() => {
                    let rank = network.rank_of(placement.worker(lp));
                    chunks[rank].extend_from_slice(record);
                    if chunks[rank].len() >= CHUNK_BYTES / 16 {
                        network.send(rank, &std::mem::take(&mut chunks[rank]));
                    }
                    Ok(())
                }
                _ => parts.add(record),
            };
            position = Some(origin.read((&plan.facts(), plan.lps), &mut deliver).map_err(refuse)?);
            if let Some(network) = network {
                for rank in network.others() {
                    if !chunks[rank].is_empty() {
                        network.send(rank, &chunks[rank]);
                    }
                    // An empty letter is the last.
                    network.send(rank, &[]);
                }
            }
        } else if let Some(network) = network {
            while let Some(chunk) = Some(network.receive(0)?).filter(|chunk| !chunk.is_empty()) {
                parts.add(&chunk).map_err(refuse)?;
            }
        }
        let position = plan.reduce(position, Option::or)?.expect("rank 0 has read the file");

        let last_observation = schedule.skip_observations(position.observations);
        let after_last_event = position.latest.saturating_add(position.committed_events.min(1));
        if plan.until < after_last_event.max(last_observation) {
            let time = |rank: u64| M::Time::from_rank(rank).into();
            let (reached, until) = (time(position.latest.max(last_observation)), time(plan.until));
            return Err(refuse(invalid(format!(
                "it was saved at time {reached}, and this run would end before that, at {until}"
            ))));
        }
        let mut shares = parts.finish().map_err(refuse)?;
        if self.has_files {
            (shares[0].tally.events, shares[0].tally.latest) =
                (position.committed_events, position.latest);
        }
        let mut world = World::new(plan, placement, shares, schedule);
        world.statistics.resumed_events = position.committed_events;
        Ok((world, position.ending.reason()))
    }
}

type Slots<M> = Vec<Option<Saved<M>>>;

/// This rank's shares, as their records come in.
struct Parts<'a, M: Model> {
    plan: &'a Plan<'a, M>,
    placement: &'a Placement,
    shares: Vec<(Share<M>, Slots<M>)>,
}

impl<'a, M: Model> Parts<'a, M> {
    fn new(plan: &'a Plan<'a, M>, placement: &'a Placement) -> Self {
        let empty = |_| (Share::new(Vec::new()), Vec::new());
        Self { plan, placement, shares: placement.own().map(empty).collect() }
    }

    fn add(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let codec = self.plan.codec();
        while let Some(Record { kind, lp, body }) = records::take(&mut bytes) {
            let index = self.placement.share(lp).expect("rank 0 sends a record to its LP's rank");
            let ((share, slots), slot) = (&mut self.shares[index], self.placement.slot(lp));
            let unreadable = |Garbled(cause)| {
                invalid(format!(
                    "a state or event of LP {lp} is not of this model's type ({cause})"
                ))
            };
            let is_sound = match kind {
                records::LP => {
                    slots.resize_with(slots.len().max(slot + 1), || None);
                    slots[slot].replace(codec.take_lp(body).map_err(unreadable)?).is_none()
                }
                records::EVENT => {
                    let envelope = codec.take_event(lp, body).map_err(unreadable)?;
                    (envelope.key.time < M::Time::END).then(|| share.queue.push(envelope)).is_some()
                }
                _ => false,
            };
            if !is_sound {
                return Err(invalid(format!("it is corrupt: a record of LP {lp} makes no sense")));
            }
        }
        Ok(())
    }

    fn finish(self) -> io::Result<Vec<Share<M>>> {
        let fill = |(worker, (mut share, slots)): (usize, (Share<M>, Vec<_>))| {
            share.lps.reserve_exact(slots.len());
            for Saved { lp, is_done, hash } in slots.into_iter().flatten() {
                share.lps.push(lp);
                share.completion.push(is_done);
                share.tally.hashes.extend(self.plan.keeps_hashes().then_some(hash));
            }
            let is_whole = share.lps.len() == self.placement.count(worker);
            if is_whole { Ok(share) } else { Err(invalid("it is corrupt: an LP is missing")) }
        };
        self.placement.own().zip(self.shares).map(fill).collect()
    }
}
