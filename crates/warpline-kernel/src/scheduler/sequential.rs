//! The sequential engine: the oracle that every other scheduler must agree with.

use super::{PathFinder, Rehearse};
use crate::model::output::Spool;
use crate::model::{Access, Envelope, Error, Model};
use crate::runtime::output::Sink;
use crate::state::memory::prefetch_ends;
use crate::state::{Contact, Executor, Neighbours, Partition, Placement, final_fault};

/// Why a slice of the sequential engine ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SliceEnd {
    /// Its budget is spent, or no event is left before its barrier.
    Paused,
    Stopped,
    AllDone,
}

/// Runs a partition that has all LPs. Each event commits as it runs.
pub(crate) struct Sequential<'a, M: Model> {
    pub(crate) executor: Executor<'a, M>,
    pub(crate) placement: &'a Placement,
    pub(crate) sink: &'a mut dyn Sink,
    /// Present if the run checks the model's determinism.
    pub(crate) checker: Option<&'a mut dyn Rehearse<M>>,
    pub(crate) path_finder: Option<&'a mut PathFinder>,
}

impl<M: Model> Sequential<'_, M> {
    /// Runs up to `budget` events before `barrier`.
    #[inline(never)]
    pub(crate) fn run_slice(
        &mut self,
        partition: &mut Partition<M>,
        barrier: u64,
        mut budget: u64,
    ) -> Result<SliceEnd, Error> {
        let (_spool, mut frames, mut contacts) = (Spool::enter(None), Vec::new(), Vec::new());
        let is_traced = self.path_finder.is_some() || partition.profile.is_some();
        partition.profile.iter_mut().for_each(|profile| profile.restart_clock());
        let mut end = SliceEnd::Paused;
        while budget > 0 && end == SliceEnd::Paused {
            let Partition { lps, pending, completion, tally, counts, .. } = partition;
            let effects = &mut self.executor.effects;
            let Some(event) = pending.pop_before(barrier.min(effects.deadline())) else {
                if effects.sends.is_empty() {
                    break;
                }
                pending.append(effects.take());
                continue;
            };
            if let Some(upcoming) = pending.upcoming_lp() {
                prefetch_ends(lps, upcoming as usize);
            }
            if let Some(checker) = &mut self.checker {
                checker.rehearse(&mut self.executor, lps, &event)?;
            }

            let (slot, first_send) = (event.to as usize, self.executor.effects.sends.len());
            let (lp, mut others) = Neighbours::around(lps, slot, self.placement, &mut contacts);
            let fate = self.executor.run::<Self, _>(lp, &event, &mut others);
            if Spool::is_written() {
                Spool::take(&mut frames);
                self.sink.write(&frames)?;
                frames.clear();
            }
            let fault = |unwound: Box<_>| final_fault::<M>(*unwound, event.to, event.key.time);
            let mut is_news = fate.map_err(fault).map_err(Error::Fault)? && completion.mark(slot);
            budget -= 1;
            counts.processed_events += 1;
            (tally.events, tally.latest) = (tally.events + 1, event.key.time);
            if !tally.hashes.is_empty() {
                tally.hash(slot, &event.key);
            }
            if is_traced {
                self.trace(partition, &event, first_send, &contacts);
            }
            while let Some(contact) = contacts.pop() {
                is_news |= contact.is_done && partition.completion.mark(contact.slot as usize);
                partition.counts.visits += 1;
            }
            if self.executor.effects.stop {
                end = SliceEnd::Stopped;
            } else if is_news && partition.completion.is_complete() {
                end = SliceEnd::AllDone;
            }
        }
        partition.pending.append(self.executor.effects.take());
        Ok(end)
    }

    /// Tells the profile and the path finder of the event that has just run.
    #[cold]
    fn trace(
        &mut self,
        partition: &mut Partition<M>,
        event: &Envelope<M>,
        first_send: usize,
        contacts: &[Contact],
    ) {
        let sends = &self.executor.effects.sends[first_send..];
        if let Some(profile) = &mut partition.profile {
            profile.record(event.to as usize, event, sends, contacts);
        }
        if let Some(finder) = &mut self.path_finder {
            let others = contacts.iter().map(|contact| (contact.slot, contact.access));
            let reached: Vec<_> = others.chain([(event.to, Access::Visit)]).collect();
            finder.add(event.key, &reached, &mut sends.iter().map(|send| send.key));
        }
    }
}
