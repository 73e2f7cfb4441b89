//! A handler that can wait for another LP's state in the middle of an event.
//!
//! It runs on a stack of its own. To ask for states it switches back to its worker, which may run
//! other events until they have come. Everything passes between the two by value.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::io;
use std::marker::PhantomData;
use std::mem;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

use super::{Access, Host, select};
use crate::Model;
use crate::engine::Executor;
use crate::fault::{self, Unwound};
use crate::model::{Counters, Effects};
use crate::time::Envelope;

/// As much as a main thread has. Only the pages that are used take memory.
const STACK_BYTES: usize = 8 << 20;

/// Another LP's state, taken out of its slot for the rest of an event.
pub(crate) struct Loan<M: Model> {
    pub(crate) lp: u32,
    pub(crate) access: Access,
    pub(crate) state: Box<M::State>,
    pub(crate) is_done: bool,
}

/// What the handler holds and wants. It changes sides at every switch.
pub(crate) struct Wallet<M: Model> {
    pub(crate) loans: BTreeMap<u32, Loan<M>>,
    /// The LPs that the handler waits for, and how it wants them.
    pub(crate) wanted: Vec<u32>,
    pub(crate) access: Access,
    /// A copy of the event, from its first wait on.
    pub(crate) envelope: Option<Box<Envelope<M>>>,
    /// The calls' targets, counted.
    pub(crate) visits: u64,
    is_aborted: bool,
}

/// The event and its own LP. The handler has them from start to finish. It is boxed, as is all
/// that changes hands here, since an event or a state may be large.
pub(crate) struct Job<M: Model> {
    pub(crate) envelope: Box<Envelope<M>>,
    pub(crate) state: Box<M::State>,
    pub(crate) counters: Counters,
}

enum Order<M: Model> {
    Start(Job<M>, Effects<M>),
    Resume,
}

enum Answer<M: Model> {
    Waiting,
    Finished(Job<M>, Effects<M>, Result<bool, Box<Unwound>>),
}

type Input<M> = (Order<M>, Box<Wallet<M>>);
type Output<M> = (Answer<M>, Box<Wallet<M>>);

/// How far a handler has come.
pub(crate) enum Step<M: Model> {
    /// It needs the wallet's `wanted`.
    Waiting,
    /// It has returned, and says whether its LP is done, or it has unwound.
    Finished(Job<M>, Result<bool, Box<Unwound>>),
}

/// A stack for one event after another. It cannot leave its thread.
pub(crate) struct Activation<'a, M: Model> {
    coroutine: Coroutine<Input<M>, Output<M>, (), DefaultStack>,
    wallet: Option<Box<Wallet<M>>>,
    /// What the last finished handler asked for.
    pub(crate) effects: Effects<M>,
    borrows: PhantomData<Executor<'a, M>>,
}

impl<'a, M: Model> Activation<'a, M> {
    pub(crate) fn new(mut executor: Executor<'a, M>) -> io::Result<Self> {
        let serve = move |yielder: &Yielder<Input<M>, Output<M>>, mut input: Input<M>| {
            while let (Order::Start(mut job, effects), wallet) = input {
                executor.effects = effects;
                let mut host = Borrower { yielder, wallet: Some(wallet), envelope: &job.envelope };
                let fate = executor.run::<Self>(
                    &mut job.state,
                    &mut job.counters,
                    &job.envelope,
                    &mut host,
                );
                // Without its wallet, the stack is being dropped in the middle of a wait.
                let Some(wallet) = host.wallet else { return };
                let effects = mem::replace(&mut executor.effects, Effects::new());
                input = yielder.suspend((Answer::Finished(job, effects, fate), wallet));
            }
        };
        let stack = DefaultStack::new(STACK_BYTES)?;
        // SAFETY: the closure borrows only what `executor` does, for `'a`, and `Self` cannot outlive `'a`.
        let coroutine = unsafe { Coroutine::with_stack_unchecked(stack, serve) };
        let (loans, wanted) = (BTreeMap::new(), Vec::new());
        let wallet = Wallet {
            loans,
            wanted,
            access: Access::Peek,
            envelope: None,
            visits: 0,
            is_aborted: false,
        };
        Ok(Self {
            coroutine,
            wallet: Some(Box::new(wallet)),
            effects: Effects::new(),
            borrows: PhantomData,
        })
    }

    pub(crate) fn wallet(&mut self) -> &mut Wallet<M> {
        self.wallet.as_mut().expect("the wallet comes back with every switch")
    }

    /// The event, while its handler waits.
    pub(crate) fn waiting_event(&self) -> Option<&Envelope<M>> {
        self.wallet.as_ref()?.envelope.as_deref()
    }

    pub(crate) fn start(&mut self, job: Job<M>) -> Step<M> {
        self.wallet().is_aborted = false;
        let effects = mem::replace(&mut self.effects, Effects::new());
        self.switch(Order::Start(job, effects))
    }

    /// Goes on, once the wallet holds all that was wanted.
    pub(crate) fn resume(&mut self) -> Step<M> {
        self.switch(Order::Resume)
    }

    /// Unwinds the waiting handler. It finishes as [`Unwound::Aborted`], even if it catches that.
    pub(crate) fn abort(&mut self) -> Step<M> {
        self.wallet().is_aborted = true;
        match self.resume() {
            Step::Finished(job, _) => Step::Finished(job, Err(Box::new(Unwound::Aborted))),
            Step::Waiting => unreachable!("an aborted handler never waits"),
        }
    }

    fn switch(&mut self, order: Order<M>) -> Step<M> {
        let wallet = self.wallet.take().expect("the wallet comes back with every switch");
        let (answer, wallet) =
            self.coroutine.resume((order, wallet)).as_yield().expect("orders come in turn");
        self.wallet = Some(wallet);
        let Answer::Finished(job, effects, fate) = answer else { return Step::Waiting };
        self.effects = effects;
        Step::Finished(job, fate)
    }
}

impl<M: Model> Drop for Activation<'_, M> {
    fn drop(&mut self) {
        // Only a failed run drops a waiting handler.
        if self.waiting_event().is_some() {
            self.abort();
        }
        // Ending the loop is much faster than unwinding it.
        if let Some(wallet) = self.wallet.take() {
            self.coroutine.resume((Order::Resume, wallet));
        }
    }
}

/// The handler's side.
struct Borrower<'a, M: Model> {
    yielder: &'a Yielder<Input<M>, Output<M>>,
    wallet: Option<Box<Wallet<M>>>,
    envelope: &'a Envelope<M>,
}

impl<M: Model> Borrower<'_, M> {
    fn borrow(&mut self, lps: &[u32], access: Access) -> &mut BTreeMap<u32, Loan<M>> {
        let wallet = self.wallet.as_mut().expect("the handler has the wallet");
        wallet.visits += lps.len() as u64;
        if !wallet.is_aborted {
            let loans = &wallet.loans;
            let is_missing = |lp: &&u32| loans.get(lp).is_none_or(|loan| loan.access < access);
            wallet.wanted.extend(lps.iter().filter(is_missing));
            wallet.access = access;
        }
        if !wallet.is_aborted && !wallet.wanted.is_empty() {
            wallet.envelope.get_or_insert_with(|| Box::new(self.envelope.clone()));
            self.wallet =
                self.wallet.take().map(|wallet| self.yielder.suspend((Answer::Waiting, wallet)).1);
        }
        match &mut self.wallet {
            Some(wallet) if !wallet.is_aborted => &mut wallet.loans,
            _ => fault::abort(),
        }
    }
}

impl<M: Model> Host<M> for Borrower<'_, M> {
    fn one(&mut self, lp: u32, access: Access) -> &mut M::State {
        let loan = self.borrow(&[lp], access).get_mut(&lp);
        &mut loan.expect("the worker resumes a handler only with all that it wanted").state
    }

    fn many(&mut self, lps: &[u32], access: Access) -> Vec<&mut M::State> {
        let (first, last) =
            lps.iter().fold((u32::MAX, 0), |ends, &lp| (lp.min(ends.0), lp.max(ends.1)));
        select(
            lps,
            self.borrow(lps, access)
                .range_mut(first..=last)
                .map(|(&lp, loan)| (lp, &mut *loan.state)),
        )
    }

    fn finish(&mut self, model: &M) {
        let loans = self.wallet.iter_mut().flat_map(|wallet| wallet.loans.values_mut());
        for loan in loans.filter(|loan| loan.access == Access::Visit) {
            loan.is_done = model.is_done(&loan.state);
        }
    }
}
