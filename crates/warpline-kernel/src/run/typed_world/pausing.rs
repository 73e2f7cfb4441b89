//! What a [`PausedRun`](crate::PausedRun) does with the model's own types.

use std::mem;
use std::sync::PoisonError;

use super::TypedWorld;
use crate::model::{Envelope, Error, Lp, Model, Sender, Snapshot, States, Stepped};
use crate::run::Plan;
use crate::state::Placement;

/// What the snapshot of a paused run borrows.
pub(super) enum Exposed<M: Model> {
    Nothing,
    /// Each partition's LPs, which it gets back when the run goes on.
    Lent(Vec<Vec<Lp<M>>>),
    /// On a cluster, the states of each partition of all ranks.
    Copied(Vec<Vec<M::State>>),
}

impl<M: Model> TypedWorld<'_, M> {
    /// Ends the last snapshot. This must come before any use as a [`World`](crate::run::World).
    pub(in crate::run) fn resume(&mut self) -> &mut Self {
        if let Exposed::Lent(lent) = mem::replace(&mut self.exposed, Exposed::Nothing) {
            self.partitions.iter_mut().zip(lent).for_each(|(partition, lps)| partition.lps = lps);
        }
        self
    }

    /// On a cluster, this must follow [`decode_states`](Self::decode_states).
    pub(in crate::run) fn paused_snapshot<'s>(
        &'s mut self,
        now: M::Time,
        placement: &'s Placement,
    ) -> Snapshot<'s, M> {
        if let Exposed::Nothing = self.exposed {
            let lps = self.partitions.iter_mut().map(|partition| mem::take(&mut partition.lps));
            self.exposed = Exposed::Lent(lps.collect());
        }
        let states = match &self.exposed {
            Exposed::Lent(partitions) => States::Lent(partitions),
            Exposed::Copied(partitions) => States::Copied(partitions),
            Exposed::Nothing => unreachable!("the LPs have just been lent"),
        };
        Snapshot { now, states, directory: placement, remote: None, is_observer: false }
    }

    pub(in crate::run) fn decode_states(
        &mut self,
        placement: &Placement,
        encoded: &[Vec<u8>],
    ) -> Result<(), Error> {
        let (take, mut partitions) = (self.codec().states.take, Vec::new());
        for (partition, bytes) in encoded.iter().enumerate() {
            let mut rest = &bytes[..];
            let states = (0..placement.count(partition)).map(|_| take(&mut rest));
            partitions.push(states.collect::<Result<_, _>>()?);
        }
        self.exposed = Exposed::Copied(partitions);
        Ok(())
    }

    pub(in crate::run) fn inject(&mut self, partition: usize, event: Envelope<M>) {
        self.partitions[partition].pending.push(event);
    }

    /// The time key of each injected event that is pending on this rank.
    pub(in crate::run) fn injected_times(&self) -> Vec<u64> {
        let mut times = Vec::new();
        for partition in &self.partitions {
            partition.pending.for_each(&mut |Envelope { key, .. }| {
                times.extend((key.origin() == Sender::Injected).then_some(key.time));
            });
        }
        times
    }

    /// Makes every event stop the run, until [`end_step`](Self::end_step).
    pub(in crate::run) fn begin_step(&mut self) {
        self.watcher.step = Some(Box::default());
    }

    /// Returns the earliest event that has run on this rank, whether or not it committed.
    pub(in crate::run) fn end_step(&mut self) -> Option<Stepped<M>> {
        self.watcher.step.take()?.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// The event that a step has committed, given the earliest that has run on this rank.
    pub(in crate::run) fn earliest_of_all_ranks(
        &self,
        plan: &Plan,
        mut earliest: Option<Stepped<M>>,
    ) -> Result<Stepped<M>, Error> {
        if plan.network.is_some() {
            let (codec, mut own) = (self.codec(), Vec::new());
            if let Some((event, stops)) = earliest.take() {
                own.push((Vec::new(), stops));
                codec.put_envelope(&event, &mut own[0].0)?;
            }
            for (bytes, stops) in plan.reduce(own, |a, b| [a, b].concat())? {
                let event = codec.take_envelope(&mut &bytes[..])?;
                if earliest.as_ref().is_none_or(|(earliest, _)| event.precedes(earliest)) {
                    earliest = Some((event, stops));
                }
            }
        }
        Ok(earliest.expect("an event has stopped the run"))
    }

    /// Whether every LP of this rank is done.
    pub(in crate::run) fn is_complete(&self) -> bool {
        self.partitions.iter().all(|partition| partition.completion.is_complete())
    }
}
