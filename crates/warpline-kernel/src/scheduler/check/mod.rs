//! The determinism check, which has three parts.
//!
//! 1. Before an event runs, it is *rehearsed*, that is, run twice on copies and compared. One run uses
//!    a clone of the real LP. The other uses the LP's *twin*, a second instance that was built by its
//!    own call of `init` and receives only payloads that twins sent. The two runs must have the same
//!    effects, and neither the real LP nor one that is peeked at may change. The clone exposes mutable
//!    data that clones share. The twin's hash maps have other seeds, which exposes a dependence on
//!    their iteration order.
//! 2. A second run repeats all events in [another legal order](reordering). That exposes data which
//!    one LP writes and another reads.
//! 3. After the run, a replay looks for [side effects](side_effects) that only `finish` sees.

mod copies;
mod fingerprint;
mod reordering;
mod side_effects;
mod trace;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::mem;

use crate::model::output::Spool;
use crate::model::{Access, Clock, Envelope, Error, Key, Lp, Model};
use crate::state::{Executor, Partition, Placement, TimerTables};
use copies::{Outcome, Reached, Spares, copy_timers, run_on_copies};
use fingerprint::{fingerprint, text_length};
use reordering::Window;
use side_effects::{Origin, Summary};
use trace::Trace;

const LIKELY_CAUSES: &str = "look for a global, the wall clock, an outside source of randomness, or \
     iteration over a `HashMap` (use a `BTreeMap` or `warpline::collections::IndexMap`)";
/// How much of a state or an event a message quotes.
const QUOTED_CHARACTERS: usize = 160;

/// The check behind a trait object, so that callers need no `Debug` bounds on the model's types.
pub(crate) trait Rehearse<M: Model> {
    /// Rehearses an event that is about to run on `lps`.
    fn rehearse(
        &mut self,
        executor: &mut Executor<'_, M>,
        lps: (&[Lp<M>], &TimerTables<M>),
        event: &Envelope<M>,
    ) -> Result<(), Error>;

    /// Lets the second run catch up with the first. Call it before the observer and `finish`, which
    /// may change what handlers do.
    fn compare_orders(&mut self, executor: &Executor<'_, M>) -> Result<(), Error>;

    /// Checks that running the run's `events` again does not change what `finish` says.
    fn check_finish(
        &self,
        executor: &Executor<'_, M>,
        placement: &Placement,
        events: u64,
        finish: &mut dyn FnMut() -> Summary,
    ) -> Result<(), Error>;
}

struct Checker<M: Model> {
    twins: Spares<Lp<M>>,
    /// The fingerprint of each LP's state.
    fingerprints: Vec<u64>,
    /// The payloads of the twins' pending events.
    payloads: Vec<Option<M::Event>>,
    payload_index: PayloadIndex,
    /// The second run's LPs and timers, and the events that it has yet to run.
    reordered: Spares<Lp<M>>,
    reordered_timers: TimerTables<M>,
    window: (Window, Vec<Envelope<M>>),
    origin: Origin<M>,
}

/// Maps event keys to indices in `Checker::payloads`, and reuses freed indices.
#[derive(Default)]
struct PayloadIndex {
    by_key: BTreeMap<Key, usize>,
    free: Vec<usize>,
}

impl PayloadIndex {
    fn add(&mut self, key: Key) -> usize {
        let next = self.by_key.len();
        *self.by_key.entry(key).or_insert_with(|| self.free.pop().unwrap_or(next))
    }

    fn remove(&mut self, key: &Key) -> Option<usize> {
        self.by_key.remove(key).inspect(|&index| self.free.push(index))
    }
}

/// Starts to check the run that is in `partition`. With a `seed`, that run has begun with `init`,
/// which is checked too. Without one it was resumed, and the twins are clones.
#[cold]
pub(crate) fn start_check<'a, M: Model<State: Debug, Event: Debug> + 'a>(
    executor: &mut Executor<'_, M>,
    partition: &Partition<M>,
    seed: Option<u64>,
) -> Result<Box<dyn Rehearse<M> + 'a>, Error> {
    let (_spool, lps) = (Spool::enter(None), &partition.lps[..]);
    let mut checker = Checker {
        twins: Spares::copy_of(if seed.is_some() { &[] } else { lps }),
        fingerprints: Vec::new(),
        payloads: Vec::new(),
        payload_index: PayloadIndex::default(),
        reordered: Spares::copy_of(lps),
        reordered_timers: copy_timers(&partition.timers),
        window: Default::default(),
        origin: Origin::of(partition),
    };
    Spool::discard();
    if let Some(seed) = seed {
        (0..lps.len() as u32).try_for_each(|id| checker.build_twin(executor, id, seed))?;
    }
    checker.fingerprints = checker.twins.iter().map(|twin| fingerprint(&twin.state)).collect();
    Ok(Box::new(checker))
}

impl<M: Model<State: Debug, Event: Debug>> Rehearse<M> for Checker<M> {
    #[cold]
    fn rehearse(
        &mut self,
        executor: &mut Executor<'_, M>,
        (lps, timers): (&[Lp<M>], &TimerTables<M>),
        envelope: &Envelope<M>,
    ) -> Result<(), Error> {
        if self.window.0.is_full() {
            self.compare_orders(executor)?;
        }
        let (_spool, executor) = (Spool::enter(None), &mut executor.fork());
        let payload =
            self.payload_index.remove(&envelope.key).and_then(|at| self.payloads[at].take());
        let copy = run_on_copies(executor, (lps, timers), envelope);
        let first = self.trace(executor, &copy);
        let breach = self.find_breach(lps, &copy, &first, &envelope.event);

        let own_event = payload.map(|event| Envelope { event, ..*envelope });
        let twin =
            run_on_copies(executor, (&self.twins, timers), own_event.as_ref().unwrap_or(envelope));
        let second = self.trace(executor, &twin);
        second.states.iter().for_each(|&(lp, print)| self.fingerprints[lp as usize] = print);
        twin.into_iter().for_each(|(copies, ..)| self.twins.adopt(copies));
        let difference = first.difference(&second).map(|how| {
            let event = quote(&envelope.event);
            format!("two runs of event {event} from the same state {how}; {LIKELY_CAUSES}")
        });
        if let Some(problem) = breach.or(difference) {
            return Err(failure::<M>(envelope.to, envelope.key.time, problem));
        }
        self.window.0.push(envelope.key, first, text_length(&envelope.event));
        self.window.1.push(envelope.clone());
        Ok(())
    }

    #[cold]
    fn compare_orders(&mut self, executor: &Executor<'_, M>) -> Result<(), Error> {
        let (_spool, executor) = (Spool::enter(None), &mut executor.fork());
        let (window, events) = mem::take(&mut self.window);
        let difference = window.compare(&mut |index| {
            let lps = (&self.reordered[..], &self.reordered_timers);
            let outcome = run_on_copies(executor, lps, &events[index]);
            let trace = Trace::take(executor, &outcome);
            executor.effects.drain();
            if let Ok((copies, timers, _)) = outcome {
                self.reordered.adopt(copies);
                *self.reordered_timers.get_mut(events[index].to as usize) = timers;
            }
            trace
        });
        let Some((index, how)) = difference else { return Ok(()) };
        let Envelope { key, to, event, .. } = &events[index];
        let problem = format!(
            "two runs of event {} {how} when other LPs' events ran in another legal order; look for \
             a global, an atomic or an `Arc<Mutex>` that one event writes and another reads",
            quote(event)
        );
        Err(failure::<M>(*to, key.time, problem))
    }

    #[cold]
    fn check_finish(
        &self,
        executor: &Executor<'_, M>,
        placement: &Placement,
        events: u64,
        finish: &mut dyn FnMut() -> Summary,
    ) -> Result<(), Error> {
        let replay = |count| self.origin.replay(executor, placement, count);
        let culprit = side_effects::find_culprit(events, &mut |count| drop(replay(count)), finish);
        let Some((earlier, change)) = culprit else { return Ok(()) };
        let Some(Envelope { key, to, event, .. }) = replay(earlier) else { return Ok(()) };
        let problem = format!(
            "running event {} again on a copy of its state changed {change}; look for a shared \
             counter, such as an atomic or a `Mutex` in the model or in a global, and keep it in the \
             state",
            quote(&event)
        );
        Err(failure::<M>(to, key.time, problem))
    }
}

impl<M: Model<State: Debug, Event: Debug>> Checker<M> {
    /// Runs `init` twice for LP `id`, compares the two, and keeps the second.
    fn build_twin(
        &mut self,
        executor: &mut Executor<'_, M>,
        id: u32,
        seed: u64,
    ) -> Result<(), Error> {
        let mut build = || {
            let built = executor.init(id, seed).map_err(|fault| fault.to_string());
            let built = built.map(|(lp, timers, done)| {
                (Spares(vec![Reached { id, lp, access: Access::Visit }]), timers, done)
            });
            (self.trace(executor, &built), built)
        };
        let ((first, _first_lp), (second, twin)) = (build(), build());
        let how = first.difference(&second);
        let (Ok((mut twin, ..)), None) = (twin, how) else {
            let how = how.unwrap_or("failed, though an earlier one did not");
            return Err(failure::<M>(id, 0, format!("two runs of `init` {how}; {LIKELY_CAUSES}")));
        };
        self.twins.push(twin.remove(0).lp);
        Ok(())
    }

    /// Describes a change that `event`, which has just run on copies of `lps`, had no right to make.
    fn find_breach(
        &self,
        lps: &[Lp<M>],
        outcome: &Outcome<M>,
        trace: &Trace,
        event: &dyn Debug,
    ) -> Option<String> {
        let is_new = |id: u32, print: u64| print != self.fingerprints[id as usize];
        if trace.states.iter().any(|&(id, _)| is_new(id, fingerprint(&lps[id as usize].state))) {
            return Some(format!(
                "a state had changed after event {} ran on a copy of it; look for an `Arc<Mutex>`, \
                 an atomic or other data that states or their clones share",
                quote(event)
            ));
        }
        let mut copies = outcome.as_ref().ok()?.0.iter().zip(&trace.states);
        let (peeked, _) = copies
            .find(|(copy, (id, print))| copy.access == Access::Peek && is_new(*id, *print))?;
        Some(format!(
            "event {} changed the state of LP {} in a peek, which is never undone; look for a \
             `Cell`, a `RefCell` or an atomic in the state, and use `visit` to change it",
            quote(event),
            peeked.id
        ))
    }

    /// Takes the trace of the handler that has just run, and stores the payloads that it sent. They
    /// replace any with the same keys, so those of the twin, which runs second, are kept.
    #[inline(never)]
    fn trace(&mut self, executor: &mut Executor<'_, M>, outcome: &Outcome<M>) -> Trace {
        let trace = Trace::take(executor, outcome);
        for Envelope { key, event, .. } in executor.effects.drain() {
            match self.payload_index.add(key) {
                index if index < self.payloads.len() => self.payloads[index] = Some(event),
                _ => self.payloads.push(Some(event)),
            }
        }
        trace
    }
}

fn failure<M: Model>(lp: u32, time: u64, difference: String) -> Error {
    Error::Nondeterministic { lp, time: M::Time::from_time_key(time).into(), difference }
}

fn quote(value: &dyn Debug) -> String {
    let text = format!("{value:?}");
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
