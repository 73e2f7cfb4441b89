//! The determinism check: rehearsing each event before it runs.
//!
//! An event is rehearsed on a copy of its LP, and on the LP's twin, which was built by its own call
//! of `init` and gets its own payloads. The two must agree, and the original must not change. The
//! copy shows up state that clones share. The twin's hash maps iterate in another order than the
//! copy's, which shows up a dependence on that order.

mod copies;
mod fingerprint;

use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::engine::{Executor, Lp, Plan};
use crate::fault::Alarm;
use crate::model::Counters;
use crate::output::Spool;
use crate::time::{Clock, Envelope, Key};
use crate::{Error, Model};
use copies::Copies;
use fingerprint::fingerprint;

const LIKELY_CAUSES: &str = "look for a global, the wall clock, an outside source of randomness, or \
     iteration over a `HashMap` (use a `BTreeMap` or `warpline::collections::IndexMap`)";
/// How much of a state or an event a message quotes.
const QUOTED_CHARACTERS: usize = 160;

/// The `Debug` of a model's types, for code that has no such bound.
pub(crate) struct Lens<M: Model> {
    state: fn(&M::State) -> &dyn Debug,
    event: fn(&M::Event) -> &dyn Debug,
}

impl<M: Model> Clone for Lens<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Lens<M> {}

impl<M: Model<State: Debug, Event: Debug>> Lens<M> {
    pub(crate) fn new() -> Self {
        Self { state: |state| state, event: |event| event }
    }
}

/// All that one run of a handler did.
#[derive(Default)]
struct Trace {
    fault: Option<String>,
    /// The fingerprints of its own state, and of those that it reached.
    states: Vec<(u32, u64)>,
    sends: Vec<(Key, u32, u64)>,
    output: Vec<u8>,
    counters: Option<Counters>,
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

pub(crate) struct Checker<'a, M: Model> {
    lens: &'a Lens<M>,
    executor: Executor<'a, M>,
    twins: Vec<Lp<M>>,
    /// The fingerprint of each LP's state.
    fingerprints: Vec<u64>,
    /// The twins' pending events.
    payloads: BTreeMap<Key, M::Event>,
}

/// An LP after a rehearsal, the other states that it reached, and whether it is done.
type Rehearsed<M> = (Lp<M>, Vec<(u32, <M as Model>::State)>, bool);

impl<'a, M: Model> Checker<'a, M> {
    /// Checks `init`, and builds the twins.
    pub(crate) fn new(plan: &'a Plan<'a, M>, lens: &'a Lens<M>) -> Result<Self, Error> {
        let (executor, twins, fingerprints) =
            (Executor::new(plan, Alarm::silent()), Vec::new(), Vec::new());
        let mut checker = Self { lens, executor, twins, fingerprints, payloads: BTreeMap::new() };
        let _spool = Spool::enter(None);
        for id in 0..plan.lps {
            let [(_, first), (twin, second)] = [(); 2].map(|()| {
                let built = checker.executor.init(id, plan.settings.seed);
                let built = built
                    .map(|(lp, done)| (lp, Vec::new(), done))
                    .map_err(|fault| fault.to_string());
                let trace = checker.trace(id, &built);
                (built, trace)
            });
            let how = first.difference(&second);
            let (Ok((twin, ..)), None) = (twin, how) else {
                let how = how.unwrap_or("failed, though an earlier one did not");
                return Err(failure::<M>(
                    id,
                    0,
                    format!("two runs of `init` {how}; {LIKELY_CAUSES}"),
                ));
            };
            checker.twins.push(twin);
            checker.fingerprints.push(second.states[0].1);
        }
        Ok(checker)
    }

    /// Rehearses an event that is about to run on `lps`.
    #[cold]
    pub(crate) fn rehearse(&mut self, lps: &[Lp<M>], envelope: &Envelope<M>) -> Result<(), Error> {
        let _spool = Spool::enter(None);
        let id = envelope.to;
        let event = self.payloads.remove(&envelope.key).unwrap_or_else(|| envelope.event.clone());

        let copy = run_on_copies(&mut self.executor, lps, envelope);
        let first = self.trace(id, &copy);
        let has_changed =
            |lp: usize| fingerprint(&(self.lens.state)(&lps[lp].state)) != self.fingerprints[lp];
        let is_shared = first.states.iter().any(|&(lp, _)| has_changed(lp as usize));

        let twin = run_on_copies(&mut self.executor, &self.twins, &Envelope { event, ..*envelope });
        let second = self.trace(id, &twin);
        second.states.iter().for_each(|&(lp, print)| self.fingerprints[lp as usize] = print);
        if let Ok((twin, reached, _)) = twin {
            self.twins[id as usize] = twin;
            reached.into_iter().for_each(|(lp, state)| self.twins[lp as usize].state = state);
        }

        let event = || quote((self.lens.event)(&envelope.event));
        let difference = match first.difference(&second) {
            _ if is_shared => format!(
                "a state had changed after event {} ran on a copy of it; look for an `Arc<Mutex>`, an atomic \
                 or other data that states or their clones share",
                event()
            ),
            Some(how) => {
                format!("two runs of event {} from the same state {how}; {LIKELY_CAUSES}", event())
            }
            None => return Ok(()),
        };
        Err(failure::<M>(id, envelope.key.time, difference))
    }

    /// Takes what the last handler did. Its payloads replace any earlier ones with the same keys.
    fn trace(&mut self, id: u32, fate: &Result<Rehearsed<M>, String>) -> Trace {
        let print = |lp: u32, state: &M::State| (lp, fingerprint(&(self.lens.state)(state)));
        let mut trace = Trace { fault: fate.as_ref().err().cloned(), ..Trace::default() };
        if let Ok((lp, reached, done)) = fate {
            trace.states.push(print(id, &lp.state));
            trace.states.extend(reached.iter().map(|(lp, state)| print(*lp, state)));
            (trace.counters, trace.ends.0) = (Some(lp.counters), *done);
        }
        trace.ends.1 = std::mem::take(&mut self.executor.effects.stop);
        Spool::take(&mut trace.output);
        for Envelope { key, to, event, .. } in self.executor.effects.drain() {
            trace.sends.push((key, to, fingerprint(&(self.lens.event)(&event))));
            self.payloads.insert(key, event);
        }
        trace
    }
}

fn run_on_copies<M: Model>(
    executor: &mut Executor<'_, M>,
    originals: &[Lp<M>],
    envelope: &Envelope<M>,
) -> Result<Rehearsed<M>, String> {
    let original = &originals[envelope.to as usize];
    let mut lp = Lp::new(original.state.clone(), original.counters);
    let mut host = Copies { originals, reached: Vec::new() };
    let fate = executor.run::<Lens<M>>(&mut lp.state, &mut lp.counters, envelope, &mut host);
    fate.map(|done| (lp, host.reached, done)).map_err(|unwound| format!("{unwound:?}"))
}

fn failure<M: Model>(lp: u32, time: u64, difference: String) -> Error {
    Error::Nondeterministic { lp, time: M::Time::from_rank(time).into(), difference }
}

fn quote(value: &dyn Debug) -> String {
    let text = format!("{value:?}");
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
