//! An LP's *chain*: its checkpoints and the events that changed or read it, newest first.
//!
//! The events are in their sequential order. A checkpoint comes before the first change, but a chain may
//! start with peeks. A peek changes nothing, so it can join a chain in the middle, and one that is
//! undone stays there and is skipped.

use std::hint::select_unpredictable;
use std::iter;

use super::{Cancellation, History};
use crate::model::{Access, Envelope, Lp, Model};
use crate::state::{AntiMessage, Contact};

/// A node of a chain: its kind in the upper two bits, and its index in the rest.
pub(super) type Link = u32;
pub(super) const VISIT: Link = 1 << 30;
pub(super) const CHECKPOINT: Link = 2 << 30;
pub(super) const INDEX: Link = VISIT - 1;
/// What the first node of a chain links to, and so does a guest entry that only peeks.
pub(super) const NOTHING: Link = u32::MAX;
/// What an entry links to that is in no chain, because it was undone or has not run.
pub(super) const UNLINKED: Link = u32::MAX - 1;

/// A node in the chain of an LP that another LP's event visited or peeked at.
pub(super) struct Visit {
    pub(super) entry: u32,
    pub(super) slot: u32,
    pub(super) previous: Link,
    pub(super) access: Access,
}

/// What a node stands for: the index of a checkpoint, or of an entry.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Checkpoint(usize),
    Change(usize),
    Peek(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) link: Link,
    pub(super) role: Role,
    pub(super) previous: Link,
}

impl Node {
    #[inline]
    pub(super) fn entry(&self) -> Option<usize> {
        match self.role {
            Role::Checkpoint(_) => None,
            Role::Change(entry) | Role::Peek(entry) => Some(entry),
        }
    }
}

/// Where the state is that an LP had at some place in the order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Version {
    Present,
    Checkpoint(usize),
    /// Only coasting forward can bring it back.
    Overwritten,
}

impl<M: Model> History<M> {
    /// The first node from `link` on down a chain.
    #[inline]
    pub(super) fn node(&self, mut link: Link) -> Option<Node> {
        while link != NOTHING {
            let index = (link & INDEX) as usize;
            let (role, previous) = match link & !INDEX {
                CHECKPOINT => (Role::Checkpoint(index), self.checkpoints[index].previous),
                VISIT => match self.visits[index] {
                    Visit { entry, previous, .. } if !self.entries[entry as usize].is_live() => {
                        link = previous;
                        continue;
                    }
                    Visit { entry, previous, access: Access::Peek, .. } => {
                        (Role::Peek(entry as usize), previous)
                    }
                    Visit { entry, previous, .. } => (Role::Change(entry as usize), previous),
                },
                _ => (Role::Change(index), self.entries[index].previous),
            };
            return Some(Node { link, role, previous });
        }
        None
    }

    pub(super) fn chain(&self, lp: &Lp<M>) -> impl Iterator<Item = Node> + use<'_, M> {
        let mut link = if lp.countdown >= self.floor { lp.latest } else { NOTHING };
        iter::from_fn(move || self.node(link).inspect(|node| link = node.previous))
    }

    /// Whether `lp`, in `slot`, has been changed or read by an event that should have followed `envelope`.
    #[inline(always)]
    pub(crate) fn is_ahead(&self, lp: &Lp<M>, slot: usize, envelope: &Envelope<M>) -> bool {
        let may_have_later_peek =
            envelope.key.time <= self.peeked_until[slot % self.peeked_until.len()];
        (may_have_later_peek | !envelope.moment().is_after(self.high_water))
            && self.ends_after(lp, envelope)
    }

    /// Returns whether `lp` is not [ahead](Self::is_ahead) of `envelope`, which must then be logged. The
    /// epoch must have no guests.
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
        let last = self.chain(lp).find_map(|node| node.entry());
        last.is_some_and(|last| envelope.precedes(&self.entries[last].envelope))
    }

    /// The earliest node in the chain of `lp` whose event follows `envelope`.
    #[inline(never)]
    pub(super) fn successor(&self, lp: &Lp<M>, envelope: &Envelope<M>) -> Option<Node> {
        let events = self.chain(lp).filter_map(|node| Some((node, node.entry()?)));
        let later = events.take_while(|it| envelope.precedes(&self.entries[it.1].envelope));
        later.last().map(|it| it.0)
    }

    /// The last entry that changed `lp`, of all or of those that do not follow `reader`.
    #[inline(never)]
    pub(crate) fn last_change(&self, lp: &Lp<M>, reader: Option<&Envelope<M>>) -> Option<usize> {
        let is_seen = |at: usize| reader.is_none_or(|it| !it.precedes(&self.entries[at].envelope));
        self.chain(lp).find_map(|node| match node.role {
            Role::Change(entry) if is_seen(entry) => Some(entry),
            _ => None,
        })
    }

    /// Makes `node`, which stands for an event, link to `previous`.
    pub(super) fn relink(&mut self, node: Link, previous: Link) {
        let index = (node & INDEX) as usize;
        match node & !INDEX {
            VISIT => self.visits[index].previous = previous,
            _ => self.entries[index].previous = previous,
        }
    }

    /// Where the state of `lp` is that `reader` should see.
    #[inline(never)]
    pub(crate) fn version(&self, lp: &Lp<M>, reader: &Envelope<M>) -> Version {
        let is_later = |entry: usize| reader.precedes(&self.entries[entry].envelope);
        let mut version = Version::Present;
        for node in self.chain(lp) {
            match node.role {
                Role::Checkpoint(index) => version = Version::Checkpoint(index),
                Role::Change(entry) if is_later(entry) => version = Version::Overwritten,
                Role::Peek(entry) if version == Version::Overwritten || is_later(entry) => {}
                _ => break,
            }
        }
        version
    }

    /// Puts the newest entry into the chains of the LPs that it reached.
    #[inline(always)]
    pub(crate) fn link_visits(&mut self, lps: &mut [Lp<M>], contacts: &[Contact]) {
        let first = self.visits.len();
        for contact in contacts {
            self.has_groups = true;
            self.link_visit(&mut lps[contact.slot as usize], contact, first);
        }
    }

    /// The newest entry's visits are those from the `first` on.
    #[inline(always)]
    pub(super) fn link_visit(&mut self, lp: &mut Lp<M>, contact: &Contact, first: usize) {
        let (entry, Contact { slot, access, .. }) = (self.entries.len() as u32 - 1, *contact);
        let link = VISIT | self.visits.len() as Link;
        // Whether the LP has a history cannot be predicted.
        let is_new = lp.countdown < self.floor;
        let mut previous = select_unpredictable(is_new, NOTHING, lp.latest);
        self.intervals.count_readers(is_new.into());
        if contact.is_ahead
            && let Some(earlier) = self.insert_before_successor(lp, link)
        {
            previous = earlier;
        } else if previous.wrapping_sub(VISIT | first as Link) < (self.visits.len() - first) as Link
        {
            // An event that reaches an LP twice gets one node, since it runs again as a whole.
            let same = &mut self.visits[(previous & INDEX) as usize];
            same.access = same.access.max(access);
            return;
        } else {
            lp.countdown =
                lp.countdown.saturating_sub((access == Access::Visit).into()).max(self.floor);
            lp.latest = link;
        }
        self.visits.push(Visit { entry, slot, previous, access });
    }

    /// If an event in the chain of `lp` follows the newest entry, puts `link` before it, and returns what
    /// that is to link to.
    #[cold]
    fn insert_before_successor(&mut self, lp: &Lp<M>, link: Link) -> Option<Link> {
        let next = self.successor(lp, &self.entries.last()?.envelope)?;
        self.relink(next.link, link);
        Some(next.previous)
    }

    /// The entry in the chain of `lp` that `cancellation` is for.
    pub(crate) fn find(&self, lp: &Lp<M>, cancellation: &Cancellation) -> Option<usize> {
        let moment = cancellation.address().1.moment();
        let entries = self.chain(lp).filter_map(|node| node.entry());
        let mut recent = entries.take_while(|&at| self.entries[at].envelope.moment() >= moment);
        recent.find(|&index| match cancellation {
            Cancellation::Event(anti) => {
                AntiMessage::of(&self.entries[index].envelope) == *anti && !self.is_guest(index)
            }
            Cancellation::Rendezvous { attempt, .. } => {
                self.record_of(index).is_some_and(|at| self.records[at].attempt == *attempt)
            }
        })
    }
}
