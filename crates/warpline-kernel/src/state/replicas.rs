//! *Replicas*: copies of the states that a partition often peeks at in other partitions.
//!
//! The owner of such a state sends an [`Update`] after each slice in which it changed. A peek then reads the
//! replica with no round trip, and the owner checks afterwards that it was the right version. A version is
//! named by the *number* of the log entry that made it, and no number is ever used twice.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;
use std::time::Duration;

use smallvec::SmallVec;

use crate::model::copy::StateCopy;
use crate::model::{Model, Moment, mix};

/// About what an update costs apart from its copy.
const UPDATE_NANOSECONDS: u128 = 25;
/// A subscriber's credit is in units of the cost of one update. A read earns it what a rendezvous would cost,
/// and it gets updates while it has credit. After that it has to earn a new trial slowly.
const READ_CREDIT: i32 = 32;
const IDLE_READ_CREDIT: i32 = 4;
const MOST_CREDIT: i32 = 512;
const REJECTION_COST: i32 = 128;
/// A partition has no more subscribers than this for each LP that it publishes, beyond a fixed number.
const SUBSCRIBERS_PER_LP: usize = 4;
const FIXED_SUBSCRIBERS: usize = 1024;
const FILTER_WORDS: usize = 128;
/// The version of the state that an LP had when it was first published. No entry has this number.
const FIRST_VERSION: u64 = u64::MAX;

/// A new version of an LP's state.
pub(crate) struct Update<M: Model> {
    pub(crate) lp: u32,
    pub(crate) version: u64,
    /// Of the event that made it, or an earlier one if that has committed.
    pub(crate) moment: Moment,
    /// Absent if no further update is to come.
    pub(crate) state: Option<StateCopy<M::State>>,
}

/// The subscriber's side.
pub(crate) struct Replicas<M: Model> {
    by_lp: HashMap<u32, Place, BuildHasherDefault<IdHasher>>,
    /// Each LP's last update, and the one before. That serves readers which the owner has overtaken.
    updates: Vec<(Update<M>, Option<Update<M>>)>,
}

/// Hashes an LP's id, in a fraction of the standard hasher's time.
#[derive(Default)]
struct IdHasher(u64);

impl Hasher for IdHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |word, &byte| word << 8 | u64::from(byte));
    }

    #[inline]
    fn finish(&self) -> u64 {
        mix(self.0)
    }
}

struct Place {
    /// Of the LP's updates.
    index: usize,
    /// The moment of the latest event that read a wrong version of the LP.
    rejected: Moment,
}

impl<M: Model> Replicas<M> {
    pub(crate) fn new() -> Self {
        Self { by_lp: HashMap::default(), updates: Vec::new() }
    }

    #[inline(never)]
    pub(crate) fn apply(&mut self, update: Update<M>) {
        let new = Place { index: self.updates.len(), rejected: Moment::START };
        match self.updates.get_mut(self.by_lp.entry(update.lp).or_insert(new).index) {
            Some((last, before)) => *before = Some(std::mem::replace(last, update)),
            None => self.updates.push((update, None)),
        }
    }

    /// An event that has read a wrong version has a rendezvous when it runs again, so it cannot fail for ever.
    pub(crate) fn note_rejection(&mut self, lp: u32, reader: Moment) {
        self.by_lp.entry(lp).and_modify(|place| place.rejected = place.rejected.max(reader));
    }

    /// The state of `lp` and its version, unless that is known to be wrong for an event at `reader`.
    pub(crate) fn get(&self, lp: u32, reader: Moment) -> Option<(&M::State, u64)> {
        let &Place { index, rejected } = self.by_lp.get(&lp)?;
        let (last, before) = &self.updates[index];
        // The version before may be wrong. So it serves only while an update is sure to follow if the last
        // change is undone, and only readers that come before that change for certain.
        let is_overtaken = reader < last.moment && last.state.is_some();
        let Update { version, moment, state, .. } =
            if is_overtaken { before.as_ref()? } else { last };
        Some((&**state.as_ref().filter(|_| reader > rejected.max(*moment))?, *version))
    }
}

/// A partition that peeks at a published LP.
pub(crate) struct Subscriber {
    pub(crate) partition: usize,
    credit: i32,
    has_replica: bool,
}

/// What a subscriber is sent when the LP has changed.
pub(crate) enum Due {
    State,
    /// An update with no state, since its credit has run out.
    Withdrawal,
    Nothing,
}

impl Subscriber {
    /// The caller must send what this returns, and [charge](Self::charge) for a state.
    pub(crate) fn take_due(&mut self) -> Due {
        let had_replica = std::mem::replace(&mut self.has_replica, self.credit > 0);
        match (self.has_replica, had_replica) {
            (true, _) => Due::State,
            (false, true) => Due::Withdrawal,
            (false, false) => Due::Nothing,
        }
    }

    /// Charges for an update whose copy of the state took this long.
    pub(crate) fn charge(&mut self, copy: Duration) {
        let cost = 1 + (copy.as_nanos() / UPDATE_NANOSECONDS).min(MOST_CREDIT as u128) as i32;
        self.credit -= cost;
    }
}

/// An LP that other partitions peek at.
pub(crate) struct Published {
    pub(crate) lp: u32,
    pub(crate) subscribers: SmallVec<[Subscriber; 1]>,
    /// Its latest version.
    version: u64,
    /// The version that it had when the log which holds `version` began.
    earlier_version: u64,
    is_due: bool,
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
        (self.version, self.is_due) = (change.unwrap_or(self.earlier_version), false);
    }
}

/// The owner's side.
#[derive(Default)]
pub(crate) struct Publications {
    /// By slot: one more than the LP's index in `published`, or 0.
    index_of: Vec<u32>,
    pub(crate) published: Vec<Published>,
    /// A bit for each published LP, by its id modulo their number. It stays in the first-level cache.
    filter: Vec<u64>,
    /// The indices of those that have changed since their last update.
    pub(crate) due: Vec<usize>,
    subscribers: usize,
    /// How many of the log's entries and visits have been searched for changes.
    pub(super) searched: (usize, usize),
}

impl Publications {
    #[inline]
    pub(crate) fn is_unused(&self) -> bool {
        self.index_of.is_empty()
    }

    /// False means that `lp` is not published.
    #[inline]
    pub(crate) fn may_have(&self, lp: u32) -> bool {
        self.filter
            .get(lp as usize / 64 % FILTER_WORDS)
            .is_some_and(|word| word >> (lp % 64) & 1 == 1)
    }

    #[inline]
    fn index(&self, slot: usize) -> Option<usize> {
        Some(self.index_of.get(slot)?.checked_sub(1)? as usize)
    }

    pub(crate) fn get(&self, slot: usize) -> Option<&Published> {
        self.index(slot).map(|index| &self.published[index])
    }

    #[inline]
    pub(crate) fn note_change(&mut self, slot: usize) {
        if let Some(index) = self.index(slot)
            && !std::mem::replace(&mut self.published[index].is_due, true)
        {
            self.due.push(index);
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
        let has_room =
            self.subscribers < FIXED_SUBSCRIBERS + SUBSCRIBERS_PER_LP * self.published.len();
        if self.index(slot).is_none() {
            let (version, subscribers) = (FIRST_VERSION, SmallVec::new());
            let earlier_version = version;
            self.published.push(Published {
                lp,
                subscribers,
                version,
                earlier_version,
                is_due: false,
            });
            self.filter.resize(FILTER_WORDS, 0);
            self.filter[lp as usize / 64 % FILTER_WORDS] |= 1 << (lp % 64);
            self.index_of.resize(self.index_of.len().max(slot + 1), 0);
            self.index_of[slot] = self.published.len() as u32;
            self.note_change(slot);
        }
        let Some(index) = self.index(slot) else { return };
        let subscribers = &mut self.published[index].subscribers;
        let needs_update =
            match subscribers.iter_mut().find(|subscriber| subscriber.partition == partition) {
                Some(subscriber) => {
                    subscriber.credit = MOST_CREDIT.min(match subscriber.has_replica {
                        _ if was_wrong => (subscriber.credit - REJECTION_COST).max(-MOST_CREDIT),
                        true => subscriber.credit + READ_CREDIT,
                        false if subscriber.credit + IDLE_READ_CREDIT > 0 => 2 * READ_CREDIT,
                        false => subscriber.credit + IDLE_READ_CREDIT,
                    });
                    was_wrong || (subscriber.credit > 0 && !subscriber.has_replica)
                }
                None => {
                    let subscriber =
                        Subscriber { partition, credit: 2 * READ_CREDIT, has_replica: false };
                    subscribers.extend(has_room.then_some(subscriber));
                    self.subscribers += usize::from(has_room);
                    has_room
                }
            };
        needs_update.then(|| self.note_change(slot));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Context;

    struct Idle;

    impl Model for Idle {
        type Time = u64;
        type State = ();
        type Event = ();

        fn lps(&self) -> u32 {
            1
        }

        fn init(&self, _: &mut Context<Self>) {}

        fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) {}
    }

    /// The versions that readers at times 1 to 5 get after `updates`. A version is named by its time.
    fn versions(updates: &[(u64, bool)]) -> [Option<u64>; 5] {
        let (mut replicas, at) = (Replicas::<Idle>::new(), |time| Moment { time, depth: 0 });
        for &(time, has_state) in updates {
            let state = has_state.then(|| ().into());
            replicas.apply(Update { lp: 0, version: time, moment: at(time), state });
        }
        [1, 2, 3, 4, 5].map(|time| Some(replicas.get(0, at(time))?.1))
    }

    #[test]
    fn a_reader_that_ties_with_a_change_gets_no_version() {
        assert_eq!(versions(&[(2, true), (4, true)]), [None, None, Some(2), None, Some(4)]);
    }

    #[test]
    fn a_withdrawal_ends_the_version_before_too() {
        assert_eq!(versions(&[(2, true), (4, false)]), [None; 5]);
    }

    #[test]
    fn an_undone_version_serves_nobody() {
        assert_eq!(versions(&[(4, true), (2, true)]), [None, None, Some(2), Some(2), Some(2)]);
    }
}
