//! Running events so that they can be undone.
//!
//! A [`Timeline`] keeps one append-only ring of entries for all its LPs, each linked to the same
//! LP's previous one. A rollback follows one LP's links and leaves holes. Fossil collection only
//! moves the ring's tail.

mod checkpoint;
mod journal;
mod ring;
mod rollback;
mod sparse;

use std::mem;

pub use checkpoint::Checkpoints;
pub(crate) use checkpoint::{Copied, Costs, Saver};
pub(crate) use journal::{Halt, Journal};
pub(crate) use sparse::Sparse;

use crate::engine::{Completion, Executor, Lp};
use crate::fault::Unwound;
use crate::model::Counters;
use crate::output::Spool;
use crate::report::Tally;
use crate::time::{Clock, Envelope, Key, Moment};
use crate::{Model, Statistics};
use ring::Ring;

/// Cancels the event with the same address, key and incarnation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct AntiMessage {
    pub(crate) key: Key,
    pub(crate) to: u32,
    pub(crate) incarnation: u32,
}

impl AntiMessage {
    #[inline(always)]
    pub(crate) fn of<M: Model>(envelope: &Envelope<M>) -> Self {
        Self { key: envelope.key, to: envelope.to, incarnation: envelope.incarnation }
    }
}

/// Where an engine takes the events that a timeline gives out.
pub(crate) trait Router<M: Model> {
    /// Events that handlers sent.
    fn send(&mut self, envelopes: impl Iterator<Item = Envelope<M>>);
    /// An event of this timeline that was undone, and has to run again.
    fn requeue(&mut self, envelope: Envelope<M>);
    /// The anti-message must not overtake its event, nor be overtaken by a later send.
    fn cancel(&mut self, anti: AntiMessage);
}

/// An event that has run and is not yet committed.
pub(crate) struct Entry<M: Model, S> {
    envelope: Envelope<M>,
    /// The index of the same LP's entry before this one. It may have left the ring.
    previous: u64,
    /// The LP's counters before the event.
    counters: Counters,
    /// The index of its first send. Its last is the one before the next entry's first.
    first_send: u64,
    slot: u32,
    undone: bool,
    /// Whether the journal has something on it.
    noted: bool,
    /// The state before the event, if this is a checkpoint.
    saved: S,
}

/// What an anti-message needs beyond the entry of the event that sent it.
struct Sent {
    time: u64,
    to: u32,
    incarnation: u32,
}

/// How the run of an event ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Ran,
    /// It stopped the run or had a fault, or it wrote a lot: the engine should take stock.
    Notable,
    /// The alarm rang. The event has been undone and requeued.
    Abandoned(Key),
}

/// Some LPs, with all that it takes to undo their uncommitted events.
pub(crate) struct Timeline<M: Model, S: Saver<M>> {
    pub(crate) lps: Vec<Lp<M>>,
    pub(crate) saver: S,
    pub(crate) journal: Journal<M>,
    pub(crate) tally: Tally,
    pub(crate) statistics: Statistics,
    entries: Ring<Entry<M, S::Saved>>,
    sends: Ring<Sent>,
    /// No entry has a later time than this.
    high_water: u64,
    /// Changes with each rollback: see [`Envelope::incarnation`].
    incarnation: u32,
}

impl<M: Model, S: Saver<M>> Timeline<M, S> {
    pub(crate) const ENTRY_BYTES: usize = size_of::<Entry<M, S::Saved>>() + size_of::<Sent>();

    pub(crate) fn new(mut lps: Vec<Lp<M>>, completion: Completion, tally: Tally, saver: S) -> Self {
        lps.iter_mut().for_each(|lp| lp.latest = 0);
        Self {
            lps,
            saver,
            journal: Journal::new(completion),
            tally,
            statistics: Statistics::default(),
            entries: Ring::new(),
            sends: Ring::new(),
            high_water: 0,
            incarnation: 0,
        }
    }

    /// The entries in the ring, holes included.
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// How many events have run so far, whatever became of them.
    pub(crate) fn processed(&self) -> u64 {
        self.entries.end() - Ring::<()>::FIRST
    }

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
        let incarnation = self.incarnation;
        let sends = executor.effects.sends.iter();
        self.sends.extend(sends.map(|sent| Sent { time: sent.key.time, to: sent.to, incarnation }));
        router.send(executor.effects.drain().map(|sent| Envelope { incarnation, ..sent }));
    }

    /// Runs an event that is no straggler. Its sends wait for [`deliver`](Self::deliver).
    #[inline(always)]
    pub(crate) fn execute(
        &mut self,
        slot: usize,
        envelope: Envelope<M>,
        executor: &mut Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> Outcome {
        self.high_water = self.high_water.max(envelope.key.time);
        let lp = &mut self.lps[slot];
        let (saved, counters) = (self.saver.save(slot, &lp.state), lp.counters);
        let first_send = self.sends.end() + executor.effects.sends.len() as u64;
        let fate = executor.run::<Self>(lp, &envelope);
        let previous = mem::replace(&mut lp.latest, self.entries.end());
        let (slot, undone, noted) = (slot as u32, false, false);
        self.entries.push(Entry {
            envelope,
            previous,
            counters,
            first_send,
            slot,
            undone,
            noted,
            saved,
        });

        let done = match fate {
            Ok(done) => done && self.journal.completion.mark(slot as usize),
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
        entry.noted = true;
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
        executor.effects.stop = false;
        executor
            .effects
            .sends
            .truncate((self.entries[index].first_send - self.sends.end()) as usize);
        self.deliver(executor, router);
        let envelope = &self.entries[index].envelope;
        let fault = unwound.into_fault(envelope.to, M::Time::from_rank(envelope.key.time).into());
        if fault.is_some() {
            return self.note(false, fault.map(Halt::Fault));
        }
        self.note(false, None);
        self.undo_from(index, true, executor, router);
        Outcome::Abandoned(self.entries[index].envelope.key)
    }

    /// Commits the entries before `gvt` that are at the ring's tail, and forgets them.
    pub(crate) fn collect_fossils(&mut self, gvt: Moment) {
        let (mut tally, mut fossils) = (mem::take(&mut self.tally), 0);
        for entry in self.entries.iter() {
            if !entry.undone {
                if entry.envelope.moment() >= gvt {
                    break;
                }
                tally.commit(&entry.envelope.key, || entry.slot as usize);
            }
            fossils += 1;
        }
        self.tally = tally;
        self.saver.retire(self.entries.remove_oldest(fossils));
        let kept = self.entries.iter().next().map_or(self.sends.end(), |entry| entry.first_send);
        self.sends.remove_oldest((kept - self.sends.start()) as usize);
    }

    /// The counts so far.
    pub(crate) fn statistics(&self) -> Statistics {
        let (processed_events, checkpoints) =
            (self.processed(), self.saver.taken(self.processed()));
        Statistics { processed_events, checkpoints, ..self.statistics.clone() }
    }
}
