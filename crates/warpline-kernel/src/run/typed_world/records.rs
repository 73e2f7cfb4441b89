//! The world as records, for a save file or for other ranks.

use super::TypedWorld;
use crate::model::portable::CodecError;
use crate::model::{Clock, Directory, Error, Model};
use crate::run::save::records::{self, Record, Saved};
use crate::run::world::PutRecord;
use crate::state::Placement;

impl<M: Model> TypedWorld<'_, M> {
    #[cold]
    pub(super) fn put_all(&self, placement: &Placement, put: PutRecord<'_>) -> Result<(), Error> {
        let (codec, mut bytes) = (self.codec(), Vec::new());
        for id in 0..placement.lps() {
            let Some(index) = placement.own_index(id) else { continue };
            let (partition, slot) = (&self.partitions[index], placement.slot(id));
            let hash = partition.tally.hashes.get(slot).copied().unwrap_or(0);
            bytes.clear();
            codec.put_lp(
                (id, &partition.lps[slot], partition.completion.is_done(slot), hash),
                &mut bytes,
            )?;
            put(id, &bytes)?;
        }
        let mut outcome = Ok(());
        for partition in &self.partitions {
            partition.pending.for_each(&mut |event| {
                if outcome.is_ok() {
                    bytes.clear();
                    let written = codec.put_event(event, &mut bytes).map_err(Error::from);
                    outcome = written.and_then(|()| put(event.to, &bytes));
                }
            });
        }
        outcome
    }

    #[cold]
    pub(super) fn load_record(
        &mut self,
        placement: &Placement,
        Record { kind, lp, body }: Record<'_>,
    ) -> Result<bool, CodecError> {
        let index = placement.own_index(lp).expect("a record goes to its LP's rank");
        match kind {
            records::LP => {
                let (saved, slot) = (self.codec().take_lp(body)?, placement.slot(lp));
                let slots = &mut self.loading[index];
                slots.resize_with(slots.len().max(slot + 1), || None);
                Ok(slots[slot].replace(saved).is_none())
            }
            records::EVENT => {
                let event = self.codec().take_event(lp, body)?;
                let is_sound = event.key.time < M::Time::END;
                is_sound.then(|| self.partitions[index].pending.push(event));
                Ok(is_sound)
            }
            _ => Ok(false),
        }
    }

    #[cold]
    pub(super) fn place_loaded_lps(&mut self, placement: &Placement) -> bool {
        let mut is_whole = true;
        while let Some(slots) = self.loading.pop() {
            let partition = &mut self.partitions[self.loading.len()];
            partition.lps.reserve_exact(slots.len());
            for Saved { lp, is_done, hash } in slots.into_iter().flatten() {
                partition.push(lp, is_done, self.keeps_hashes.then_some(hash));
            }
            is_whole &=
                partition.lps.len() == placement.count(placement.own().start + self.loading.len());
        }
        is_whole
    }
}
