//! The target's side of a rendezvous: lending a state, and taking it back.
//!
//! A visit takes its turn among the partition's events, so the LP has been brought forward to the
//! visitor's place in the order; if it is past that, it is rolled back. The visit goes into the log as
//! a *guest* entry, and undoing that entry undoes the visitor too. The state is lent by value, which needs
//! only `Send`, and the partition runs nothing until it is back.
//!
//! A peek gets a copy, at once, unless copies are dear. If the LP is ahead, the copy comes from its history.
//! If it is behind, that is speculation: an earlier event that then changes the LP undoes the guest entry.
//! A state at [fixed addresses](Model::has_fixed_addresses) is copied only from the history, and that copy is
//! lent like the state itself, since it takes the same addresses.

use std::collections::VecDeque;
use std::mem;
use std::time::{Duration, Instant};

use super::Timeline;
use super::borrowing::PARTITION_SHIFT;
use super::mail::{Change, MailedState, Signal};
use super::post::Post;
use crate::model::copy::{self, StateCopy};
use crate::model::output::Spool;
use crate::model::{Access, Envelope, Key, Lp, Model};
use crate::runtime::Worker;
use crate::state::{History, Partition, TimerTables, Version};

/// The most stand-ins that are kept for reuse.
const STAND_INS: usize = 16;
/// A state that takes longer to copy is too large to keep replicas of.
const DEAREST_REPLICA: Duration = Duration::from_micros(2);

pub(super) struct Request<M: Model> {
    pub(super) visitor: Box<Envelope<M>>,
    attempt: u64,
    pub(super) lp: u32,
    pub(super) access: Access,
}

impl<M: Model> Request<M> {
    /// An event that is about to be cancelled may tie with its successor. The attempts then decide.
    #[inline(never)]
    pub(super) fn precedes(&self, event: &Envelope<M>, attempt: u64) -> bool {
        (*self.visitor).cmp(event).then(self.attempt.cmp(&attempt)).is_lt()
    }
}

pub(super) struct Lender<M: Model> {
    /// Earliest first.
    pub(super) requests: VecDeque<Request<M>>,
    /// The first request of the attempt that has states of this partition, and how many it has.
    holder: Option<Request<M>>,
    lent: usize,
    /// The guest entries for which a copy is away, and not the state itself.
    lent_copies: Vec<u32>,
    is_recalled: bool,
    returns: Vec<(u32, u32, Change, MailedState<M>)>,
    /// States that fill the slots of those that are away, which keeps this safe Rust.
    stand_ins: Vec<MailedState<M>>,
    /// A visitor that was recalled because a rollback for it would have needed a state that it had.
    refused: Option<Key>,
}

impl<M: Model> Lender<M> {
    pub(super) fn new() -> Self {
        Self {
            requests: VecDeque::new(),
            holder: None,
            lent: 0,
            lent_copies: Vec::new(),
            is_recalled: false,
            returns: Vec::new(),
            stand_ins: Vec::new(),
            refused: None,
        }
    }

    #[inline]
    pub(super) fn has_lent(&self) -> bool {
        self.lent > 0
    }

    pub(super) fn holder_partition(&self) -> Option<usize> {
        self.holder.as_ref().map(|holder| (holder.attempt >> PARTITION_SHIFT) as usize)
    }

    #[inline]
    pub(super) fn has_returns(&self) -> bool {
        !self.returns.is_empty()
    }

    pub(super) fn enqueue(
        &mut self,
        visitor: Box<Envelope<M>>,
        attempt: u64,
        lp: u32,
        access: Access,
    ) {
        let request = Request { visitor, attempt, lp, access };
        let later = self.requests.iter().rev();
        let later =
            later.take_while(|other| request.precedes(&other.visitor, other.attempt)).count();
        self.requests.insert(self.requests.len() - later, request);
    }

    pub(super) fn add_return(
        &mut self,
        lp: u32,
        entry: u32,
        change: Change,
        state: MailedState<M>,
    ) {
        self.returns.push((lp, entry, change, state));
    }
}

impl<M: Model> Post<'_, M> {
    /// Grants the first request, for `lp`. It gets a `copy` of that version, or else the state itself, which
    /// must then be at the visitor's place in the order.
    #[inline(never)]
    pub(super) fn grant_first(
        &mut self,
        (lp, timers): (&mut Lp<M>, &TimerTables<M>),
        history: &mut History<M>,
        copy: Option<Version>,
    ) {
        let Some(request) = self.lender.requests.pop_front() else { return };
        let _muted = Spool::enter(None);
        let Request { attempt, lp: id, access, .. } = request;
        let target = (id, &mut *lp, (timers, self.placement.slot(id)));
        let entry = history.add_guest(target, (&request.visitor, access), attempt) as u32;
        let original = match copy {
            Some(Version::Checkpoint(index)) => {
                self.counts.history_reads += 1;
                history.state_at(index)
            }
            _ => &lp.state,
        };
        let stand_in = if copy.is_some() { None } else { self.lender.stand_ins.pop() };
        let is_loan = copy.is_none() || M::has_fixed_addresses();
        let start = (!is_loan && !History::<M>::IS_PLAIN).then(Instant::now);
        let mut state = stand_in.unwrap_or_else(|| Box::new(StateCopy::of(original)));
        let partition = (attempt >> PARTITION_SHIFT) as usize;
        if is_loan {
            if copy.is_some() {
                copy::vacate(&mut lp.state);
                self.lender.lent_copies.push(entry);
            } else {
                mem::swap(&mut **state, &mut lp.state);
            }
            self.lender.lent += 1;
            self.lender.holder.get_or_insert(request);
        } else if start.is_none_or(|start| start.elapsed() < DEAREST_REPLICA) {
            history.publications.note_read((id, self.placement.slot(id)), partition, false);
        }
        let signal = Signal::Grant { attempt, lp: id, access, entry: is_loan.then_some(entry) };
        self.send(partition, signal, None, Some(state));
    }

    /// While states are away, only their holder's requests can be served. This brings the next of those
    /// to the front and returns true, or else recalls the holder if an earlier event is waiting.
    fn prefer_holder(&mut self) -> bool {
        let Lender { requests, holder: Some(holder), .. } = &mut self.lender else { return true };
        if let Some(at) = requests.iter().position(|request| request.attempt == holder.attempt) {
            let request = requests.remove(at);
            request.into_iter().for_each(|request| requests.push_front(request));
            return true;
        } else if requests.front().is_some_and(|it| it.precedes(&holder.visitor, holder.attempt)) {
            self.recall();
        }
        false
    }

    fn recall(&mut self) {
        if let Some(Request { attempt, .. }) = self.lender.holder
            && !mem::replace(&mut self.lender.is_recalled, true)
        {
            self.send(
                (attempt >> PARTITION_SHIFT) as usize,
                Signal::Recall { attempt },
                None,
                None,
            );
        }
    }
}

impl<M: Model> Timeline<'_, M> {
    /// Grants what can be granted now: if `in_turn`, only what no pending event comes before.
    #[inline(never)]
    pub(super) fn serve_requests(&mut self, worker: &Worker<'_>, in_turn: bool) {
        while self.post.prefer_holder()
            && let Some(request) = self.post.lender.requests.front()
        {
            let (lender, visitor) = (&self.post.lender, &*request.visitor);
            if !self.post.limit.admits(visitor) {
                self.post.lender.requests.pop_front();
                continue;
            }
            let Partition { lps, pending, history, .. } = &mut *self.partition;
            let (slot, access) = (self.placement.slot(request.lp), request.access);
            let may_copy = access == Access::Peek && !M::has_fixed_addresses();
            let is_cheap = may_copy && history.intervals.are_copies_cheap();
            let must_wait = in_turn && !lender.has_lent() && !is_cheap;
            if must_wait && pending.peek().is_some_and(|next| next.precedes(visitor)) {
                return;
            }
            let is_ahead = match access {
                Access::Visit => history.is_ahead(&lps[slot], slot, visitor),
                Access::Peek => history.version(&lps[slot], visitor) == Version::Overwritten,
            };
            let was_refused = lender.refused == Some(visitor.key) && !lender.has_lent();
            if is_ahead && lender.has_lent() && history.has_groups {
                self.post.lender.refused = Some(visitor.key);
                self.post.lender.requests.pop_front();
                self.post.recall();
                continue;
            }
            let visitor = (was_refused || is_ahead).then(|| visitor.clone());
            match &visitor {
                Some(visitor) if was_refused => self.rewind(worker, &|it| visitor.precedes(it)),
                Some(visitor) => self.bring_back(worker, slot, (visitor, access)),
                None => {}
            }
            let Partition { lps, timers, history, .. } = &mut *self.partition;
            let reader = self.post.lender.requests.front().filter(|reader| {
                may_copy
                    || (access == Access::Peek
                        && history.is_ahead(&lps[slot], slot, &reader.visitor))
            });
            let version = reader.map(|reader| history.version(&lps[slot], &reader.visitor));
            let copy = version.filter(|&version| is_cheap || version != Version::Present);
            self.post.grant_first((&mut lps[slot], timers), history, copy);
        }
    }

    /// Puts returned states back in their slots.
    #[inline(never)]
    pub(super) fn take_returns(&mut self) {
        let (lender, partition) = (&mut self.post.lender, &mut *self.partition);
        for (lp, entry, change, mut state) in lender.returns.drain(..) {
            let is_copy = lender.lent_copies.contains(&entry);
            let (slot, entry) = (self.placement.slot(lp), entry as usize);
            if !is_copy {
                mem::swap(&mut **state, &mut partition.lps[slot].state);
                lender.stand_ins.extend((lender.stand_ins.len() < STAND_INS).then_some(state));
            }
            lender.lent -= 1;
            match change {
                Change::Unchanged => {}
                Change::Spoiled => partition.history.spoiled.push(slot),
                Change::Changed { is_done } => {
                    partition
                        .history
                        .take_checkpoint(&mut partition.lps[slot], (&partition.timers, slot));
                    if is_done && partition.completion.mark(slot) {
                        partition.history.journal.add_finish(entry, slot);
                    }
                }
            }
        }
        if lender.lent == 0 {
            (lender.holder, lender.is_recalled) = (None, false);
            lender.lent_copies.clear();
        }
    }
}
