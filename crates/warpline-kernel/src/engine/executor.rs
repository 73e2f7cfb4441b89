//! Running one handler. Every engine does it here.

use super::{Lp, Plan};
use crate::cross_state::{Host, NoHost};
use crate::fault::{self, Alarm, Unwound};
use crate::model::{Counters, Effects, Rules};
use crate::output::Spool;
use crate::report::Recorder;
use crate::time::{Clock, Envelope, Moment};
use crate::{Context, Fault, Model, Random};

/// One thread's means to run handlers. The thread must have entered a [`Spool`].
pub(crate) struct Executor<'a, M: Model> {
    model: &'a M,
    rules: Rules<M>,
    alarm: &'a Alarm,
    pub(crate) recorder: Option<&'a Recorder>,
    pub(crate) effects: Effects<M>,
}

impl<'a, M: Model> Executor<'a, M> {
    pub(crate) fn new(plan: &'a Plan<M>, alarm: &'a Alarm) -> Self {
        let recorder = plan.settings.recorder.as_deref();
        Self { model: plan.model, rules: plan.rules(), alarm, recorder, effects: Effects::new() }
    }

    /// Builds LP `id`, and says whether it is done already.
    #[inline]
    pub(crate) fn init(&mut self, id: u32, seed: u64) -> Result<(Lp<M>, bool), Box<Fault>> {
        let counters = Counters { random: Random::first_position(seed, id), sent: 0 };
        let (model, effects) = (self.model, &mut self.effects);
        let built = fault::catch(|| {
            let host = &mut NoHost::Init;
            let mut cx =
                Context::new(id, Moment::START, counters, &self.rules, effects, self.alarm, host);
            let state = model.init(&mut cx);
            let done = model.is_done(&state);
            (Lp::new(state, cx.counters()), done)
        });
        built.map_err(|unwound| final_fault::<M>(*unwound, id, 0))
    }

    /// Runs an event, and says whether its LP is done. If it unwinds, the state may be half changed.
    ///
    /// `Caller` only gives each call site its own copy of the code, which the compiler then inlines.
    #[inline(always)]
    #[expect(clippy::extra_unused_type_parameters)]
    pub(crate) fn run<Caller>(
        &mut self,
        state: &mut M::State,
        counters: &mut Counters,
        envelope: &Envelope<M>,
        host: &mut impl Host<M>,
    ) -> Result<bool, Box<Unwound>> {
        let (model, effects) = (self.model, &mut self.effects);
        fault::catch(|| {
            let (id, moment) = (envelope.to, envelope.moment());
            let mut cx =
                Context::new(id, moment, *counters, &self.rules, effects, self.alarm, host);
            model.handle(state, &envelope.event, &mut cx);
            *counters = cx.counters();
            host.finish(model);
            model.is_done(state)
        })
    }

    /// Runs events again only to rebuild their LP's state: what they send and print is dropped.
    pub(crate) fn coast_forward<'e>(
        &self,
        lp: &mut Lp<M>,
        events: impl Iterator<Item = &'e Envelope<M>>,
    ) where
        M: 'e,
    {
        let _muted = Spool::enter(None);
        let rules = Rules { ..self.rules };
        let mut silent = Self { rules, alarm: Alarm::silent(), effects: Effects::new(), ..*self };
        for envelope in events {
            let Lp { state, counters, .. } = lp;
            if let Err(unwound) = silent.run::<Self>(state, counters, envelope, &mut NoHost::NotYet)
            {
                let (lp, time) = (envelope.to, M::Time::from_rank(envelope.key.time));
                panic!(
                    "LP {lp} is not deterministic: a second run of its event at time {time} ended in {unwound:?}"
                );
            }
            silent.effects.sends.clear();
        }
    }
}

/// The fault of a handler that ran with no alarm, so that it cannot have been abandoned.
pub(crate) fn final_fault<M: Model>(unwound: Unwound, lp: u32, time: u64) -> Box<Fault> {
    unwound.into_fault(lp, M::Time::from_rank(time).into()).expect("no alarm was set")
}
