//! The sequential engine: the oracle that every other engine must agree with.

use std::slice;
use std::time::{Duration, Instant};

use super::executor::final_fault;
use super::{Executor, Outlet, Plan, Share, World};
use crate::check::Checker;
use crate::fault::Alarm;
use crate::memory::{Gauge, prefetch};
use crate::output::{Sink, Spool};
use crate::time::NEVER;
use crate::{Error, Model, StopReason};

/// Between slices of events the engine reads the clock, flushes and looks at the stop handle.
const SLICE_TIME: Duration = Duration::from_micros(100);
const SLICE_EVENTS: u64 = 1024;

/// Runs a world of one share to its end.
pub(super) fn run<M: Model>(
    plan: &Plan<M>,
    world: &mut World<M>,
    outlet: &mut Outlet<'_>,
) -> Result<StopReason, Error> {
    let World { placement, shares, schedule, statistics } = world;
    let share = &mut shares[0];
    let mut executor = Executor::new(plan, Alarm::silent());
    let mut checker = plan.lens.as_ref().map(|lens| Checker::new(plan, lens)).transpose()?;
    let mut gauge = plan.settings.memory_limit.map(Gauge::new);
    let (mut budget, mut slice_start) = (1, Instant::now());
    loop {
        let committed = share.tally.events;
        let ended = run_slice(
            share,
            &mut executor,
            checker.as_mut(),
            schedule.barrier(),
            budget,
            &mut *outlet.sink,
        )?;
        share.queue.extend(executor.effects.drain());
        statistics.processed_events += share.tally.events - committed;
        if let Some(reason) = ended {
            return Ok(reason);
        }
        let next = share.queue.peek().map_or(NEVER, |envelope| envelope.key.time);
        if next >= schedule.barrier() {
            if let Some(reason) = schedule.end(next != NEVER) {
                return Ok(reason);
            }
            let (frames, fate) =
                schedule.observe(&plan.model, slice::from_ref(&share.lps), placement);
            outlet.sink.write(&frames).and(fate)?;
            schedule.advance();
        }
        if plan.settings.stop.is_stopped() {
            return Ok(StopReason::Interrupted);
        }
        gauge.as_mut().map(Gauge::headroom).transpose()?;
        let now = Instant::now();
        outlet.tick(now, schedule, next, share.tally.events)?;
        budget = if now - slice_start < SLICE_TIME { budget * 2 } else { budget / 2 }
            .clamp(1, SLICE_EVENTS);
        slice_start = now;
    }
}

/// Runs up to `budget` events before `barrier`, and says if one of them ended the run.
#[inline(never)]
fn run_slice<M: Model>(
    share: &mut Share<M>,
    executor: &mut Executor<'_, M>,
    mut checker: Option<&mut Checker<'_, M>>,
    barrier: u64,
    budget: u64,
    sink: &mut dyn Sink,
) -> Result<Option<StopReason>, Error> {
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
            prefetch(lps, upcoming as usize);
        }
        let slot = envelope.to as usize;
        if let Some(checker) = &mut checker {
            checker.rehearse(&lps[slot], &envelope)?;
        }
        let outcome = executor.run::<Share<M>>(&mut lps[slot], &envelope);
        if Spool::is_written() {
            Spool::take(&mut frames);
            sink.write(&frames)?;
            frames.clear();
        }
        let fault = |unwound: Box<_>| final_fault::<M>(*unwound, envelope.to, envelope.key.time);
        let done = outcome.map_err(fault).map_err(Error::Fault)?;
        tally.commit(&envelope.key, || slot);

        if executor.effects.stop {
            return Ok(Some(StopReason::Stopped));
        }
        if done && completion.mark(slot) && completion.is_complete() {
            return Ok(Some(StopReason::AllDone));
        }
    }
    Ok(None)
}
