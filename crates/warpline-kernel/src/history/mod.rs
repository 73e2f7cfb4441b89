//! Running events so that they can be undone.
//!
//! A [`Timeline`] keeps one append-only ring of entries for all its LPs, each linked to the same
//! LP's previous one. A rollback follows one LP's links and leaves holes. Fossil collection only
//! moves the ring's tail.

mod checkpoint;
mod execute;
mod journal;
mod links;
mod ring;
mod rollback;
mod sparse;

use std::mem;

pub use checkpoint::Checkpoints;
pub(crate) use checkpoint::{Copied, Costs, Saver, Unsaved};
pub(crate) use execute::{Opened, Outcome};
pub(crate) use journal::{Halt, Journal};
pub(crate) use links::{Link, Sever};
pub(crate) use sparse::Sparse;

use crate::engine::{Completion, Lp};
use crate::model::Counters;
use crate::report::Tally;
use crate::time::{Envelope, Key, Moment};
use crate::{Model, Statistics};
use links::Links;
use ring::Ring;

/// Cancels the event with the same address, key and incarnation.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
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

/// Where an engine takes the messages that a timeline gives out.
pub(crate) trait Router<M: Model> {
    /// Events that handlers sent.
    /// Takes all of `envelopes`, in any order.
    fn send(&mut self, envelopes: &mut Vec<Envelope<M>>);
    /// An event of this timeline that was undone, and has to run again.
    fn requeue(&mut self, envelope: Envelope<M>);
    /// The anti-message must not overtake its event, nor be overtaken by a later send.
    fn cancel(&mut self, anti: AntiMessage);
    fn sever(&mut self, sever: Sever);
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
    marks: Marks,
    /// The state before the event, if this is a checkpoint.
    saved: S,
}

#[derive(Clone, Copy, Default)]
#[repr(align(4))] // so that one store clears them
struct Marks {
    undone: bool,
    /// The journal has something on it.
    noted: bool,
    /// It has a [`Link`].
    linked: bool,
    /// It stands for another LP's visit, and is no event of its own.
    guest: bool,
}

/// What an anti-message needs beyond the entry of the event that sent it.
struct Sent {
    time: u64,
    to: u32,
    incarnation: u32,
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
    links: Links<M>,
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
            links: Links::new(),
            high_water: 0,
            incarnation: 0,
        }
    }

    /// The entries in the ring, holes included.
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Commits the entries before `gvt` that are at the ring's tail, and forgets them.
    pub(crate) fn collect_fossils(&mut self, gvt: Moment) {
        let (mut tally, mut fossils) = (mem::take(&mut self.tally), 0);
        for entry in self.entries.iter() {
            if !entry.marks.undone {
                if entry.envelope.moment() >= gvt {
                    break;
                } else if !entry.marks.guest {
                    tally.commit(&entry.envelope.key, || entry.slot as usize);
                }
            }
            fossils += 1;
        }
        self.tally = tally;
        self.saver.retire(self.entries.remove_oldest(fossils));
        self.links.forget_before(self.entries.start());
        let kept = self.entries.iter().next().map_or(self.sends.end(), |entry| entry.first_send);
        self.sends.remove_oldest((kept - self.sends.start()) as usize);
    }

    /// The counts so far.
    pub(crate) fn statistics(&self) -> Statistics {
        let checkpoints = self.saver.taken(self.entries.end() - Ring::<()>::FIRST);
        Statistics { checkpoints, ..self.statistics.clone() }
    }
}
