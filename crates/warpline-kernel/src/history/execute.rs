//! Adding events to a timeline.

use std::mem;

use super::{Entry, Halt, Link, Marks, Router, Saver, Sent, Timeline};
use crate::Model;
use crate::cross_state::NoHost;
use crate::engine::{Executor, Lp, final_fault};
use crate::fault::Unwound;
use crate::model::Counters;
use crate::output::Spool;
use crate::time::{Clock, Envelope, Key};

/// How the run of an event ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Ran,
    /// It stopped the run, had a fault, wrote a lot or was aborted: the engine should take stock.
    Notable,
    /// The alarm rang. The event has been undone and requeued.
    Abandoned(Key),
    /// It wants to visit. The event has been undone and requeued.
    NeedsHost,
}

/// An LP as it was before the event or visit that is changing it.
pub(crate) struct Opened<M: Model, S: Saver<M>> {
    slot: u32,
    saved: S::Saved,
    counters: Counters,
}

impl<M: Model, S: Saver<M>> Timeline<M, S> {
    /// Whether the LP in `slot` has run an event that should have followed `envelope`.
    #[inline(always)]
    pub(crate) fn is_straggler(&self, slot: usize, envelope: &Envelope<M>) -> bool {
        envelope.key.time <= self.high_water
            && self
                .entries
                .get(self.lps[slot].latest)
                .is_some_and(|last| envelope.precedes(&last.envelope))
    }

    /// Logs the sends of the events that have run, and routes them. This must come before any rollback.
    #[inline(never)]
    pub(crate) fn deliver(&mut self, executor: &mut Executor<'_, M>, router: &mut impl Router<M>) {
        if S::CAN_UNDO {
            let incarnation = self.incarnation;
            self.sends.extend(executor.effects.sends.iter_mut().map(|sent| {
                sent.incarnation = incarnation;
                Sent { time: sent.key.time, to: sent.to, incarnation }
            }));
        }
        router.send(executor.effects.take());
    }

    /// Runs an event that is no straggler. Its sends wait for [`deliver`](Self::deliver). For
    /// `Caller`, see [`Executor::run`].
    #[inline(always)]
    pub(crate) fn execute<Caller>(
        &mut self,
        slot: usize,
        envelope: Envelope<M>,
        executor: &mut Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> Outcome {
        if !S::CAN_UNDO {
            return self.execute_for_good(slot, &envelope, executor);
        }
        let (opened, earlier_sends) = (self.open(slot), executor.effects.sends.len());
        let Lp { state, counters, .. } = &mut self.lps[slot];
        let fate = executor.run::<Caller>(state, counters, &envelope, &mut NoHost::NotYet);
        self.append(opened, envelope, earlier_sends);
        self.conclude(slot, fate, executor, router)
    }

    /// Runs an event that nothing can undo, and keeps no entry for it.
    #[inline(always)]
    fn execute_for_good(
        &mut self,
        slot: usize,
        envelope: &Envelope<M>,
        executor: &mut Executor<'_, M>,
    ) -> Outcome {
        let Lp { state, counters, .. } = &mut self.lps[slot];
        let fate = executor.run::<S>(state, counters, envelope, &mut NoHost::NotYet);
        self.statistics.processed_events += 1;
        self.tally.commit(&envelope.key, || slot);
        let (done, halt) = match fate {
            Ok(done) => (
                done && self.journal.completion.mark(slot),
                executor.effects.stop.then_some(Halt::Stop),
            ),
            Err(unwound) => (
                false,
                Some(Halt::Fault(final_fault::<M>(*unwound, envelope.to, envelope.key.time))),
            ),
        };
        if !(done || halt.is_some() || Spool::is_written()) {
            return Outcome::Ran;
        }
        let outcome = if halt.is_some() { Outcome::Notable } else { Outcome::Ran };
        executor.effects.stop = false;
        self.journal.note(
            self.statistics.processed_events,
            envelope,
            done.then_some(slot as u32),
            halt,
        );
        outcome
    }

    /// Prepares to change the LP in `slot`. Nothing else may touch it until the change is closed.
    #[inline(always)]
    pub(crate) fn open(&mut self, slot: usize) -> Opened<M, S> {
        let lp = &self.lps[slot];
        Opened { slot: slot as u32, saved: self.saver.save(slot, &lp.state), counters: lp.counters }
    }

    /// Records an event or a visit that ran elsewhere, once the state is back in its slot. Its sends
    /// must be the only ones in `executor`, and its output the only one in the spool.
    pub(crate) fn close(
        &mut self,
        opened: Opened<M, S>,
        envelope: Envelope<M>,
        link: Option<Link>,
        fate: Result<bool, Box<Unwound>>,
        executor: &mut Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> Outcome {
        let (slot, index) = (opened.slot as usize, self.entries.end());
        self.append(opened, envelope, 0);
        if let Some(link) = link {
            self.entries[index].marks =
                Marks { linked: true, guest: link.is_guest, ..Marks::default() };
            self.statistics.processed_events -= u64::from(link.is_guest);
            self.links.add(index, link);
            // Coasting forward over this entry would have to repeat the visit.
            self.saver.save_next(slot);
        }
        let outcome = self.conclude(slot, fate, executor, router);
        self.deliver(executor, router);
        outcome
    }

    #[inline(always)]
    fn append(&mut self, opened: Opened<M, S>, envelope: Envelope<M>, earlier_sends: usize) {
        let Opened { slot, saved, counters } = opened;
        self.high_water = self.high_water.max(envelope.key.time);
        self.statistics.processed_events += 1;
        let previous = mem::replace(&mut self.lps[slot as usize].latest, self.entries.end());
        let first_send = self.sends.end() + earlier_sends as u64;
        self.entries.push(Entry {
            envelope,
            previous,
            counters,
            first_send,
            slot,
            marks: Marks::default(),
            saved,
        });
    }

    /// Acts on the fate of the newest entry.
    #[inline(always)]
    fn conclude(
        &mut self,
        slot: usize,
        fate: Result<bool, Box<Unwound>>,
        executor: &mut Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> Outcome {
        let done = match fate {
            Ok(done) => done && self.journal.completion.mark(slot),
            Err(unwound) => return self.fail(*unwound, executor, router),
        };
        if done || executor.effects.stop || Spool::is_written() {
            return self.note(done, mem::take(&mut executor.effects.stop).then_some(Halt::Stop));
        }
        Outcome::Ran
    }

    /// Tells the journal about the newest entry.
    #[inline(never)]
    fn note(&mut self, done: bool, halt: Option<Halt>) -> Outcome {
        let index = self.entries.end() - 1;
        let entry = &mut self.entries[index];
        entry.marks.noted = true;
        let notable = halt.is_some();
        self.journal.note(index, &entry.envelope, done.then_some(entry.slot), halt);
        if notable || self.journal.is_full() { Outcome::Notable } else { Outcome::Ran }
    }

    /// The newest entry's handler unwound.
    #[cold]
    fn fail(
        &mut self,
        unwound: Unwound,
        executor: &mut Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> Outcome {
        let index = self.entries.end() - 1;
        let Entry { envelope: Envelope { key, to, .. }, first_send, .. } = self.entries[index];
        executor.effects.stop = false;
        executor.effects.sends.truncate((first_send - self.sends.end()) as usize);
        self.deliver(executor, router);
        let outcome = match unwound {
            Unwound::Failed { .. } => {
                // Coasting forward over this entry would fail again.
                self.saver.save_next(self.entries[index].slot as usize);
                return self.note(
                    false,
                    unwound.into_fault(to, M::Time::from_rank(key.time).into()).map(Halt::Fault),
                );
            }
            Unwound::Abandoned => Outcome::Abandoned(key),
            Unwound::NeedsHost => Outcome::NeedsHost,
            Unwound::Aborted => Outcome::Notable,
        };
        self.note(false, None);
        self.undo_from(index, true, executor, router);
        outcome
    }
}
