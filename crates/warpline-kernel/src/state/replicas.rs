//! *Replicas*: copies of the states that a partition often peeks at in other partitions.
//!
//! The owner of such a state sends an [`Update`] after each slice in which it changed. A peek then reads the
//! replica with no round trip, and the owner checks afterwards that it was the right version. A version is
//! named by the *number* of the log entry that made it, and no number is ever used twice.

use std::collections::HashMap;
use std::ops::Range;

use smallvec::SmallVec;

use crate::model::copy::StateCopy;
use crate::model::{Model, Moment};

/// A reader's credit is in units of the cost of one update. A read earns it what a rendezvous would cost,
/// and it gets updates while it has credit. After that it has to earn a new trial slowly.
const READ_CREDIT: i32 = 32;
const IDLE_READ_CREDIT: i32 = 4;
const MOST_CREDIT: i32 = 512;
const REJECTION_COST: i32 = 128;
/// A partition has no more readers than this for each LP that it publishes, beyond a fixed number.
const READERS_PER_LP: usize = 4;
const FIXED_READERS: usize = 1024;

/// A new version of an LP's state.
pub(crate) struct Update<M: Model> {
    pub(crate) lp: u32,
    pub(crate) version: u64,
    /// Of the event that made it, or an earlier one if that has committed.
    pub(crate) moment: Moment,
    /// Absent if no further update is to come.
    pub(crate) state: Option<StateCopy<M::State>>,
}

/// The reader's side.
pub(crate) struct Replicas<M: Model> {
    /// Each LP's index in `updates`, and the moment of the latest event that read a wrong version of it.
    places: HashMap<u32, (usize, Moment)>,
    updates: Vec<Update<M>>,
}

impl<M: Model> Replicas<M> {
    pub(crate) fn new() -> Self {
        Self { places: HashMap::new(), updates: Vec::new() }
    }

    #[inline(never)]
    pub(crate) fn apply(&mut self, update: Update<M>) {
        let new = (self.updates.len(), Moment::START);
        match self.updates.get_mut(self.places.entry(update.lp).or_insert(new).0) {
            Some(old) => *old = update,
            None => self.updates.push(update),
        }
    }

    /// An event that has read a wrong version has a rendezvous when it runs again, so it cannot fail for ever.
    pub(crate) fn note_rejection(&mut self, lp: u32, reader: Moment) {
        self.places.entry(lp).and_modify(|place| place.1 = place.1.max(reader));
    }

    /// The state of `lp` and its version, unless that is known to be wrong for an event at `reader`.
    pub(crate) fn get(&self, lp: u32, reader: Moment) -> Option<(&M::State, u64)> {
        let &(index, rejected) = self.places.get(&lp)?;
        let Update { version, moment, state, .. } = &self.updates[index];
        Some((&**state.as_ref().filter(|_| reader > rejected.max(*moment))?, *version))
    }
}

pub(crate) struct Reader {
    pub(crate) partition: usize,
    credit: i32,
    has_replica: bool,
}

impl Reader {
    /// Pays for an update that takes `cost` units. Returns whether it gets a state, or nothing if it
    /// needs no update at all.
    pub(crate) fn pay_for_update(&mut self, cost: i32) -> Option<bool> {
        let had_replica = std::mem::replace(&mut self.has_replica, self.credit > 0);
        self.credit -= if self.has_replica { cost } else { 0 };
        (had_replica || self.has_replica).then_some(self.has_replica)
    }
}

/// An LP that other partitions peek at.
pub(crate) struct Published {
    pub(crate) lp: u32,
    pub(crate) readers: SmallVec<[Reader; 1]>,
    /// Its latest version, and the last from before the log that this one is of.
    version: u64,
    earlier_version: u64,
    is_stale: bool,
}

impl Published {
    /// Its last version from before the log whose entries have the numbers `log`.
    pub(crate) fn version_before(&self, log: &Range<u64>) -> u64 {
        if log.contains(&self.version) { self.earlier_version } else { self.version }
    }

    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    /// Takes the number of its last change in `log`, if it has one there.
    pub(crate) fn renew(&mut self, log: &Range<u64>, change: Option<u64>) {
        self.earlier_version = self.version_before(log);
        (self.version, self.is_stale) = (change.unwrap_or(self.earlier_version), false);
    }
}

/// The owner's side.
#[derive(Default)]
pub(crate) struct Publications {
    /// By slot: one more than the LP's index in `published`, or 0.
    places: Vec<u32>,
    pub(crate) published: Vec<Published>,
    /// The indices of those that have changed since their last update.
    pub(crate) stale: Vec<usize>,
    readers: usize,
    /// How many of the log's entries and visits have been searched for changes.
    pub(super) searched: (usize, usize),
}

impl Publications {
    #[inline]
    pub(crate) fn is_unused(&self) -> bool {
        self.places.is_empty()
    }

    #[inline]
    fn index(&self, slot: usize) -> Option<usize> {
        Some(self.places.get(slot)?.checked_sub(1)? as usize)
    }

    pub(crate) fn get(&self, slot: usize) -> Option<&Published> {
        self.index(slot).map(|index| &self.published[index])
    }

    #[inline]
    pub(crate) fn note_change(&mut self, slot: usize) {
        if let Some(index) = self.index(slot)
            && !std::mem::replace(&mut self.published[index].is_stale, true)
        {
            self.stale.push(index);
        }
    }

    /// Takes note that `partition` has peeked at `lp`, in `slot`. It may have read a
    /// replica that `was_wrong`.
    pub(crate) fn note_read(
        &mut self,
        (lp, slot): (u32, usize),
        partition: usize,
        was_wrong: bool,
    ) {
        let has_room = self.readers < FIXED_READERS + READERS_PER_LP * self.published.len();
        if self.index(slot).is_none() {
            // No entry has this number, which stands for the state that the LP had before the log.
            let (version, readers) = (u64::MAX, SmallVec::new());
            let earlier_version = version;
            self.published.push(Published {
                lp,
                readers,
                version,
                earlier_version,
                is_stale: false,
            });
            self.places.resize(self.places.len().max(slot + 1), 0);
            self.places[slot] = self.published.len() as u32;
            self.note_change(slot);
        }
        let Some(index) = self.index(slot) else { return };
        let readers = &mut self.published[index].readers;
        let needs_update = match readers.iter_mut().find(|reader| reader.partition == partition) {
            Some(reader) => {
                reader.credit = MOST_CREDIT.min(match reader.has_replica {
                    _ if was_wrong => reader.credit - REJECTION_COST,
                    true => reader.credit + READ_CREDIT,
                    false if reader.credit + IDLE_READ_CREDIT > 0 => 2 * READ_CREDIT,
                    false => reader.credit + IDLE_READ_CREDIT,
                });
                was_wrong || (reader.credit > 0 && !reader.has_replica)
            }
            None => {
                let reader = Reader { partition, credit: 2 * READ_CREDIT, has_replica: false };
                readers.extend(has_room.then_some(reader));
                self.readers += usize::from(has_room);
                has_room
            }
        };
        needs_update.then(|| self.note_change(slot));
    }
}
