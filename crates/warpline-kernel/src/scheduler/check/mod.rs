//! The determinism check: before an event runs, it is rehearsed, that is, run twice on copies and
//! compared.
//!
//! One run uses a clone of the real LP. The other uses the LP's *twin*, a second instance that was
//! built by its own call of `init` and receives only payloads that twins sent. The two runs must
//! have the same effects, and the real LP must not change. The clone exposes mutable data that
//! clones share. The twin's hash maps have other seeds, which exposes a dependence on their
//! iteration order.

mod copies;
mod fingerprint;

use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::model::output::Spool;
use crate::model::{Clock, Counters, Envelope, Error, Key, Lp, Model, Timers};
use crate::state::{Executor, Ran, TimerTables};
use copies::Copies;
use fingerprint::fingerprint;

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
}

/// The observable effects of one run of a handler.
#[derive(Default)]
struct Trace {
    fault: Option<String>,
    /// The id and state fingerprint of the event's LP, and of each LP that it visited or peeked at.
    states: Vec<(u32, u64)>,
    sends: Vec<(Key, u32, u64)>,
    output: Vec<u8>,
    counters: Option<Counters>,
    /// Whether the LP is done, and whether the handler asked to stop the run.
    ends: (bool, bool),
}

impl Trace {
    fn difference(&self, other: &Self) -> Option<&'static str> {
        let differences = [
            (self.fault != other.fault, "failed in different ways"),
            (self.sends != other.sends, "sent different events"),
            (self.output != other.output, "wrote different output"),
            (self.states != other.states, "left different states"),
            (self.counters != other.counters, "drew different random numbers"),
            (self.ends != other.ends, "disagreed on ending the run"),
        ];
        differences.into_iter().find_map(|(differs, how)| differs.then_some(how))
    }
}

struct Checker<M: Model> {
    twins: Vec<Lp<M>>,
    /// The fingerprint of each LP's state.
    fingerprints: Vec<u64>,
    /// The payloads of the twins' pending events.
    payloads: Vec<Option<M::Event>>,
    payload_index: PayloadIndex,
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

/// The result of a rehearsal: the LP, the states that it visited or peeked at, and whether it is
/// done.
type Rehearsed<M> = (Lp<M>, Vec<(u32, <M as Model>::State)>, bool);

/// Checks `init`, and builds the twins of `lps` LPs.
#[cold]
pub(crate) fn start_check<'a, M: Model<State: Debug, Event: Debug>>(
    executor: &mut Executor<'a, M>,
    lps: u32,
    seed: u64,
) -> Result<Box<dyn Rehearse<M> + 'a>, Error> {
    let (twins, fingerprints, payloads, payload_index) = Default::default();
    let mut checker = Checker { twins, fingerprints, payloads, payload_index };
    let _spool = Spool::enter(None);
    for id in 0..lps {
        let mut build = || {
            let built = executor.init(id, seed).map_err(|fault| fault.to_string());
            let built = built.map(|(lp, _, done)| (lp, Vec::new(), done));
            (checker.trace(executor, id, &built), built)
        };
        let ((first, _), (second, twin)) = (build(), build());
        let how = first.difference(&second);
        let (Ok((twin, ..)), None) = (twin, how) else {
            let how = how.unwrap_or("failed, though an earlier one did not");
            return Err(failure::<M>(id, 0, format!("two runs of `init` {how}; {LIKELY_CAUSES}")));
        };
        checker.twins.push(twin);
        checker.fingerprints.push(second.states[0].1);
    }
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
        let (_spool, executor) = (Spool::enter(None), &mut executor.fork());
        let id = envelope.to;
        let payload =
            self.payload_index.remove(&envelope.key).and_then(|at| self.payloads[at].take());
        let event = payload.unwrap_or_else(|| envelope.event.clone());
        let copy = run_on_copies(executor, (lps, timers), envelope);
        let first = self.trace(executor, id, &copy);
        let has_changed = |lp: usize| fingerprint(&lps[lp].state) != self.fingerprints[lp];
        let is_shared = first.states.iter().any(|&(lp, _)| has_changed(lp as usize));

        let twin = run_on_copies(executor, (&self.twins, timers), &Envelope { event, ..*envelope });
        let second = self.trace(executor, id, &twin);
        second.states.iter().for_each(|&(lp, print)| self.fingerprints[lp as usize] = print);
        if let Ok((twin, reached, _)) = twin {
            self.twins[id as usize] = twin;
            reached.into_iter().for_each(|(lp, state)| self.twins[lp as usize].state = state);
        }
        match explain(is_shared, first.difference(&second), &envelope.event) {
            Some(difference) => Err(failure::<M>(id, envelope.key.time, difference)),
            None => Ok(()),
        }
    }
}

fn explain(is_shared: bool, difference: Option<&str>, event: &dyn Debug) -> Option<String> {
    if is_shared {
        return Some(format!(
            "a state had changed after event {} ran on a copy of it; look for an `Arc<Mutex>`, an \
             atomic or other data that states or their clones share",
            quote(event)
        ));
    }
    let how = difference?;
    Some(format!("two runs of event {} from the same state {how}; {LIKELY_CAUSES}", quote(event)))
}

impl<M: Model<State: Debug, Event: Debug>> Checker<M> {
    /// Collects the effects of the handler that has just run, and stores the payloads that it sent.
    /// They replace any with the same keys, so those of the twin, which runs second, are kept.
    #[inline(never)]
    fn trace(
        &mut self,
        executor: &mut Executor<'_, M>,
        id: u32,
        outcome: &Result<Rehearsed<M>, String>,
    ) -> Trace {
        let mut trace = Trace { fault: outcome.as_ref().err().cloned(), ..Trace::default() };
        if let Ok((lp, reached, done)) = outcome {
            trace.states.push((id, fingerprint(&lp.state)));
            reached.iter().for_each(|(lp, state)| trace.states.push((*lp, fingerprint(state))));
            (trace.counters, trace.ends.0) = (Some(lp.counters), *done);
        }
        trace.ends.1 = std::mem::take(&mut executor.effects.stop);
        Spool::take(&mut trace.output);
        for Envelope { key, to, event, .. } in executor.effects.drain() {
            trace.sends.push((key, to, fingerprint(&event)));
            match self.payload_index.add(key) {
                index if index < self.payloads.len() => self.payloads[index] = Some(event),
                _ => self.payloads.push(Some(event)),
            }
        }
        trace
    }
}

#[inline(never)]
fn run_on_copies<M: Model>(
    executor: &mut Executor<'_, M>,
    (originals, timers): (&[Lp<M>], &TimerTables<M>),
    envelope: &Envelope<M>,
) -> Result<Rehearsed<M>, String> {
    let original = &originals[envelope.to as usize];
    let mut lp = Lp::new(original.state.clone(), original.counters);
    let timers = timers.get(envelope.to as usize).map_or(Timers::new(), Timers::clone);
    let mut host = Copies { originals, timers, reached: Vec::new() };
    let outcome = executor.run_aside(&mut lp, envelope, &mut host);
    outcome
        .map(|ran| (lp, host.reached, ran == Ran::Done))
        .map_err(|unwound| format!("{unwound:?}"))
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
