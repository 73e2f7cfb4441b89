//! The determinism check: rehearsing each event before it runs.
//!
//! An event is rehearsed on a copy of its LP, and on the LP's twin, which was built by its own call
//! of `init` and gets its own payloads. The two must agree, and the original must not change. The
//! copy shows up state that clones share. The twin's hash maps iterate in another order than the
//! copy's, which shows up a dependence on that order.

mod fingerprint;

use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::engine::{Executor, Lp, Plan};
use crate::fault::Alarm;
use crate::model::Counters;
use crate::output::Spool;
use crate::time::{Clock, Envelope, Key};
use crate::{Error, Model};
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

impl<M: Model<State: Debug, Event: Debug>> Lens<M> {
    pub(crate) fn new() -> Self {
        Self { state: |state| state, event: |event| event }
    }
}

/// All that one run of a handler did.
struct Trace {
    fault: Option<String>,
    state: u64,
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
            (self.state != other.state, "left different states"),
            (self.counters != other.counters, "drew different random numbers"),
            (self.ends != other.ends, "disagreed on ending the run"),
        ];
        differences.into_iter().find_map(|(differs, how)| differs.then_some(how))
    }
}

pub(crate) struct Checker<'a, M: Model> {
    lens: &'a Lens<M>,
    executor: Executor<'a, M>,
    /// Each twin, with the fingerprint of its state.
    twins: Vec<(Lp<M>, u64)>,
    /// The twins' pending events.
    payloads: BTreeMap<Key, M::Event>,
}

impl<'a, M: Model> Checker<'a, M> {
    /// Checks `init`, and builds the twins.
    pub(crate) fn new(plan: &'a Plan<M>, lens: &'a Lens<M>) -> Result<Self, Error> {
        let executor = Executor::new(plan, Alarm::silent());
        let mut checker = Self { lens, executor, twins: Vec::new(), payloads: BTreeMap::new() };
        let _spool = Spool::enter(None);
        for id in 0..plan.lps {
            let [(_, first), (twin, second)] = [(); 2].map(|()| {
                let built = checker
                    .executor
                    .init(id, plan.settings.seed)
                    .map_err(|fault| fault.to_string());
                let trace = checker
                    .trace(built.as_ref().map(|(lp, done)| (lp, *done)).map_err(String::clone));
                (built, trace)
            });
            match (twin, first.difference(&second)) {
                (Ok((twin, _)), None) => checker.twins.push((twin, second.state)),
                (_, how) => {
                    let how = how.unwrap_or("failed, though an earlier one did not");
                    return Err(failure::<M>(
                        id,
                        0,
                        format!("two runs of `init` {how}; {LIKELY_CAUSES}"),
                    ));
                }
            }
        }
        Ok(checker)
    }

    /// Rehearses an event that `lp` is about to run.
    #[cold]
    pub(crate) fn rehearse(&mut self, lp: &Lp<M>, envelope: &Envelope<M>) -> Result<(), Error> {
        let _spool = Spool::enter(None);
        let slot = envelope.to as usize;
        let event = self.payloads.remove(&envelope.key).unwrap_or_else(|| envelope.event.clone());

        let mut copy = Lp::new(lp.state.clone(), lp.counters);
        let before = self.twins[slot].1;
        let fate = self.executor.run::<Self>(&mut copy, envelope);
        let first =
            self.trace(fate.map(|done| (&copy, done)).map_err(|unwound| format!("{unwound:?}")));
        let is_shared = fingerprint(&(self.lens.state)(&lp.state)) != before;

        // The twin stands in the copy's place meanwhile, since `trace` borrows the checker.
        std::mem::swap(&mut copy, &mut self.twins[slot].0);
        let mut twin = copy;
        let fate = self.executor.run::<Lens<M>>(&mut twin, &Envelope { event, ..*envelope });
        let second =
            self.trace(fate.map(|done| (&twin, done)).map_err(|unwound| format!("{unwound:?}")));
        self.twins[slot] = (twin, second.state);

        let event = || quote((self.lens.event)(&envelope.event));
        let difference = match first.difference(&second) {
            _ if is_shared => format!(
                "the state changed outside its own events when event {} ran on a copy of it; look for an \
                 `Arc<Mutex>`, an atomic or other data that clones of a state share",
                event()
            ),
            Some(how) => {
                format!("two runs of event {} from the same state {how}; {LIKELY_CAUSES}", event())
            }
            None => return Ok(()),
        };
        Err(failure::<M>(envelope.to, envelope.key.time, difference))
    }

    /// Takes what the last handler did. Its payloads replace any earlier ones with the same keys.
    fn trace(&mut self, fate: Result<(&Lp<M>, bool), String>) -> Trace {
        let (lp, done) = fate.as_ref().ok().copied().unzip();
        let mut trace = Trace {
            state: lp.map_or(0, |lp| fingerprint(&(self.lens.state)(&lp.state))),
            counters: lp.map(|lp| lp.counters),
            ends: (done == Some(true), std::mem::take(&mut self.executor.effects.stop)),
            fault: fate.err(),
            sends: Vec::new(),
            output: Vec::new(),
        };
        Spool::take(&mut trace.output);
        for Envelope { key, to, event, .. } in self.executor.effects.drain() {
            trace.sends.push((key, to, fingerprint(&(self.lens.event)(&event))));
            self.payloads.insert(key, event);
        }
        trace
    }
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
