//! What ties a visiting event to the LPs that it reached, so that they are undone together.
//!
//! Each run of a visiting event is an *attempt*, with a number of its own. A visit leaves a *guest*
//! entry in the target's history, and undoing either entry sends a [`Sever`] to the other's LP. A
//! peek leaves only a mark on the target, and a change to the target before that mark severs the
//! peeker. Nothing earlier than the cause is ever undone, so there is no domino effect.

use std::collections::VecDeque;

use super::{Router, Saver, Timeline};
use crate::Model;
use crate::engine::Executor;
use crate::time::{Envelope, Key, Moment};

/// Asks LP `to` to undo whatever it has of an attempt. It is harmless if nothing is left.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sever {
    pub(crate) key: Key,
    pub(crate) to: u32,
    pub(crate) attempt: u64,
}

/// An entry's part in an attempt.
pub(crate) struct Link {
    pub(crate) attempt: u64,
    /// For the visitor's entry the LPs that it changed, and for a guest entry the visitor.
    pub(crate) partners: Vec<u32>,
    pub(crate) is_guest: bool,
}

pub(super) struct Links<M: Model> {
    /// Each with the index of its entry, in order.
    of_entries: VecDeque<(u64, Link)>,
    /// For each slot, the events that have peeked at it, with their attempts. Empty until the first.
    readers: Vec<Vec<(Envelope<M>, u64)>>,
}

impl<M: Model> Links<M> {
    pub(super) fn new() -> Self {
        Self { of_entries: VecDeque::new(), readers: Vec::new() }
    }

    pub(super) fn add(&mut self, entry: u64, link: Link) {
        self.of_entries.push_back((entry, link));
    }

    pub(super) fn of(&self, entry: u64) -> Option<&Link> {
        let at = self.of_entries.binary_search_by_key(&entry, |link| link.0).ok()?;
        Some(&self.of_entries[at].1)
    }

    pub(super) fn forget_before(&mut self, entry: u64) {
        self.of_entries.drain(..self.of_entries.partition_point(|link| link.0 < entry));
    }

    /// Severs the readers of `slot` that are `stale`.
    pub(super) fn sever_readers(
        &mut self,
        slot: usize,
        stale: impl Fn(&Envelope<M>) -> bool,
        router: &mut impl Router<M>,
    ) {
        let Some(readers) = self.readers.get_mut(slot) else { return };
        for (reader, attempt) in readers.extract_if(.., |reader| stale(&reader.0)) {
            router.sever(Sever { key: reader.key, to: reader.to, attempt });
        }
    }
}

impl<M: Model, S: Saver<M>> Timeline<M, S> {
    /// Marks that `reader`, an event of another LP, has seen the present state of `slot`.
    pub(crate) fn add_reader(
        &mut self,
        slot: usize,
        reader: Envelope<M>,
        attempt: u64,
        gvt: Moment,
    ) {
        if self.links.readers.is_empty() {
            self.links.readers.resize_with(self.lps.len(), Vec::new);
        }
        let readers = &mut self.links.readers[slot];
        if readers.len() == readers.capacity() {
            readers.retain(|reader| reader.0.moment() >= gvt);
            readers.reserve(readers.len());
        }
        readers.push((reader, attempt));
    }

    /// Before `envelope` changes `slot`: severs the later events that have already read it.
    pub(crate) fn outdate_readers(
        &mut self,
        slot: usize,
        envelope: &Envelope<M>,
        gvt: Moment,
        router: &mut impl Router<M>,
    ) {
        let Some(readers) = self.links.readers.get_mut(slot).filter(|readers| !readers.is_empty())
        else {
            return;
        };
        readers.retain(|reader| reader.0.moment() >= gvt);
        self.links.sever_readers(slot, |reader| envelope.precedes(reader), router);
    }

    /// The entry of `slot` that belongs to the severed attempt.
    pub(crate) fn find_severed(&self, slot: usize, sever: &Sever) -> Option<u64> {
        let is_severed =
            |index: u64| self.links.of(index).is_some_and(|link| link.attempt == sever.attempt);
        self.search(slot, &sever.key, |index, _| is_severed(index))
    }

    /// Undoes the entry that [`find_severed`](Self::find_severed) found, and those after it.
    pub(crate) fn sever(
        &mut self,
        index: u64,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) {
        self.statistics.rollbacks += 1;
        self.undo_from(index, true, executor, router);
    }
}
