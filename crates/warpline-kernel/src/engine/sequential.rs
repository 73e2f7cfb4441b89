//! The sequential engine: the oracle that every other engine must agree with.

use std::time::{Duration, Instant};
use std::{mem, slice};

use super::{Ending, Executor, Lp, Outlet, Plan, Share, World, final_fault};
use crate::check::Checker;
use crate::cross_state::{Access, Contact, Neighbours};
use crate::fault::Alarm;
use crate::memory::{Gauge, prefetch_ends};
use crate::output::{Sink, Spool};
use crate::report::{Load, PathFinder};
use crate::time::NEVER;
use crate::{Error, Model, StopReason};

/// Between slices of events the engine reads the clock, flushes and looks at the stop handle.
const SLICE_TIME: Duration = Duration::from_micros(100);
const SLICE_EVENTS: u64 = 1024;

/// Runs a world of one share to its end, or pauses it at a request to stop or at the `deadline`.
pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
    deadline: Option<Instant>,
) -> Result<Ending, Error> {
    let World { placement, shares, schedule, statistics, .. } = world;
    let share = &mut shares[0];
    let mut runner = Runner {
        executor: Executor::new(plan, Alarm::silent()),
        checker: plan.lens.as_ref().map(|lens| Checker::new(plan, lens)).transpose()?,
        contacts: Vec::new(),
        visits: 0,
        reached: None,
    };
    let mut gauge = plan.settings.memory_limit.map(Gauge::new);
    let (mut budget, mut slice_start) = (1, Instant::now());
    loop {
        let committed = share.tally.events;
        let (barrier, sink) = (schedule.barrier(), &mut *outlet.sink);
        let ended = match &mut outlet.path_finder {
            None => runner.run_slice(share, barrier, budget, sink)?,
            Some(finder) => runner.trace_slice(share, barrier, budget, sink, finder)?,
        };
        share.queue.extend(runner.executor.effects.drain());
        let events = share.tally.events - committed;
        if let Some(recorder) = &plan.settings.recorder {
            recorder.add_solo(Load { events, time: slice_start.elapsed(), lost: None });
        }
        statistics.processed_events += events;
        statistics.visits += mem::take(&mut runner.visits);
        if let Some(reason) = ended {
            return Ok(Ending::Over(reason));
        }
        let next = share.queue.peek().map_or(NEVER, |envelope| envelope.key.time);
        if next >= schedule.barrier() {
            if let Some(reason) = schedule.end(next != NEVER) {
                return Ok(Ending::Over(reason));
            }
            let (frames, fate) = schedule.observe(plan, slice::from_ref(&share.lps), placement);
            outlet.sink.write(&frames).and(fate)?;
            schedule.advance(plan.model);
        }
        gauge.as_mut().map(Gauge::headroom).transpose()?;
        let now = Instant::now();
        if outlet.is_to_pause(now) || deadline.is_some_and(|deadline| now >= deadline) {
            return Ok(Ending::Paused);
        }
        outlet.tick(now, schedule, next, share.tally.events)?;
        budget = if now - slice_start < SLICE_TIME { budget * 2 } else { budget / 2 }
            .clamp(1, SLICE_EVENTS);
        slice_start = now;
    }
}

struct Runner<'a, M: Model> {
    executor: Executor<'a, M>,
    checker: Option<Checker<'a, M>>,
    /// The LPs that the running event has reached.
    contacts: Vec<Contact>,
    visits: u64,
    /// For the path finder: the LPs that the last event reached.
    reached: Option<Vec<(u32, Access)>>,
}

impl<M: Model> Runner<'_, M> {
    /// Does what [`run_slice`](Self::run_slice) does, one event at a time, and tells `finder`.
    #[cold]
    fn trace_slice(
        &mut self,
        share: &mut Share<M>,
        barrier: u64,
        budget: u64,
        sink: &mut dyn Sink,
        finder: &mut PathFinder,
    ) -> Result<Option<StopReason>, Error> {
        for _ in 0..budget {
            let Some(next) = share.queue.peek().filter(|next| next.key.time < barrier) else {
                break;
            };
            let (key, reached) = (next.key, self.reached.get_or_insert_default());
            reached.clear();
            reached.push((next.to, Access::Visit));
            let ended = self.run_slice(share, barrier, 1, sink)?;
            let sends = &mut self.executor.effects.sends.iter().map(|send| send.key);
            finder.add(key, self.reached.as_deref().unwrap_or_default(), sends);
            if ended.is_some() {
                return Ok(ended);
            }
            share.queue.extend(self.executor.effects.drain());
        }
        Ok(None)
    }

    /// Runs up to `budget` events before `barrier`, and says if one of them ended the run.
    #[inline(never)]
    fn run_slice(
        &mut self,
        share: &mut Share<M>,
        barrier: u64,
        budget: u64,
        sink: &mut dyn Sink,
    ) -> Result<Option<StopReason>, Error> {
        let Self { executor, checker, contacts, visits, reached } = self;
        let Share { lps, queue, completion, tally } = share;
        let (_spool, mut frames) = (Spool::enter(None), Vec::new());
        for _ in 0..budget {
            let Some(envelope) = queue.pop_before(barrier.min(executor.effects.deadline())) else {
                if executor.effects.sends.is_empty() {
                    break;
                }
                queue.extend(executor.effects.drain());
                continue;
            };
            if let Some(upcoming) = queue.upcoming_lp() {
                prefetch_ends(lps, upcoming as usize);
            }
            if let Some(checker) = checker {
                checker.rehearse(lps, &envelope)?;
            }
            let slot = envelope.to as usize;
            let (Lp { state, counters, .. }, mut neighbours) =
                Neighbours::around(lps, slot, contacts);
            let fate = executor.run::<Self>(state, counters, &envelope, &mut neighbours);
            if Spool::is_written() {
                Spool::take(&mut frames);
                sink.write(&frames)?;
                frames.clear();
            }
            let fault = |unwound: Box<_>| {
                Error::Fault(final_fault::<M>(*unwound, envelope.to, envelope.key.time))
            };
            let mut is_news = fate.map_err(fault)? && completion.mark(slot);
            tally.commit(&envelope.key, || slot);
            while let Some(contact) = contacts.pop() {
                is_news |= contact.is_done && completion.mark(contact.lp as usize);
                *visits += 1;
                reached.iter_mut().for_each(|reached| reached.push((contact.lp, contact.access)));
            }
            if executor.effects.stop {
                return Ok(Some(StopReason::Stopped));
            } else if is_news && completion.is_complete() {
                return Ok(Some(StopReason::AllDone));
            }
        }
        Ok(None)
    }
}
