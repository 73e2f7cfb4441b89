//! What it takes to undo a partition's events.
//!
//! Few events are ever undone, so an event pays little and a rollback pays the rest:
//!
//! - An event that has run stays in one flat *log*, linked to its LP's previous entry.
//! - An LP is copied at its first event in the log, and after that at an interval.
//! - Sends are not logged. A rollback runs the LP's entries again from a checkpoint, which gives both
//!   the state to go back to and the messages to cancel.
//! - Fossil collection clears the whole log at the end of an epoch. No LP is looked at for that, and
//!   an idle LP has no history.

mod account;
mod batch;
mod checkpoint;
mod commit;
mod intervals;
mod journal;
mod rollback;

use super::{AntiMessage, Contact, Pending};
use crate::model::{Counters, Envelope, Key, Lp, Model, Moment};
pub(crate) use account::Account;
pub(crate) use batch::Batch;
use checkpoint::Checkpoint;
pub use intervals::Checkpoints;
use intervals::Intervals;
use journal::Journal;
pub(crate) use journal::{Halt, Output};

/// A node of an LP's chain: its kind in the upper two bits, and its index in the rest.
type Link = u32;
const VISIT: Link = 1 << 30;
const CHECKPOINT: Link = 2 << 30;
const INDEX: Link = VISIT - 1;
/// What the first checkpoint of a chain links to.
const NOTHING: Link = u32::MAX;
/// What an entry links to that is in no chain, because it was undone or has not run.
const UNLINKED: Link = u32::MAX - 1;

/// An event in the log.
pub(crate) struct Entry<M: Model> {
    pub(crate) envelope: Envelope<M>,
    previous: Link,
    /// The incarnation of the events that it sent.
    incarnation: u32,
}

impl<M: Model> Entry<M> {
    /// An entry for an event that has yet to run.
    #[inline(always)]
    pub(crate) fn new(envelope: Envelope<M>) -> Self {
        Self { envelope, previous: UNLINKED, incarnation: 0 }
    }

    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        self.previous != UNLINKED
    }
}

/// A node in the chain of an LP that an event of the same partition visited or peeked at.
struct Visit {
    entry: u32,
    slot: u32,
    previous: Link,
}

/// An LP as an event left it.
pub(crate) struct Outcome<M: Model> {
    slot: u32,
    state: M::State,
    counters: Counters,
}

/// The stored effects of an entry that cannot be run again, because it involved another partition or
/// because its handler unwound.
pub(crate) struct Record<M: Model> {
    entry: u32,
    /// Tells this run of the event from others, in all partitions that it involved.
    attempt: u64,
    /// Whether the entry stands for the visit of another partition's event.
    is_guest: bool,
    /// The LPs of other partitions that must undo their part of the attempt if this entry is undone.
    pub(crate) partners: Vec<u32>,
    pub(crate) sends: Vec<AntiMessage>,
    pub(crate) outcomes: Vec<Outcome<M>>,
}

/// What undoing an event asks of another LP.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Cancellation {
    Event(AntiMessage),
    /// LP `to` is to undo its part of an attempt. That is harmless if nothing is left of it.
    Rendezvous {
        key: Key,
        to: u32,
        attempt: u64,
    },
}

impl Cancellation {
    pub(crate) fn address(&self) -> (u32, Key) {
        match *self {
            Self::Event(AntiMessage { key, to, .. }) | Self::Rendezvous { key, to, .. } => {
                (to, key)
            }
        }
    }
}

pub(crate) struct History<M: Model> {
    pub(crate) entries: Vec<Entry<M>>,
    /// The entries before this one belong to earlier epochs, and are kept only to coast forward.
    uncommitted: usize,
    /// No uncommitted entry is later.
    pub(crate) high_water: Moment,
    /// Whether `high_water` may be later than every uncommitted event.
    is_high_water_loose: bool,
    /// An LP whose countdown is below this has no history. Raising it forgets all chains at once.
    floor: u32,
    /// Only the first `used` are in a chain. The others keep their memory for `clone_from`.
    checkpoints: Vec<Checkpoint<M>>,
    used: usize,
    pub(crate) intervals: Intervals,
    /// These two are sorted by entry.
    visits: Vec<Visit>,
    records: Vec<Record<M>>,
    pub(crate) journal: Journal<M>,
    /// What rollbacks have asked for, until the runtime takes it.
    pub(crate) cancellations: Vec<Cancellation>,
    /// Changes with each rollback: see [`Envelope::incarnation`].
    pub(crate) incarnation: u32,
    /// How many of its events have asked another partition for a state.
    pub(crate) attempts: u64,
    /// The event that the watchdog last stopped.
    pub(crate) abandoned: Option<Key>,
    scratch: rollback::Scratch,
}

impl<M: Model> History<M> {
    pub(super) fn new(policy: Checkpoints) -> Self {
        Self {
            entries: Vec::new(),
            uncommitted: 0,
            high_water: Moment::START,
            is_high_water_loose: false,
            floor: 1,
            checkpoints: Vec::new(),
            used: 0,
            intervals: Intervals::new(policy),
            visits: Vec::new(),
            records: Vec::new(),
            journal: Journal::new(),
            cancellations: Vec::new(),
            incarnation: 0,
            attempts: 0,
            abandoned: None,
            scratch: rollback::Scratch::default(),
        }
    }

    /// The indices of this epoch's entries.
    #[inline]
    pub(crate) fn uncommitted(&self) -> std::ops::Range<usize> {
        self.uncommitted..self.entries.len()
    }

    /// Whether `lp` has been changed or read by an event that should have followed `envelope`.
    #[inline(always)]
    pub(crate) fn is_ahead(&self, lp: &Lp<M>, envelope: &Envelope<M>) -> bool {
        envelope.key.time <= self.high_water.time
            && envelope.moment() <= self.high_water
            && self.ends_after(lp, envelope)
    }

    /// Returns whether `lp` is not [ahead](Self::is_ahead) of `envelope`, which must then be logged.
    #[inline(always)]
    pub(crate) fn admit(&mut self, lp: &Lp<M>, envelope: &Envelope<M>) -> bool {
        if envelope.moment().is_after(self.high_water) {
            self.high_water = envelope.moment();
            return true;
        }
        !self.ends_after(lp, envelope)
    }

    #[inline(never)]
    fn ends_after(&self, lp: &Lp<M>, envelope: &Envelope<M>) -> bool {
        lp.countdown >= self.floor
            && (self.entry_at(lp.latest))
                .is_some_and(|(last, _)| envelope.precedes(&self.entries[last].envelope))
    }

    /// The first entry from `link` on down a chain, and the link that follows it.
    #[inline]
    fn entry_at(&self, mut link: Link) -> Option<(usize, Link)> {
        while link != NOTHING {
            let index = (link & INDEX) as usize;
            match link & !INDEX {
                CHECKPOINT => link = self.checkpoints[index].previous,
                VISIT => {
                    return Some((self.visits[index].entry as usize, self.visits[index].previous));
                }
                _ => return Some((index, self.entries[index].previous)),
            }
        }
        None
    }

    /// Call this before each speculative event of `lp`. It takes a checkpoint if one is due.
    #[inline(always)]
    pub(crate) fn before_event(&mut self, lp: &mut Lp<M>) {
        if lp.countdown <= self.floor {
            self.take_checkpoint(lp);
        }
        lp.countdown -= 1;
    }

    /// Call this before a visit to `lp`. It copies only an LP that has no history.
    #[inline(always)]
    pub(crate) fn before_touch(&mut self, lp: &mut Lp<M>) {
        if lp.countdown < self.floor {
            self.take_checkpoint(lp);
        }
    }

    /// Logs an event that has just run on `lp`, and returns its index.
    #[inline(always)]
    pub(crate) fn append(&mut self, lp: &mut Lp<M>, envelope: Envelope<M>) -> usize {
        let index = self.entries.len();
        self.high_water = self.high_water.max(envelope.moment());
        let previous = std::mem::replace(&mut lp.latest, index as Link);
        self.entries.push(Entry { envelope, previous, incarnation: self.incarnation });
        index
    }

    /// Logs the event that `pending` has just shown and that has been [admitted](Self::admit) for `lp`.
    /// Returns its index too.
    #[inline(always)]
    pub(crate) fn append_next(
        &mut self,
        lp: &mut Lp<M>,
        pending: &mut Pending<M>,
    ) -> (usize, &Envelope<M>) {
        // With room made first, the event is copied straight to its place.
        while self.entries.len() == self.entries.capacity() {
            self.entries.reserve(1);
        }
        let (index, previous, incarnation) = (self.entries.len(), lp.latest, self.incarnation);
        self.entries.push(Entry { envelope: pending.pop_peeked(), previous, incarnation });
        lp.latest = index as Link;
        (index, &self.entries[index].envelope)
    }

    /// Puts the newest entry into the chains of the LPs that it reached, which joins them in a group.
    #[inline]
    pub(crate) fn link_visits(&mut self, lps: &mut [Lp<M>], contacts: &[Contact]) {
        let entry = self.entries.len() as u32 - 1;
        for &Contact { slot, .. } in contacts {
            let link = VISIT | self.visits.len() as Link;
            let previous = std::mem::replace(&mut lps[slot as usize].latest, link);
            self.visits.push(Visit { entry, slot, previous });
        }
    }

    /// Whether a rollback may have to take more than one LP along.
    pub(crate) fn has_groups(&self) -> bool {
        !self.visits.is_empty()
    }

    /// Gives the entry at `index` a record, which so far says that it had no effect.
    #[inline(never)]
    pub(crate) fn add_record(&mut self, index: usize, attempt: u64) -> &mut Record<M> {
        let (entry, partners, sends, outcomes) = (index as u32, Vec::new(), Vec::new(), Vec::new());
        let at = self.records.partition_point(|record| record.entry < entry);
        let record = Record { entry, attempt, is_guest: false, partners, sends, outcomes };
        self.records.insert(at, record);
        &mut self.records[at]
    }

    /// Logs that `visitor`, an event of another partition, has reached `lp`, whose id is `id`.
    /// Returns the index of the entry.
    #[inline(never)]
    pub(crate) fn add_guest(
        &mut self,
        (id, lp): (u32, &mut Lp<M>),
        visitor: &Envelope<M>,
        attempt: u64,
    ) -> usize {
        self.before_touch(lp);
        let index = self.append(lp, Envelope { to: id, ..visitor.clone() });
        self.is_high_water_loose = true;
        let record = self.add_record(index, attempt);
        (record.is_guest, record.partners) = (true, vec![visitor.to]);
        index
    }

    /// Stores the present state of `lp`, in `slot`, as an effect of the recorded entry at `index`.
    #[inline(never)]
    pub(crate) fn add_outcome(&mut self, index: usize, slot: usize, lp: &Lp<M>) {
        let at = self.record_of(index).expect("the entry has a record");
        let outcome = Outcome { slot: slot as u32, state: lp.state.clone(), counters: lp.counters };
        self.records[at].outcomes.push(outcome);
        self.intervals.count_copies(0, 1);
    }

    #[inline]
    fn record_of(&self, index: usize) -> Option<usize> {
        self.records.binary_search_by_key(&(index as u32), |record| record.entry).ok()
    }

    fn is_guest(&self, index: usize) -> bool {
        self.record_of(index).is_some_and(|at| self.records[at].is_guest)
    }

    /// The entry in the chain of `lp` that `cancellation` is for.
    pub(crate) fn find(&self, lp: &Lp<M>, cancellation: &Cancellation) -> Option<usize> {
        let moment = cancellation.address().1.moment();
        let mut link = if lp.countdown >= self.floor { lp.latest } else { NOTHING };
        while let Some((index, next)) = self.entry_at(link)
            && let envelope = &self.entries[index].envelope
            && envelope.moment() >= moment
        {
            let is_it = match cancellation {
                Cancellation::Event(anti) => {
                    AntiMessage::of(envelope) == *anti && !self.is_guest(index)
                }
                Cancellation::Rendezvous { attempt, .. } => {
                    self.record_of(index).is_some_and(|at| self.records[at].attempt == *attempt)
                }
            };
            if is_it {
                return Some(index);
            }
            link = next;
        }
        None
    }
}
