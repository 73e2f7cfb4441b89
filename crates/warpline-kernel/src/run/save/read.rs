//! Loading LPs and pending events from a save file. Rank 0 reads it, and sends each record to its
//! LP's rank.

use std::fs::File;
use std::io::{self, Seek};
use std::path::PathBuf;

use super::SaveFiles;
use super::blocks::{self, invalid};
use super::header::{Header, Position};
use super::output_files::OutputFiles;
use super::records::{self, Record};
use super::write::CHUNK_BYTES;
use crate::model::Error;
use crate::model::portable::{self, Facts};
use crate::run::{Plan, Schedule, World};
use crate::state::Placement;

/// The file that a run resumes from.
pub(super) struct ResumeFile {
    path: PathBuf,
    file: File,
    /// Its header and its checksum, once it has been read.
    read: Option<(Header, u32)>,
}

impl ResumeFile {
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

    pub(super) fn rewind_output(&mut self, output_files: &mut OutputFiles) -> Result<(), Error> {
        let Some((header, checksum)) = self.read.take() else { return Ok(()) };
        let rewound = output_files.rewind((&self.path, checksum), header.stdout, header.files);
        rewound
            .map_err(|cause| Error::Resume { path: self.path.clone(), problem: cause.to_string() })
    }
}

impl SaveFiles {
    /// Fills `world` from the file, moves `schedule` on to the save point, and returns that point.
    pub(in crate::run) fn load(
        &mut self,
        (plan, world, placement): (&Plan, &mut dyn World, &Placement),
        schedule: &mut Schedule,
    ) -> Result<Position, Error> {
        let path = self.options.resume.clone().unwrap_or_default();
        let refuse =
            |cause: io::Error| Error::Resume { path: path.clone(), problem: cause.to_string() };
        let (network, mut position) = (plan.network.as_deref(), None);
        world.start_loading(placement);
        if let Some(file) = &mut self.resume_file {
            let mut chunks = vec![Vec::new(); network.map_or(0, |network| network.ranks)];
            let mut deliver = |lp: u32, record: &[u8]| match network {
                Some(network) if placement.own_index(lp).is_none() => {
                    let rank = network.rank_of(placement.partition(lp));
                    chunks[rank].extend_from_slice(record);
                    if chunks[rank].len() >= CHUNK_BYTES / 16 {
                        network.send(rank, &std::mem::take(&mut chunks[rank]));
                    }
                    Ok(())
                }
                _ => load_records(world, placement, record),
            };
            position = Some(file.read((&plan.facts(), plan.lps), &mut deliver).map_err(refuse)?);
            for (network, rank) in
                network.iter().flat_map(|it| it.others().map(move |rank| (it, rank)))
            {
                if !chunks[rank].is_empty() {
                    network.send(rank, &chunks[rank]);
                }
                // An empty message is the last.
                network.send(rank, &[]);
            }
        } else if let Some(network) = network {
            while let Some(chunk) = Some(network.receive(0)?).filter(|chunk| !chunk.is_empty()) {
                load_records(world, placement, &chunk).map_err(refuse)?;
            }
        }
        let position = plan.reduce(position, Option::or)?.expect("rank 0 has read the file");

        let last_observation = schedule.skip_observations(position.observations);
        let after_last_event = position.latest.saturating_add(position.committed_events.min(1));
        if plan.until < after_last_event.max(last_observation) {
            let reached = plan.scale.timestamp(position.latest.max(last_observation));
            let until = plan.scale.timestamp(plan.until);
            return Err(refuse(invalid(format!(
                "it was saved at time {reached}, and this run would end before that, at {until}"
            ))));
        } else if !world.finish_loading(placement) {
            return Err(refuse(invalid("it is corrupt: an LP is missing")));
        }
        Ok(position)
    }
}

/// Gives `world` all records in `bytes`, which are for LPs of this rank.
pub(in crate::run) fn load_records(
    world: &mut dyn World,
    placement: &Placement,
    mut bytes: &[u8],
) -> io::Result<()> {
    while let Some(record) = records::take(&mut bytes) {
        let lp = record.lp;
        let is_sound = world.load(placement, record).map_err(|error| {
            invalid(format!(
                "a state or event of LP {lp} is not of this model's type ({})",
                error.0
            ))
        })?;
        if !is_sound {
            return Err(invalid(format!("it is corrupt: a record of LP {lp} makes no sense")));
        }
    }
    Ok(())
}
