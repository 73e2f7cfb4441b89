//! Finding a handler that changes something outside the states, such as a counter in the model.
//!
//! No handler need read such a counter, so no trace shows it. But a speculative run counts undone
//! events too, and `finish` then reports another number. So once the run is over, its events are run
//! again on copies, and `finish` must say the same of the final states as it did before that.

use super::copies::{Spares, copy_timers};
use crate::model::output::{Frame, Spool};
use crate::model::{Envelope, Error, Lp, Model, NEVER, Results};
use crate::runtime::output::Sink;
use crate::scheduler::Sequential;
use crate::state::{Checkpoints, Executor, Partition, Placement, TimerTables};

/// What `finish` recorded and printed, or `None` if it failed.
pub(crate) type Summary = Option<(Results, Vec<u8>)>;

/// A copy of the world as the run found it.
pub(super) struct Origin<M: Model> {
    lps: Spares<Lp<M>>,
    timers: TimerTables<M>,
    events: Vec<Envelope<M>>,
}

impl<M: Model> Origin<M> {
    pub(super) fn of(partition: &Partition<M>) -> Self {
        let mut events = Vec::new();
        partition.pending.for_each(&mut |event| events.push(event.clone()));
        Self {
            lps: Spares::copy_of(&partition.lps),
            timers: copy_timers(&partition.timers),
            events,
        }
    }

    /// Runs the first `count` events on copies, and returns the one that would be next.
    pub(super) fn replay(
        &self,
        executor: &Executor<'_, M>,
        placement: &Placement,
        count: u64,
    ) -> Option<Envelope<M>> {
        let (_muted, mut partition) = (Spool::enter(None), Partition::new(Checkpoints::default()));
        Spares::copy_of(&self.lps).drain(..).for_each(|lp| partition.push(lp, false, None));
        partition.timers = copy_timers(&self.timers);
        self.events.iter().for_each(|event| partition.pending.push(event.clone()));
        let (executor, sink, frames) = (executor.fork(), &mut Nowhere, Vec::new());
        let mut sequential =
            Sequential { executor, placement, sink, checker: None, path_finder: None, frames };
        // A replay may end early or fail, if the observer has changed what handlers do.
        _ = sequential.run_slice(&mut partition, NEVER, count);
        drop(Spares(std::mem::take(&mut partition.lps)));
        let effects = &mut sequential.executor.effects;
        loop {
            let next = partition.pending.pop_before(NEVER)?;
            if !next.is_timer()
                || partition.timers.get_mut(next.to as usize).expire(&next.key, effects)
            {
                return Some(next);
            }
            // That was a cancelled timer, which may have queued others.
            partition.pending.append(effects.take());
        }
    }
}

struct Nowhere;

impl Sink for Nowhere {
    fn apply(&mut self, _: Frame<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// If replaying the run's `events` changes what `finish` says, returns the number of events before
/// the first that does so, and what changes.
pub(super) fn find_culprit(
    events: u64,
    replay: &mut dyn FnMut(u64),
    finish: &mut dyn FnMut() -> Summary,
) -> Option<(u64, String)> {
    // A `finish` that differs from call to call by itself can show nothing.
    let mut latest = finish().filter(|(results, text)| results.iter().len() + text.len() > 0);
    if latest.is_none() || difference(&latest, &finish()).is_some() {
        return None;
    }
    let mut change_by = |count| {
        replay(count);
        let before = std::mem::replace(&mut latest, finish());
        difference(&before, &latest)
    };
    let (mut harmless, mut harmful, mut change) = (0, events, change_by(events)?);
    while harmless + 1 < harmful {
        // Short replays come first, since the culprit is usually early.
        let count = harmless.midpoint(harmful).min(2 * harmless + 1);
        match change_by(count) {
            Some(found) => (harmful, change) = (count, found),
            None => harmless = count,
        }
    }
    Some((harmless, change))
}

fn difference(before: &Summary, after: &Summary) -> Option<String> {
    let (Some(before), Some(after)) = (before, after) else {
        return (before.is_some() != after.is_some()).then(|| "whether `finish` fails".into());
    };
    // As text, NaN equals itself.
    let text = |results: &Results, name: &str| format!("{:?}", results.get(name));
    let mut names = before.0.iter().chain(after.0.iter()).map(|(name, _)| name);
    match names.find(|name| text(&before.0, name) != text(&after.0, name)) {
        Some(name) => Some(format!("the result `{name}`")),
        None => (before.1 != after.1).then(|| "what `finish` prints".into()),
    }
}
