//! Working out what a rollback has to undo, and which events it has to run again.
//!
//! LPs that visit each other form a *group*, whose events have one order. But a rollback takes along only
//! the part of the group that it depends on:
//!
//! - *Forward*: undoing an event undoes whatever has since changed or read an LP that it changed.
//! - *Backward*: to run an event again, each LP that it reached must be as it was then. That takes a
//!   checkpoint and the changes since, which in turn need the LPs that they reached.
//!
//! The result is a list of [`Step`]s in the order of events. So all members coast forward together, and
//! none is seen too early or too late, which is the error of figure 4.9 in the ROOT-Sim groups thesis.
//! A member that is only needed for that gets its present state back afterwards.

use std::cmp::Ordering;
use std::mem;

use super::chain::{CHECKPOINT, INDEX, Link, Node, Role, Version};

/// A partition's chains. The planning is compiled once, and sees them through this.
pub(super) trait Chains {
    /// The newest link in the chain of the LP in `slot`, which has a history.
    fn head(&self, slot: usize) -> Link;

    /// The first node from `link` on down a chain.
    fn node(&self, link: Link) -> Option<Node>;

    /// Adds the nodes that stand for `entry`, each with the slot of its LP.
    fn nodes_of(&self, entry: usize, nodes: &mut Vec<(usize, Node)>);

    /// Compares the events of two entries.
    fn compare(&self, one: usize, other: usize) -> Ordering;

    /// Whether `entry` cannot run again. If it had any effect, checkpoints follow it.
    fn is_recorded(&self, entry: usize) -> bool;

    /// Makes the chain of `slot` end in a checkpoint, and returns its index.
    fn checkpoint(&mut self, slot: usize) -> usize;
}

/// An LP that takes part.
pub(super) struct Member {
    pub(super) slot: usize,
    /// The newest link that is to stay, if any is to go.
    pub(super) kept: Option<Link>,
    /// The earliest change to it that is undone.
    pub(super) first_undone: Option<Node>,
    /// The checkpoint that its state is known to equal.
    pub(super) holds: Option<usize>,
    /// The checkpoint that it is to end with, unless it ends as the steps leave it.
    pub(super) last: Option<usize>,
    /// How far down its chain the versions that peeks saw have been found, and the version there.
    searched: Option<(Link, Version)>,
    is_spoiled: bool,
    is_needed: bool,
}

/// For each entry they happen in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Restore {
        member: usize,
        checkpoint: usize,
    },
    /// Takes a checkpoint, which follows the member's `kept` link and takes its place.
    Save {
        member: usize,
    },
    Run,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Step {
    /// It is [`AT_THE_END`] for a step that follows all entries.
    pub(super) entry: usize,
    pub(super) action: Action,
}

const AT_THE_END: usize = usize::MAX;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mark {
    #[default]
    None,
    Coasted,
    Undone,
}

/// Its buffers are kept from one rollback to the next.
#[derive(Default)]
pub(super) struct Replay {
    pub(super) members: Vec<Member>,
    pub(super) steps: Vec<Step>,
    /// By slot, the index of each member but the first, and 0 for any other LP.
    member_of: Vec<u32>,
    /// By entry.
    marks: Vec<Mark>,
    /// The marked entries, in the order of marking.
    marked: Vec<usize>,
    nodes: Vec<(usize, Node)>,
    /// By the index of a peek's node: a later checkpoint or the present state, if it is what that saw.
    versions: Vec<Option<Version>>,
    /// The indices in it that are set.
    found: Vec<usize>,
}

impl Replay {
    /// The index of the member in `slot`, which joins if it is new.
    pub(super) fn member(&mut self, slot: usize) -> usize {
        let index = self.members.len();
        if let Some(first) = self.members.first() {
            if first.slot == slot {
                return 0;
            }
            self.member_of.resize(self.member_of.len().max(slot + 1), 0);
            match self.member_of[slot] {
                0 => self.member_of[slot] = index as u32,
                known => return known as usize,
            }
        }
        let (kept, first_undone, holds, last, searched) = Default::default();
        let (is_spoiled, is_needed) = (false, false);
        self.members.push(Member {
            slot,
            kept,
            first_undone,
            holds,
            last,
            searched,
            is_spoiled,
            is_needed,
        });
        index
    }

    pub(super) fn is_undone(&self, entry: usize) -> bool {
        self.marks[entry] == Mark::Undone
    }

    fn mark(&mut self, entry: usize, mark: Mark) {
        self.marks.resize(self.marks.len().max(entry + 1), Mark::None);
        if self.marks[entry] == Mark::None {
            self.marks[entry] = mark;
            self.marked.push(entry);
            self.steps.push(Step { entry, action: Action::Run });
        }
    }

    /// Plans to undo the entries that are `too_late` in the chains of `slots`, and all that depend on them.
    /// Nothing else may have been planned.
    pub(super) fn undo(
        &mut self,
        chains: &dyn Chains,
        slots: &[usize],
        too_late: &dyn Fn(usize) -> bool,
    ) {
        slots.iter().for_each(|&slot| self.shorten(chains, slot, too_late));
        let (mut nodes, mut next) = (mem::take(&mut self.nodes), 0);
        while let Some(&entry) = self.marked.get(next) {
            chains.nodes_of(entry, &mut nodes);
            for (slot, _) in nodes.drain(..).filter(|it| matches!(it.1.role, Role::Change(_))) {
                self.shorten(chains, slot, &|other| chains.compare(other, entry).is_ge());
            }
            next += 1;
        }
        self.nodes = nodes;
        for member in 0..self.members.len() {
            if let Member { kept: Some(kept), first_undone: Some(change), .. } =
                self.members[member]
            {
                if kept & !INDEX == CHECKPOINT {
                    self.members[member].last = Some((kept & INDEX) as usize);
                } else {
                    self.save(chains, member, change);
                }
            }
        }
    }

    fn shorten(&mut self, chains: &dyn Chains, slot: usize, too_late: &dyn Fn(usize) -> bool) {
        let member = self.member(slot);
        let mut link = self.members[member].kept.unwrap_or_else(|| chains.head(slot));
        while let Some(node) = chains.node(link)
            && node.entry().is_none_or(too_late)
        {
            link = node.previous;
            if let Some(entry) = node.entry() {
                self.mark(entry, Mark::Undone);
                self.members[member].kept = Some(link);
            }
            if let Role::Change(_) = node.role {
                self.members[member].first_undone = Some(node);
            }
        }
    }

    /// Plans a checkpoint of `member` as it was before the event of the node `next`.
    pub(super) fn save(&mut self, chains: &dyn Chains, member: usize, next: Node) {
        let entry = next.entry().expect("the node stands for an event");
        self.members[member].kept.get_or_insert(next.previous);
        self.steps.push(Step { entry, action: Action::Save { member } });
        self.coast(chains, member, next.previous, entry);
    }

    /// Plans to work out anew the state of the LP in `slot`, which a handler has left half changed.
    pub(super) fn repair(&mut self, chains: &dyn Chains, slot: usize) {
        let member = self.member(slot);
        if self.members[member].first_undone.is_none() {
            self.members[member].is_spoiled = true;
            self.coast(chains, member, chains.head(slot), AT_THE_END);
        }
    }

    /// Plans that, before `entry`, `member` is as it was after the node `link`.
    fn coast(&mut self, chains: &dyn Chains, member: usize, mut link: Link, entry: usize) {
        self.members[member].is_needed = true;
        loop {
            let node = chains.node(link).expect("a checkpoint comes before the first change");
            match node.role {
                Role::Checkpoint(checkpoint) => return self.restore(member, checkpoint, entry),
                Role::Change(change) if !chains.is_recorded(change) => {
                    return self.mark(change, Mark::Coasted);
                }
                _ => link = node.previous,
            }
        }
    }

    fn restore(&mut self, member: usize, checkpoint: usize, entry: usize) {
        self.members[member].is_needed = true;
        self.steps.push(Step { entry, action: Action::Restore { member, checkpoint } });
    }

    /// Plans that `member` is as the node `peek` of `entry` saw it. A later checkpoint serves too if no
    /// change lies between, and so does the present state.
    fn show(&mut self, chains: &mut dyn Chains, member: usize, peek: Node, entry: usize) {
        match self.version(chains, member, peek) {
            Version::Checkpoint(checkpoint) => self.restore(member, checkpoint, entry),
            Version::Present => {
                let checkpoint = self.keep_present(chains, member);
                self.restore(member, checkpoint, entry);
            }
            Version::Overwritten => self.coast(chains, member, peek.previous, entry),
        }
    }

    /// Goes down the chain of `member` as far as `peek`. No part is searched twice, since every event may
    /// have peeked at this LP.
    fn version(&mut self, chains: &dyn Chains, member: usize, peek: Node) -> Version {
        let Member { slot, searched, .. } = &mut self.members[member];
        let (link, version) = searched.get_or_insert((chains.head(*slot), Version::Present));
        loop {
            if let Some(&Some(version)) = self.versions.get((peek.link & INDEX) as usize) {
                return version;
            }
            let node = chains.node(*link).expect("the peek is in the chain");
            match node.role {
                Role::Checkpoint(index) => *version = Version::Checkpoint(index),
                Role::Change(_) => *version = Version::Overwritten,
                Role::Peek(_) => {
                    let index = (node.link & INDEX) as usize;
                    self.versions.resize(self.versions.len().max(index + 1), None);
                    self.versions[index] = Some(*version);
                    self.found.push(index);
                }
            }
            *link = node.previous;
        }
    }

    fn keep_present(&mut self, chains: &mut dyn Chains, member: usize) -> usize {
        let member = &mut self.members[member];
        *member.holds.get_or_insert_with(|| chains.checkpoint(member.slot))
    }

    /// Adds what the planned entries need in order to run again, and puts the steps in order.
    pub(super) fn complete(&mut self, chains: &mut dyn Chains) {
        let (mut nodes, mut next) = (mem::take(&mut self.nodes), 0);
        while let Some(&entry) = self.marked.get(next) {
            if !chains.is_recorded(entry) {
                chains.nodes_of(entry, &mut nodes);
            }
            for (slot, node) in nodes.drain(..) {
                let member = self.member(slot);
                match node.role {
                    Role::Peek(_) => self.show(chains, member, node, entry),
                    _ => self.coast(chains, member, node.previous, entry),
                }
            }
            next += 1;
        }
        self.nodes = nodes;
        for member in 0..self.members.len() {
            let Member { is_needed, is_spoiled, first_undone, .. } = self.members[member];
            if is_needed && !is_spoiled && first_undone.is_none() {
                self.members[member].last = Some(self.keep_present(chains, member));
            }
        }
        self.steps.sort_by(|a, b| {
            let are_events = a.entry != b.entry && a.entry.max(b.entry) != AT_THE_END;
            let order = if are_events { chains.compare(a.entry, b.entry) } else { Ordering::Equal };
            order.then(a.cmp(b))
        });
    }

    /// Makes this ready for the next plan.
    pub(super) fn clear(&mut self) {
        self.marked.drain(..).for_each(|entry| self.marks[entry] = Mark::None);
        self.members.drain(..).skip(1).for_each(|member| self.member_of[member.slot] = 0);
        self.found.drain(..).for_each(|index| self.versions[index] = None);
        self.steps.clear();
    }
}
