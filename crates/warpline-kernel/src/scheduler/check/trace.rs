//! What one run of a handler did, in a form that can be compared.

use std::fmt::Debug;

use super::copies::Outcome;
use super::fingerprint::fingerprint;
use crate::model::output::Spool;
use crate::model::{Counters, Key, Model};
use crate::state::Executor;

#[derive(Default)]
pub(super) struct Trace {
    fault: Option<String>,
    /// The id and state fingerprint of the event's LP, and of each LP that it visited or peeked at.
    pub(super) states: Vec<(u32, u64)>,
    pub(super) sends: Vec<(Key, u32, u64)>,
    pub(super) output: Vec<u8>,
    counters: Option<Counters>,
    /// Whether the LP is done, and whether the handler asked to stop the run.
    ends: (bool, bool),
}

impl Trace {
    /// Collects the effects of the handler that has just run, and leaves its sends in `executor`.
    #[inline(never)]
    pub(super) fn take<M: Model<State: Debug, Event: Debug>>(
        executor: &mut Executor<'_, M>,
        outcome: &Outcome<M>,
    ) -> Self {
        let mut trace = Self { fault: outcome.as_ref().err().cloned(), ..Self::default() };
        if let Ok((copies, _, is_done)) = outcome {
            trace.states.extend(copies.iter().map(|it| (it.id, fingerprint(&it.lp.state))));
            (trace.counters, trace.ends.0) = (Some(copies[0].lp.counters), *is_done);
        }
        trace.ends.1 = std::mem::take(&mut executor.effects.stop);
        Spool::take(&mut trace.output);
        let sends = executor.effects.sends.iter();
        trace.sends.extend(sends.map(|send| (send.key, send.to, fingerprint(&send.event))));
        trace
    }

    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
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
