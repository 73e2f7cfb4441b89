//! Running one handler. Every scheduler does it here.

use crate::model::fault::{self, Alarm, Fault, Unwound};
use crate::model::{
    Clock, Context, Counters, Effects, Envelope, Host, InitHost, Lp, Model, Moment, Random, Rules,
    Timers, Watcher,
};

/// What came of an event whose handler did not unwind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ran {
    /// Its LP is not done.
    Unfinished,
    Done,
    /// It was a timer that had been cancelled. No handler ran, and it is no event of the result.
    CancelledTimer,
}

/// What came of an event, or why its handler did not return.
pub(crate) type Fate = Result<Ran, Box<Unwound>>;

/// An LP after `init`, its timers, and whether it is done already.
pub(crate) type Initialised<M> = (Lp<M>, Timers<M>, bool);

/// Returns `fate`, unless the handler returned and the event `is_ordinary`, given whether its LP is done.
#[inline(always)]
pub(crate) fn unless_ordinary(fate: Fate, is_ordinary: impl FnOnce(bool) -> bool) -> Option<Fate> {
    // Taking it apart spares the event loops a call to drop it.
    match fate {
        Ok(ran) => {
            if ran != Ran::CancelledTimer && is_ordinary(ran == Ran::Done) {
                None
            } else {
                Some(Ok(ran))
            }
        }
        Err(unwound) => Some(Err(unwound)),
    }
}

/// One thread's means to run handlers. The thread must have entered a
/// [`Spool`](crate::model::output::Spool).
pub(crate) struct Executor<'a, M: Model> {
    model: &'a M,
    rules: Rules<M>,
    pub(crate) alarm: &'a Alarm,
    pub(crate) effects: Effects<M>,
    pub(crate) watcher: Option<&'a Watcher<'a, M>>,
}

impl<'a, M: Model> Executor<'a, M> {
    pub(crate) fn new(model: &'a M, rules: &Rules<M>) -> Self {
        Self {
            model,
            rules: Rules { ..*rules },
            alarm: Alarm::silent(),
            effects: Effects::new(),
            watcher: None,
        }
    }

    /// Builds LP `id`.
    #[inline(never)]
    pub(crate) fn init(&mut self, id: u32, seed: u64) -> Result<Initialised<M>, Box<Fault>> {
        let counters = Counters { random: Random::first_position(seed, id), sent: 0 };
        let (model, effects) = (self.model, &mut self.effects);
        let built = fault::catch(|| {
            let (mut host, rules) = (InitHost(Timers::new()), &self.rules);
            let mut cx =
                Context::new(id, Moment::START, counters, rules, effects, self.alarm, &mut host);
            let state = model.init(&mut cx);
            let done = model.is_done(&state);
            (Lp::new(state, cx.counters()), host.0, done)
        });
        built.map_err(|unwound| final_fault::<M>(*unwound, id, 0))
    }

    /// Runs an event. If its handler unwinds, the state may be half changed.
    ///
    /// `Caller` only gives each event loop its own copy of the code, which the compiler then inlines.
    #[inline(always)]
    #[expect(clippy::extra_unused_type_parameters)]
    pub(crate) fn run<Caller, H: Host<M>>(
        &mut self,
        lp: &mut Lp<M>,
        envelope: &Envelope<M>,
        host: &mut H,
    ) -> Fate {
        let (model, effects) = (self.model, &mut self.effects);
        if envelope.is_timer() && !host.timers().expire(&{ envelope.key }, effects) {
            return Ok(Ran::CancelledTimer);
        }
        fault::catch(|| {
            let (id, moment, rules) = (envelope.to, envelope.moment(), &self.rules);
            let mut cx =
                Context::new(id, moment, lp.counters, rules, effects, self.alarm, host.erase());
            model.handle(&mut lp.state, &envelope.event, &mut cx);
            lp.counters = cx.counters();
            host.finish(model);
            if model.is_done(&lp.state) { Ran::Done } else { Ran::Unfinished }
        })
    }

    /// Runs an event outside the event loops. All such places share this one copy of the handler.
    #[inline(never)]
    pub(crate) fn run_aside(
        &mut self,
        lp: &mut Lp<M>,
        envelope: &Envelope<M>,
        mut host: &mut dyn Host<M>,
    ) -> Fate {
        self.run::<Self, _>(lp, envelope, &mut host)
    }

    /// Whether every event must be shown to [`watch`](Self::watch), and not only those that unwind.
    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.watcher.is_some_and(Watcher::wants_all)
    }

    /// Shows the watcher an event that has just run. Call it before taking the event's output and stop.
    #[inline]
    pub(crate) fn watch(&mut self, event: &Envelope<M>, mut fate: Fate) -> Fate {
        if let Some(watcher) = self.watcher.filter(|it| fate.is_err() || it.wants_all()) {
            watcher.see(event, fate.as_mut().err().map(|it| &mut **it), &mut self.effects.stop);
        }
        fate
    }

    /// Another executor for the same run, with no sends.
    pub(crate) fn fork(&self) -> Self {
        Self::new(self.model, &self.rules)
    }
}

/// The fault of a handler that the engine cannot have cut short.
pub(crate) fn final_fault<M: Model>(unwound: Unwound, lp: u32, time: u64) -> Box<Fault> {
    unwound.into_fault(lp, M::Time::from_time_key(time).into()).expect("no alarm was set")
}
