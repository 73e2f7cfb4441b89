//! The visitor's side of cross-state access.
//!
//! An LP of the same partition is an array look-up away, and a peek at one that has run ahead reads its
//! history. A peek at another partition reads a replica if there is one. For any other LP, the handler has a
//! *rendezvous*: it requests the state, and waits on its own stack until [the lender](super::lending)
//! grants it. Whatever it has borrowed goes back when the event ends.
//!
//! A waiting handler gives way to every earlier event that it is in the way of: it is aborted, and runs
//! again later. So the earliest event of the run always gets its states, which rules out deadlock.

use std::mem;
use std::time::Instant;

use super::mail::{Change, MailedState, Signal};
use super::post::Post;
use crate::model::copy::{self, StateCopy};
use crate::model::output::Spool;
use crate::model::{Access, Directory, Envelope, Few, Host, Key, Model, Timers, fault, select};
use crate::runtime::Worker;
use crate::runtime::threads::Backoff;
use crate::state::{History, Neighbours, Replicas, TimerTables, Version};

/// The partition of an attempt is in its upper bits, so that no two attempts have the same number.
pub(super) const PARTITION_SHIFT: u32 = 48;

/// Another partition's state, for the rest of an event.
pub(super) struct Loan<M: Model> {
    pub(super) lp: u32,
    pub(super) access: Access,
    /// Absent until it has been granted.
    state: Option<MailedState<M>>,
    /// What stands for the visit in the lender's log, unless the state is a copy, which need not go back.
    entry: Option<u32>,
    is_done: bool,
}

/// What the running event has asked of other partitions.
pub(super) struct Borrower<M: Model> {
    /// The number of this run of the event, or 0 if it has asked for nothing.
    pub(super) attempt: u64,
    /// Sorted by LP.
    pub(super) loans: Vec<Loan<M>>,
    outstanding: usize,
    /// Whether the handler has waited, and so has collected mail that the partition must now act on.
    pub(super) has_waited: bool,
    /// Copies of earlier states of this partition's LPs, for the call that is running.
    pub(super) versions: Vec<(u32, StateCopy<M::State>)>,
    /// The handler may catch the unwinding, so the abort is noted here too.
    pub(super) is_aborted: bool,
    /// The slots of the LPs that the event could not reach because they had run too far.
    pub(super) blocked_by: Vec<(usize, Access)>,
    /// Whether those have been brought back, and the event is to run again at once.
    pub(super) must_retry: bool,
    /// The last event that was aborted.
    pub(super) aborted: Option<Key>,
}

impl<M: Model> Borrower<M> {
    pub(super) fn new() -> Self {
        Self {
            attempt: 0,
            loans: Vec::new(),
            outstanding: 0,
            has_waited: false,
            versions: Vec::new(),
            is_aborted: false,
            blocked_by: Vec::new(),
            must_retry: false,
            aborted: None,
        }
    }

    pub(super) fn recall(&mut self, attempt: u64) {
        self.is_aborted |= attempt == self.attempt;
    }

    fn find(&self, lp: u32) -> Result<usize, usize> {
        self.loans.binary_search_by_key(&lp, |loan| loan.lp)
    }
}

impl<M: Model> Post<'_, M> {
    pub(super) fn receive_grant(
        &mut self,
        (attempt, lp, access, entry): (u64, u32, Access, Option<u32>),
        state: MailedState<M>,
    ) {
        let loan = Loan { lp, access, state: Some(state), entry, is_done: false };
        match self.borrower.find(lp) {
            Ok(at) if attempt == self.borrower.attempt => {
                self.borrower.loans[at] = loan;
                self.borrower.outstanding -= 1;
            }
            _ => self.give_back(loan, Change::Unchanged),
        }
    }

    #[inline(never)]
    fn give_back(&mut self, Loan { lp, access, state, entry, .. }: Loan<M>, change: Change) {
        if let (Some(entry), true) = (entry, state.is_some()) {
            let change = if access == Access::Peek { Change::Unchanged } else { change };
            let signal = Signal::Return { lp, entry, change };
            self.send(self.placement.partition(lp), signal, None, state);
        }
    }

    /// Ends the attempt, whose handler `has_returned` or has unwound.
    #[inline(never)]
    pub(super) fn return_loans(&mut self, has_returned: bool) {
        while let Some(loan) = self.borrower.loans.pop() {
            let is_done = loan.is_done;
            self.give_back(
                loan,
                if has_returned { Change::Changed { is_done } } else { Change::Spoiled },
            );
        }
        (self.borrower.attempt, self.borrower.outstanding) = (0, 0);
        self.borrower.has_waited = false;
    }
}

/// The host until a model's first visit, which it aborts. That event then runs again with a [`Visitor`].
pub(crate) struct NoVisits<'v, 'a, M: Model> {
    pub(crate) post: &'v mut Post<'a, M>,
    pub(crate) timers: &'v mut TimerTables<M>,
    /// Of the running LP.
    pub(crate) slot: usize,
}

impl<M: Model> Host<M> for NoVisits<'_, '_, M> {
    fn one(&mut self, _lp: u32, _access: Access) -> &mut M::State {
        (self.post.borrower.is_aborted, self.post.is_watchful) = (true, true);
        fault::abort()
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        self.one(lps[0], access);
        unreachable!("the handler has been aborted")
    }

    #[inline(always)]
    fn timers(&mut self) -> &mut Timers<M> {
        self.timers.get_mut(self.slot)
    }
}

/// The host of one speculative event.
pub(crate) struct Visitor<'v, 'a, M: Model> {
    neighbours: Neighbours<'v, M>,
    history: &'v mut History<M>,
    replicas: &'v Replicas<M>,
    post: &'v mut Post<'a, M>,
    event: &'v Envelope<M>,
    worker: &'v Worker<'v>,
    /// Whether the event has used more than the present states of this partition.
    needs_finish: bool,
    /// Whether it has changed an LP of this partition that is now done.
    pub(crate) has_finished_other: bool,
}

impl<'v, 'a, M: Model> Visitor<'v, 'a, M> {
    #[inline(always)]
    pub(crate) fn new(
        neighbours: Neighbours<'v, M>,
        (history, replicas): (&'v mut History<M>, &'v Replicas<M>),
        post: &'v mut Post<'a, M>,
        (event, worker): (&'v Envelope<M>, &'v Worker<'v>),
    ) -> Self {
        let (needs_finish, has_finished_other) = (false, false);
        Self {
            neighbours,
            history,
            replicas,
            post,
            event,
            worker,
            needs_finish,
            has_finished_other,
        }
    }

    /// Returns the slot of an LP whose present state the event may use. For any other, it takes a copy
    /// from the history, or requests the state from its partition.
    #[inline(always)]
    fn reach(&mut self, lp: u32, access: Access) -> Option<usize> {
        let placement = self.post.placement;
        (self.post.has_visits, self.post.is_watchful) = (true, true);
        self.post.counts.visits += 1;
        let (partition, slot) = placement.locate(lp);
        if partition != self.post.partition {
            self.request(lp, access);
            return None;
        }
        let (target, timers) = self.neighbours.get(slot).expect("it is not the running LP");
        if self.history.is_ahead(target, slot, self.event) {
            return self.reach_back(lp, slot, access);
        } else if access == Access::Visit {
            self.history.before_visit(target, (timers, slot));
        }
        self.neighbours.note(slot, access, false);
        Some(slot)
    }

    /// The same for an LP of this partition that is ahead. If its history cannot serve, the caller must abort.
    #[cold]
    #[inline(never)]
    fn reach_back(&mut self, lp: u32, slot: usize, access: Access) -> Option<usize> {
        let (target, _) = self.neighbours.get(slot).expect("it is not the running LP");
        let version = self.history.version(target, self.event);
        self.needs_finish = true;
        match version {
            Version::Present if access == Access::Peek => {}
            Version::Checkpoint(index) if access == Access::Peek => {
                let _muted = Spool::enter(None);
                M::has_fixed_addresses().then(|| copy::vacate(&mut target.state));
                self.post.counts.history_reads += 1;
                self.post.borrower.versions.push((lp, StateCopy::of(self.history.state_at(index))));
            }
            _ => {
                self.post.borrower.blocked_by.push((slot, access));
                self.post.borrower.is_aborted = true;
                return None;
            }
        }
        self.neighbours.note(slot, access, true);
        (version == Version::Present).then_some(slot)
    }

    /// The state of an LP that [`reach`](Self::reach) has just copied or requested.
    #[inline(never)]
    fn borrowed(&mut self, lp: u32) -> &mut M::State {
        if self.post.borrower.is_aborted {
            self.abort();
        } else if self.post.placement.partition(lp) == self.post.partition {
            return &mut self.post.borrower.versions.last_mut().expect("it has been copied").1;
        }
        self.wait();
        let at = self.post.borrower.find(lp).expect("it has just been requested");
        self.post.borrower.loans[at].state.as_mut().expect("it has been granted")
    }

    #[cold]
    fn abort(&mut self) -> ! {
        self.post.borrower.is_aborted = true;
        fault::abort()
    }

    #[inline(never)]
    fn request(&mut self, lp: u32, access: Access) {
        self.needs_finish = true;
        if self.post.borrower.is_aborted {
            return;
        } else if self.post.borrower.attempt == 0 {
            self.history.attempts += 1;
            self.post.borrower.attempt =
                (self.post.partition as u64) << PARTITION_SHIFT | self.history.attempts;
        }
        let wanted = Loan { lp, access, state: None, entry: None, is_done: false };
        match self.post.borrower.find(lp) {
            Ok(at) if self.post.borrower.loans[at].access >= access => return,
            // A state that was lent to be read goes back first, to be lent for a change.
            Ok(at) => {
                let read = mem::replace(&mut self.post.borrower.loans[at], wanted);
                self.post.give_back(read, Change::Unchanged);
            }
            Err(at) => {
                let state = if access == Access::Peek { self.read_replica(lp) } else { None };
                let is_granted = state.is_some();
                self.post.borrower.loans.insert(at, Loan { state, ..wanted });
                if is_granted {
                    return;
                }
            }
        }
        self.post.borrower.outstanding += 1;
        self.post.counts.rendezvous += 1;
        let signal = Signal::Request { attempt: self.post.borrower.attempt, lp, access };
        self.post.send(self.post.placement.partition(lp), signal, Some(self.event), None);
    }

    /// Copies the replica of `lp`, if there is one, and asks its owner to check that.
    fn read_replica(&mut self, lp: u32) -> Option<MailedState<M>> {
        let (state, version) = self.replicas.get(lp, self.event.moment())?;
        let _muted = Spool::enter(None);
        self.post.counts.replica_reads += 1;
        let signal = Signal::Read { attempt: self.post.borrower.attempt, lp, version };
        self.post.send(self.post.placement.partition(lp), signal, Some(self.event), None);
        Some(Box::new(StateCopy::of(state)))
    }

    /// Waits until every request has been granted, or aborts the event.
    #[inline(never)]
    fn wait(&mut self) {
        if self.post.borrower.outstanding == 0 && !self.post.borrower.is_aborted {
            return;
        }
        self.post.borrower.has_waited = true;
        let (worker, start, mut granted) = (self.worker, Instant::now(), 0);
        let mut backoff = Backoff::new(worker.phase.setup.workers);
        while self.post.borrower.outstanding > 0 && !self.post.borrower.is_aborted {
            self.post.flush(worker);
            worker.heartbeat().beat();
            worker.phase.exchange(true);
            while self.post.borrower.loans[granted].state.is_some() {
                granted += 1;
            }
            let lender = self.post.placement.partition(self.post.borrower.loans[granted].lp);
            worker.scheduler.assist(lender, worker);
            if !self.post.status().has_mail() {
                backoff.wait();
            }
            self.post.collect(worker, &mut self.history.cancellations);
            // A lender drops a request that lies beyond a cut.
            let must_give_way = !self.post.limit.admits(self.event) || worker.phase.is_over();
            self.post.borrower.is_aborted |= must_give_way || !self.lend_copies();
        }
        self.post.flush(worker);
        self.post.counts.waiting_nanoseconds += start.elapsed().as_nanos() as u64;
        if self.post.borrower.is_aborted {
            self.abort();
        }
    }

    /// Grants the requests that need no rollback and no LP of this event. Returns false if an earlier
    /// event is waiting for more than that.
    fn lend_copies(&mut self) -> bool {
        while let Some(request) = self.post.lender.requests.front() {
            let is_earlier = request.precedes(self.event, self.post.borrower.attempt);
            // A later peek would leave its LP ahead of this event, and could abort it again and again.
            let is_retry = self.post.borrower.aborted == Some(self.event.key);
            let slot = self.post.placement.slot(request.lp);
            let may_copy = request.access == Access::Peek
                && !M::has_fixed_addresses()
                && (is_earlier || !is_retry)
                && self.post.limit.admits(&request.visitor)
                && self.neighbours.contacts.iter().all(|contact| contact.slot as usize != slot);
            let Some((lp, timers)) = self.neighbours.get(slot).filter(|_| may_copy) else {
                return !is_earlier;
            };
            match self.history.version(lp, &request.visitor) {
                Version::Overwritten => return !is_earlier,
                version => self.post.grant_first((lp, timers), self.history, Some(version)),
            }
        }
        true
    }
}

impl<M: Model> Host<M> for Visitor<'_, '_, M> {
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        match self.reach(lp, access) {
            Some(slot) => &mut self.neighbours.get(slot).expect("it has just been reached").0.state,
            None => self.borrowed(lp),
        }
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Few<&mut M::State> {
        self.post.borrower.versions.clear();
        let mut are_all_near = true;
        for &lp in lps {
            are_all_near &= self.reach(lp, access).is_some();
        }
        if are_all_near {
            return self.neighbours.states_in_order(lps);
        }
        self.wait();
        let (placement, own) = (self.post.placement, self.post.partition);
        let mut near = Few::from_slice(lps);
        near.retain(|lp| placement.partition(*lp) == own);
        let Borrower { loans, versions, .. } = &mut self.post.borrower;
        let far = loans.iter_mut().filter_map(|loan| Some((loan.lp, &mut ***loan.state.as_mut()?)));
        let earlier = versions.iter_mut().map(|(lp, state)| (*lp, &mut **state));
        // An earlier version comes last, and so takes the place of the present state.
        select(lps, &mut self.neighbours.states(&near).chain(far).chain(earlier))
    }

    #[inline(always)]
    fn finish(&mut self, model: &M) {
        self.has_finished_other = self.neighbours.mark_done(model);
        if !self.needs_finish {
            return;
        }
        self.post.borrower.versions.clear();
        for loan in self.post.borrower.loans.iter_mut().filter(|it| it.access == Access::Visit) {
            loan.is_done = loan.state.as_ref().is_some_and(|state| model.is_done(state));
        }
    }

    #[inline(always)]
    fn timers(&mut self) -> &mut Timers<M> {
        self.neighbours.timers()
    }
}
