//! What it takes to undo a partition's events.
//!
//! Few events are ever undone, so an event pays little and a rollback pays the rest:
//!
//! - An event that has run stays in one flat *log*, linked into the [`chain`] of each LP that it used.
//! - An LP is copied at its first event in the log, and after that at an interval.
//! - Sends are not logged. A rollback runs the LP's entries again from a checkpoint, which gives both
//!   the state to go back to and the messages to cancel.
//! - Fossil collection clears the whole log at the end of an epoch. No LP is looked at for that, and
//!   an idle LP has no history.
//! - With a [`backup`], safe windows keep no entries at all.

mod account;
mod backup;
mod batch;
mod chain;
mod chain_sorter;
mod checkpoint;
mod commit;
mod copy_cost;
mod intervals;
mod journal;
mod replay;
mod rollback;
mod versions;

use smallvec::SmallVec;

use super::{AntiMessage, Contact, Pending, Prefetcher, Publications, TimerTables};
use crate::model::{Access, Envelope, Key, Lp, Model, Moment};
pub(crate) use account::Account;
use backup::Backup;
pub(crate) use batch::Batch;
pub(crate) use chain::Version;
use chain::{CHECKPOINT, INDEX, Link, NOTHING, UNLINKED, Visit};
use checkpoint::{Checkpoint, TimersAt};
pub(crate) use commit::DEAR_LOG_NANOSECONDS;
pub use intervals::Checkpoints;
use intervals::Intervals;
use journal::Journal;
pub(crate) use journal::{Halt, Output};
pub(crate) use rollback::Replayer;

/// The length of [`History::peeked_until`]. It stays in the first-level cache.
const PEEK_BUCKETS: usize = 128;

/// An event in the log.
pub(crate) struct Entry<M: Model> {
    pub(crate) envelope: Envelope<M>,
    previous: Link,
    /// The incarnation of the events that it sent. Its highest bit is `CANCELLED_TIMER`.
    incarnation: u32,
}

impl<M: Model> Entry<M> {
    const CANCELLED_TIMER: u32 = Envelope::<M>::TIMER;

    /// An entry for an event that has yet to run.
    #[inline(always)]
    pub(crate) fn new(envelope: Envelope<M>) -> Self {
        Self { envelope, previous: UNLINKED, incarnation: 0 }
    }

    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        self.previous != UNLINKED
    }

    /// Whether it is live, and no guest that only peeks.
    #[inline]
    fn is_change(&self) -> bool {
        self.is_live() && self.previous != NOTHING
    }

    fn is_cancelled_timer(&self) -> bool {
        self.incarnation & Self::CANCELLED_TIMER != 0
    }
}

/// What an entry did to others, if it cannot be run again because it involved another partition or because
/// its handler unwound. What it did to its own partition's LPs is in checkpoints that follow it.
pub(crate) struct Record {
    entry: u32,
    /// Tells this run of the event from others, in all partitions that it involved.
    attempt: u64,
    /// Whether the entry stands for the visit of another partition's event.
    is_guest: bool,
    /// The LPs of other partitions that must undo their part of the attempt if this entry is undone.
    pub(crate) partners: SmallVec<[u32; 4]>,
    pub(crate) sends: SmallVec<[AntiMessage; 1]>,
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
    pub(crate) prefetcher: Prefetcher,
    /// The entries before this one belong to earlier epochs, and are kept only to coast forward.
    uncommitted: usize,
    /// How many entries earlier logs had.
    cleared_entries: u64,
    pub(crate) publications: Publications,
    /// No uncommitted entry is later, but for guests that only peek.
    pub(crate) high_water: Moment,
    /// The time of the latest such guest, by slot modulo its length. Guests are often far ahead, and would
    /// otherwise make every event search its LP's chain.
    peeked_until: [u64; PEEK_BUCKETS],
    /// Whether `high_water` may be later than every uncommitted event.
    is_high_water_loose: bool,
    /// An LP whose countdown is below this has no history. Raising it forgets all chains at once.
    floor: u32,
    /// Only the first `used` are in a chain. The others keep their memory for `clone_from`.
    checkpoints: Vec<Checkpoint<M>>,
    used: usize,
    /// By checkpoint.
    saved_timers: TimerTables<M>,
    pub(crate) intervals: Intervals,
    /// These two are sorted by entry.
    visits: Vec<Visit>,
    records: Vec<Record>,
    /// Whether a rollback may involve more than one LP.
    pub(crate) has_groups: bool,
    /// The slots of the LPs that a handler left half changed. The next rollback repairs them.
    pub(crate) spoiled: Vec<usize>,
    pub(crate) journal: Journal<M>,
    /// What rollbacks have asked for, until the runtime takes it.
    pub(crate) cancellations: Vec<Cancellation>,
    /// Changes with each rollback: see [`Envelope::incarnation`].
    pub(crate) incarnation: u32,
    /// How many of its events have asked another partition for a state.
    pub(crate) attempts: u64,
    /// The event that the watchdog last stopped.
    pub(crate) abandoned: Option<Key>,
    replay: replay::Replay,
    backup: Backup<M>,
}

impl<M: Model> History<M> {
    pub(super) fn new(policy: Checkpoints) -> Self {
        Self {
            entries: Vec::new(),
            prefetcher: Prefetcher::default(),
            uncommitted: 0,
            cleared_entries: 0,
            publications: Publications::default(),
            high_water: Moment::START,
            peeked_until: [0; PEEK_BUCKETS],
            is_high_water_loose: false,
            floor: 1,
            checkpoints: Vec::new(),
            used: 0,
            saved_timers: TimerTables::new(),
            intervals: Intervals::new(
                policy,
                if Self::IS_PLAIN { 32 } else { size_of::<Checkpoint<M>>() },
            ),
            visits: Vec::new(),
            records: Vec::new(),
            has_groups: false,
            spoiled: Vec::new(),
            journal: Journal::new(),
            cancellations: Vec::new(),
            incarnation: 0,
            attempts: 0,
            abandoned: None,
            replay: replay::Replay::default(),
            backup: Backup::new(),
        }
    }

    /// The indices of this epoch's entries.
    #[inline]
    pub(crate) fn uncommitted(&self) -> std::ops::Range<usize> {
        self.uncommitted..self.entries.len()
    }

    /// Call this before each speculative event of `lp`. It takes a checkpoint if one is due.
    #[inline(always)]
    pub(crate) fn before_event(&mut self, lp: &mut Lp<M>, timers: TimersAt<'_, M>) {
        self.before_visit(lp, timers);
        lp.countdown -= 1;
    }

    /// The same for a visit to `lp`, which is counted only when it is linked, since there may be several.
    #[inline(always)]
    pub(crate) fn before_visit(&mut self, lp: &mut Lp<M>, timers: TimersAt<'_, M>) {
        if lp.countdown <= self.floor {
            self.take_checkpoint(lp, timers);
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

    /// Logs the event that `pending` has just shown for `lp`, and returns its index too. The caller must
    /// raise `high_water` for it, as [`admit`](Self::admit) does.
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

    /// Takes note that the entry at `index` turned out to be a cancelled timer.
    pub(crate) fn mark_cancelled_timer(&mut self, index: usize) {
        self.entries[index].incarnation |= Entry::<M>::CANCELLED_TIMER;
        self.is_high_water_loose |= self.entries[index].envelope.key.time == self.high_water.time;
    }

    /// Gives the entry at `index` a record, which so far says that it had no effect.
    #[inline(never)]
    pub(crate) fn add_record(&mut self, index: usize, attempt: u64) -> &mut Record {
        let (entry, partners, sends) = (index as u32, SmallVec::new(), SmallVec::new());
        let later = self.records.iter().rev().take_while(|record| record.entry > entry);
        let at = self.records.len() - later.count();
        self.records.insert(at, Record { entry, attempt, is_guest: false, partners, sends });
        &mut self.records[at]
    }

    /// Logs that `visitor`, an event of another partition, has reached `lp`, whose id is `id`. Only for a
    /// peek may that LP be ahead. Returns the index of the entry.
    #[inline(never)]
    pub(crate) fn add_guest(
        &mut self,
        (id, lp, timers): (u32, &mut Lp<M>, TimersAt<'_, M>),
        (visitor, access): (&Envelope<M>, Access),
        attempt: u64,
    ) -> usize {
        let (index, envelope) = (self.entries.len(), Envelope { to: id, ..visitor.clone() });
        if access == Access::Visit {
            self.before_visit(lp, timers);
            self.append(lp, envelope);
            self.is_high_water_loose = true;
        } else {
            let (slot, is_ahead) = (timers.1 as u32, self.is_ahead(lp, timers.1, visitor));
            let until = &mut self.peeked_until[timers.1 % PEEK_BUCKETS];
            *until = visitor.key.time.max(*until);
            self.entries.push(Entry { envelope, previous: NOTHING, incarnation: 0 });
            self.link_visit(
                lp,
                &Contact { slot, access, is_done: false, is_ahead },
                self.visits.len(),
            );
        }
        let record = self.add_record(index, attempt);
        record.is_guest = true;
        record.partners.push(visitor.to);
        index
    }

    #[inline]
    fn record_of(&self, index: usize) -> Option<usize> {
        self.records.binary_search_by_key(&(index as u32), |record| record.entry).ok()
    }

    fn is_guest(&self, index: usize) -> bool {
        self.record_of(index).is_some_and(|at| self.records[at].is_guest)
    }
}
