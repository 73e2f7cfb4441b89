//! The world as records, for a save file or for other ranks.

use super::TypedWorld;
use crate::model::portable::CodecError;
use crate::model::{Clock, Directory, Envelope, Error, Key, Model};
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
            let hash = partition.committed.hashes.get(slot).copied().unwrap_or(0);
            bytes.clear();
            codec.put_lp(
                (id, &partition.lps[slot], partition.completion.is_done(slot), hash),
                &mut bytes,
            )?;
            put(id, &bytes)?;
        }
        let mut outcome = Ok(());
        let mut put_event = |kind: u8, lp: u32, key: Key, event: &M::Event| {
            if outcome.is_ok() {
                bytes.clear();
                let written = codec.put_event((kind, lp), (key, event), &mut bytes);
                outcome = written.map_err(Error::from).and_then(|()| put(lp, &bytes));
            }
        };
        for (partition, number) in self.partitions.iter().zip(placement.own()) {
            partition.pending.for_each(&mut |pending| {
                let (lp, key) = (pending.to, pending.key);
                let timers = || partition.timers.get(placement.slot(lp));
                if !pending.is_timer() {
                    put_event(records::EVENT, lp, key, &pending.event);
                } else if timers().is_some_and(|timers| timers.is_queued(&key)) {
                    put_event(records::TIMER, lp, key, &pending.event);
                }
            });
            if !partition.timers.is_unused() {
                for (timers, lp) in partition.timers.iter().zip(placement.members(number)) {
                    timers
                        .held(lp)
                        .for_each(|(key, event)| put_event(records::TIMER, lp, key, event));
                }
            }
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
            records::EVENT | records::TIMER => {
                let mut event = self.codec().take_event(lp, body)?;
                let partition = &mut self.partitions[index];
                let mut is_sound = event.key.time < M::Time::END;
                if kind == records::TIMER {
                    event.incarnation |= Envelope::<M>::TIMER;
                    is_sound &= event.key.sender() == lp
                        && partition.timers.get_mut(placement.slot(lp)).add_queued(&event.key);
                }
                is_sound.then(|| partition.pending.push(event));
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
