//! A handler's view of the simulation.

use std::fmt;
use std::vec::Drain;

use super::fault::{self, Alarm, Cause};
use super::{Clock, Counters, Envelope, Host, Key, Model, Moment, NEVER, Random, output};

/// The facts of a run that sends are checked against.
pub(crate) struct Rules<M: Model> {
    pub(crate) lps: u32,
    pub(crate) lookahead: M::Time,
    pub(crate) allows_visits: bool,
    /// The first and the last LP whose states can be visited from here.
    pub(crate) reach: (u32, u32),
}

/// What handlers have asked for.
///
/// Sends gather here over several events, until one of them is due. Filing them in a batch lets the
/// processor overlap their cache misses.
pub(crate) struct Effects<M: Model> {
    pub(crate) sends: Vec<Envelope<M>>,
    /// No send is for an earlier time.
    pub(crate) earliest: u64,
    pub(crate) stop: bool,
    /// What the next sends are marked with: see [`Envelope::incarnation`].
    pub(crate) incarnation: u32,
}

impl<M: Model> Effects<M> {
    /// A batch of this many sends stays in the first-level cache.
    const BATCH: usize = 4096_usize.div_ceil(size_of::<Envelope<M>>());

    pub(crate) fn new() -> Self {
        Self { sends: Vec::new(), earliest: NEVER, stop: false, incarnation: 0 }
    }

    /// Only events before this time may run until the sends have been delivered.
    #[inline(always)]
    pub(crate) fn deadline(&self) -> u64 {
        if self.is_full() { 0 } else { self.earliest }
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.sends.len() >= Self::BATCH
    }

    #[inline(always)]
    pub(super) fn push(&mut self, envelope: Envelope<M>) {
        self.earliest = self.earliest.min(envelope.key.time);
        self.sends.push(envelope);
    }

    /// The sends, which the caller must all remove.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> &mut Vec<Envelope<M>> {
        self.earliest = NEVER;
        &mut self.sends
    }

    /// Takes the sends, in the order of sending.
    #[inline(always)]
    pub(crate) fn drain(&mut self) -> Drain<'_, Envelope<M>> {
        self.take().drain(..)
    }
}

/// A handler's clock, random stream, outgoing mail and standard output.
///
/// Nothing done through it leaves a trace if the event is undone. Misuse, such as a negative
/// delay, ends the handler; if the event commits, the run fails with a [`Fault`](crate::Fault).
///
/// Print with `writeln!(cx, ..)`, which returns nothing, or with the [`output`](crate::output) module.
pub struct Context<'a, M: Model> {
    id: u32,
    pub(super) moment: Moment,
    pub(super) random: Random,
    pub(super) sent: u64,
    pub(super) rules: &'a Rules<M>,
    pub(super) effects: &'a mut Effects<M>,
    alarm: &'a Alarm,
    pub(super) host: &'a mut dyn Host<M>,
}

impl<'a, M: Model> Context<'a, M> {
    #[inline(always)]
    pub(crate) fn new(
        id: u32,
        moment: Moment,
        counters: Counters,
        rules: &'a Rules<M>,
        effects: &'a mut Effects<M>,
        alarm: &'a Alarm,
        host: &'a mut dyn Host<M>,
    ) -> Self {
        let random = Random::resume(id, counters.random);
        Self { id, moment, random, sent: counters.sent, rules, effects, alarm, host }
    }

    #[inline(always)]
    pub(crate) fn counters(&self) -> Counters {
        Counters { random: self.random.position(), sent: self.sent }
    }

    /// The id of the LP that is running.
    #[inline(always)]
    pub fn id(&self) -> u32 {
        self.alarm.check();
        self.id
    }

    /// The number of LPs in the model.
    #[inline(always)]
    pub fn lps(&self) -> u32 {
        self.alarm.check();
        self.rules.lps
    }

    /// The time of this event.
    #[inline(always)]
    pub fn now(&self) -> M::Time {
        self.alarm.check();
        M::Time::from_time_key(self.moment.time)
    }

    /// This LP's random stream, for `rand` and `rand_distr`.
    #[inline(always)]
    pub fn rng(&mut self) -> &mut Random {
        self.alarm.check();
        &mut self.random
    }

    /// Sends `event` to LP `to`, to happen after `delay`.
    ///
    /// The delay must be finite and not negative, and at least the model's
    /// [lookahead](Model::lookahead) unless the LP sends to itself.
    #[inline(always)]
    #[track_caller]
    pub fn send(&mut self, to: u32, delay: M::Time, event: M::Event) {
        let time = self.now().plus(delay);
        let is_legal =
            delay >= self.rules.lookahead || (to == self.id && delay >= M::Time::default());
        if !(is_legal && time.time_key() < M::Time::END && to < self.rules.lps) {
            fault::raise(self.rules.refuse(to, delay));
        }
        self.post(to, time, event);
    }

    /// Sends `event` to LP `to`, to happen at exactly `time`. The rules are those of
    /// [`send`](Self::send).
    #[inline]
    #[track_caller]
    pub fn send_at(&mut self, to: u32, time: M::Time, event: M::Event) {
        let now = self.now();
        let earliest = if to == self.id { now } else { now.plus(self.rules.lookahead) };
        if to >= self.rules.lps {
            fault::raise(Cause::UnknownLp { to, lps: self.rules.lps });
        } else if !(time >= earliest && time.is_valid()) {
            fault::raise(Cause::InvalidTime { to, time: time.into(), earliest: earliest.into() });
        }
        self.post(to, time, event);
    }

    #[inline(always)]
    pub(crate) fn room_for_sends(&self) -> usize {
        self.effects.sends.capacity().wrapping_sub(self.effects.sends.len())
    }

    /// Sends with no checks.
    #[inline(always)]
    pub(crate) fn post(&mut self, to: u32, time: M::Time, event: M::Event) {
        let key = Key::child(self.moment, time.time_key(), self.id, self.sent);
        self.sent += 1;
        self.effects.push(Envelope { key, to, incarnation: self.effects.incarnation, event });
    }

    /// Ends the run after this event. From `init`, it ends the run before any event.
    pub fn stop(&mut self) {
        self.alarm.check();
        self.effects.stop = true;
    }

    /// Writes to the run's standard output. This is what `write!` and `writeln!` call.
    pub fn write_fmt(&mut self, text: fmt::Arguments<'_>) {
        output::print(text);
    }
}

impl<M: Model> Rules<M> {
    /// Which rule a send broke.
    #[cold]
    fn refuse(&self, to: u32, delay: M::Time) -> Cause {
        if to >= self.lps {
            Cause::UnknownLp { to, lps: self.lps }
        } else if delay.is_valid() && delay < self.lookahead {
            Cause::BelowLookahead { to, delay: delay.into(), lookahead: self.lookahead.into() }
        } else {
            Cause::InvalidDelay { to, delay: delay.into() }
        }
    }
}

impl<M: Model> fmt::Debug for Context<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Context");
        fields.field("id", &self.id).field("now", &self.now()).finish_non_exhaustive()
    }
}
