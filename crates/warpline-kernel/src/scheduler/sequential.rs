//! The sequential engine: the oracle that every other scheduler must agree with.

use super::{PathFinder, Rehearse};
use crate::model::output::Spool;
use crate::model::{Access, Envelope, Error, Model};
use crate::runtime::output::Sink;

use crate::state::{
    Contact, Counts, Executor, Fate, Neighbours, Partition, Placement, Ran, final_fault,
    unless_ordinary,
};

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
    /// Room for one event's output.
    pub(crate) frames: Vec<u8>,
}

impl<M: Model> Sequential<'_, M> {
    /// Runs up to `budget` events before `barrier`.
    #[inline(never)]
    pub(crate) fn run_slice(
        &mut self,
        partition: &mut Partition<M>,
        barrier: u64,
        budget: u64,
    ) -> Result<SliceEnd, Error> {
        let _spool = Spool::enter(None);
        partition.profile.iter_mut().for_each(|profile| profile.restart_clock());
        let (before, mut end) = (partition.committed.events, SliceEnd::Paused);
        while end == SliceEnd::Paused
            && let mut left @ 1.. = budget - (partition.committed.events - before)
            && let Some(event) = partition.pending.peek_before(barrier)
        {
            if let Some(checker) = &mut self.checker {
                checker.rehearse(&mut self.executor, (&partition.lps, &partition.timers), event)?;
                left = 1;
            }
            end = self.run_events(partition, barrier, left)?;
            partition.pending.append(self.executor.effects.take());
        }
        partition.counts.processed_events += partition.committed.events - before;
        Ok(end)
    }

    /// The event loop. It may leave sends in the executor.
    #[inline(never)]
    fn run_events(
        &mut self,
        partition: &mut Partition<M>,
        barrier: u64,
        budget: u64,
    ) -> Result<SliceEnd, Error> {
        let is_watched = self.path_finder.is_some()
            || self.executor.is_watched()
            || partition.profile.is_some()
            || !partition.committed.hashes.is_empty();
        let (mut contacts, mut left, mut end) = (Vec::new(), budget, Ok(SliceEnd::Paused));
        partition.history.prefetcher.offer_upcoming(
            &partition.pending,
            &partition.lps,
            self.placement,
        );
        while left > 0 {
            let Partition { lps, timers, pending, history, completion, committed, counts, .. } =
                partition;
            let effects = &mut self.executor.effects;
            let (first_send, deadline) = (effects.sends.len(), effects.deadline());
            let Some(event) = pending.pop_before(barrier.min(deadline)) else {
                if effects.sends.is_empty() {
                    break;
                }
                pending.append(effects.take());
                continue;
            };
            history.prefetcher.fetch_upcoming(pending, lps, |lp| lp as usize);
            let (slot, time) = (event.to as usize, event.key.time);
            let (lp, mut others) =
                Neighbours::around((lps, timers), slot, self.placement, &mut contacts);
            let fate = self.executor.run::<Self, _>(lp, &event, &mut others);
            if let Ok(Ran::CancelledTimer) = fate {
                self.path_finder.iter_mut().for_each(|finder| finder.forget(event.key));
                if self.checker.is_some() { break } else { continue }
            }
            (left, committed.latest) = (left - 1, time);
            let is_notable = is_watched | self.executor.effects.stop | Spool::is_written();
            let is_ordinary = |done| {
                !(is_notable || completion.is_news(slot, done))
                    && (contacts.is_empty() || count_unless_done(&mut contacts, counts))
            };
            if let Some(fate) = unless_ordinary(fate, is_ordinary) {
                end = self.conclude(partition, (event, first_send), &mut contacts, fate);
                if !matches!(end, Ok(SliceEnd::Paused)) {
                    break;
                }
            }
            if self.executor.effects.earliest == time {
                let effects = &mut self.executor.effects;
                partition.pending.take_immediate(effects, (first_send, deadline), |_| true);
            }
        }
        partition.committed.events += budget - left;
        end
    }

    /// What follows an event that is watched, or that did more than to change LPs and to send.
    #[inline(never)]
    fn conclude(
        &mut self,
        partition: &mut Partition<M>,
        (event, first_send): (Envelope<M>, usize),
        contacts: &mut Vec<Contact>,
        fate: Fate,
    ) -> Result<SliceEnd, Error> {
        let fate = self.executor.watch(&event, fate);
        if Spool::is_written() {
            Spool::take(&mut self.frames);
            self.sink.write(&self.frames)?;
            self.frames.clear();
        }
        let fault = |unwound: Box<_>| final_fault::<M>(*unwound, event.to, event.key.time);
        let is_done = fate.map_err(fault).map_err(Error::Fault)? == Ran::Done;
        let mut is_news = is_done && partition.completion.mark(event.to as usize);
        if !partition.committed.hashes.is_empty() {
            partition.committed.hash(event.to as usize, &event.key);
        }
        if self.path_finder.is_some() || partition.profile.is_some() {
            self.trace(partition, &event, first_send, contacts);
        }
        while let Some(contact) = contacts.pop() {
            is_news |= contact.is_done && partition.completion.mark(contact.slot as usize);
            partition.counts.visits += 1;
        }
        Ok(match self.executor.effects.stop {
            true => SliceEnd::Stopped,
            false if is_news && partition.completion.is_complete() => SliceEnd::AllDone,
            false => SliceEnd::Paused,
        })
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

/// Counts and forgets the LPs that an event reached, unless one of them is done.
#[inline(always)]
fn count_unless_done(contacts: &mut Vec<Contact>, counts: &mut Counts) -> bool {
    let is_none_done = !contacts.iter().any(|contact| contact.is_done);
    if is_none_done {
        counts.visits += contacts.len() as u64;
        contacts.clear();
    }
    is_none_done
}
