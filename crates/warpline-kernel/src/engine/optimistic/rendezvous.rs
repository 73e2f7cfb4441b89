//! The rendezvous: lending an LP's state to an event of another LP.
//!
//! 1. The visitor's handler is suspended, and its worker sends a [`Request`] with the event's key.
//! 2. The target's worker takes the request in its turn among its events, so the target has been
//!    brought forward to that key; if it is past the key, it is rolled back. Its state is granted.
//! 3. The handler goes on. When it finishes, every state that it borrowed is returned.
//!
//! From grant to return, and for the visitor from its first wait on, an LP is *held*: whatever comes
//! for it is parked. If that is earlier than the holder, the holder is severed, and gives up all
//! that it has. So the earliest event in the run never waits on a later one for long, which rules
//! out deadlock and livelock. Between LPs of one worker the same steps follow each other at once.

use std::collections::VecDeque;

use super::post::Post;
use crate::Model;
use crate::cross_state::{Access, Loan};
use crate::engine::Lp;
use crate::history::{AntiMessage, Opened, Router, Saver, Sever};
use crate::time::{Envelope, Key, Moment};

/// The most stand-ins that are kept for reuse.
const STAND_INS: usize = 128;

pub(super) struct Request<M: Model> {
    /// The visiting event.
    pub(super) envelope: Box<Envelope<M>>,
    pub(super) attempt: u64,
    pub(super) target: u32,
    pub(super) access: Access,
}

pub(super) enum Signal<M: Model> {
    Request(Request<M>),
    Grant {
        key: Key,
        visitor: u32,
        attempt: u64,
        loan: Loan<M>,
    },
    /// If the event is not complete, the state must be restored.
    Return {
        key: Key,
        loan: Loan<M>,
        is_complete: bool,
    },
    Sever(Sever),
}

impl<M: Model> Signal<M> {
    /// The LP whose worker gets the signal, and the key that GVT must not pass meanwhile.
    pub(super) fn address(&self) -> (u32, Key) {
        match self {
            Self::Request(request) => (request.target, request.envelope.key),
            Self::Grant { key, visitor, .. } => (*visitor, *key),
            Self::Return { key, loan, .. } => (loan.lp, *key),
            Self::Sever(sever) => (sever.to, sever.key),
        }
    }
}

pub(super) enum Parked<M: Model> {
    Event(Box<Envelope<M>>),
    Request(Request<M>),
    /// These two are parked only if they undo one of the LP's entries.
    Anti(AntiMessage),
    Sever(Sever),
}

/// An LP whose state is out of its slot.
pub(super) struct Hold<M: Model, S: Saver<M>> {
    slot: usize,
    /// The event that has the state.
    pub(super) holder: Box<Envelope<M>>,
    pub(super) attempt: u64,
    /// Absent if the state is only read.
    pub(super) opened: Option<Opened<M, S>>,
    parked: Vec<Parked<M>>,
    /// The earliest of the holder and all that is parked.
    earliest: Moment,
    is_severed: bool,
}

/// A worker's held LPs, and the requests that wait for their turn.
pub(super) struct Desk<M: Model, S: Saver<M>> {
    slots: usize,
    holds: Vec<Hold<M, S>>,
    /// For each slot, its place in `holds` plus 1, or 0. Empty until the first hold.
    places: Vec<u32>,
    /// The earliest of all holds, unless one has ended since it was worked out.
    earliest: Option<Moment>,
    /// Earliest first.
    requests: VecDeque<Request<M>>,
    /// States that stand in a slot while its own is away, which keeps this safe Rust.
    stand_ins: Vec<Box<M::State>>,
    is_closed: bool,
}

impl<M: Model, S: Saver<M>> Desk<M, S> {
    pub(super) fn new(slots: usize) -> Self {
        let (holds, places, requests, stand_ins) =
            (Vec::new(), Vec::new(), VecDeque::new(), Vec::new());
        Self { slots, holds, places, earliest: None, requests, stand_ins, is_closed: false }
    }

    /// Serves no request from now on. The visitors' own workers abort them.
    pub(super) fn close(&mut self) {
        self.is_closed = true;
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(super) fn take_state(&mut self, lp: &mut Lp<M>) -> Box<M::State> {
        let mut state = self.stand_ins.pop().unwrap_or_else(|| Box::new(lp.state.clone()));
        std::mem::swap(&mut *state, &mut lp.state);
        state
    }

    pub(super) fn put_state(&mut self, lp: &mut Lp<M>, mut state: Box<M::State>) {
        std::mem::swap(&mut *state, &mut lp.state);
        self.stand_ins.extend((self.stand_ins.len() < STAND_INS).then_some(state));
    }

    #[inline]
    pub(super) fn is_held(&self, slot: usize) -> bool {
        self.places.get(slot).is_some_and(|&place| place > 0)
    }

    #[inline]
    pub(super) fn earliest_hold(&mut self) -> Moment {
        *self.earliest.get_or_insert_with(|| {
            self.holds.iter().map(|hold| hold.earliest).fold(Moment::NEVER, Moment::min)
        })
    }

    pub(super) fn hold(
        &mut self,
        slot: usize,
        holder: Box<Envelope<M>>,
        attempt: u64,
        opened: Option<Opened<M, S>>,
    ) {
        let earliest = holder.moment();
        self.earliest = self.earliest.map(|moment| moment.min(earliest));
        self.holds.push(Hold {
            slot,
            holder,
            attempt,
            opened,
            parked: Vec::new(),
            earliest,
            is_severed: false,
        });
        self.places.resize(self.slots, 0);
        self.places[slot] = self.holds.len() as u32;
    }

    /// Keeps `item` until the held LP is released, and hastens that if `item` comes first.
    pub(super) fn park(&mut self, slot: usize, item: Parked<M>, post: &mut Post<'_, M>) {
        let hold = &mut self.holds[self.places[slot] as usize - 1];
        let (key, comes_first) = match &item {
            Parked::Event(envelope) | Parked::Request(Request { envelope, .. }) => {
                (envelope.key, envelope.precedes(&hold.holder))
            }
            Parked::Anti(AntiMessage { key, .. }) | Parked::Sever(Sever { key, .. }) => {
                (*key, true)
            }
        };
        hold.earliest = hold.earliest.min(key.moment());
        self.earliest = self.earliest.map(|moment| moment.min(hold.earliest));
        hold.parked.push(item);
        if comes_first && !std::mem::replace(&mut hold.is_severed, true) {
            post.sever(Sever { key: hold.holder.key, to: hold.holder.to, attempt: hold.attempt });
        }
    }

    /// Ends a hold, and sends what was parked on its way again.
    pub(super) fn release(&mut self, slot: usize, post: &mut Post<'_, M>) -> Hold<M, S> {
        self.earliest = None;
        let place = std::mem::take(&mut self.places[slot]);
        let mut hold = self.holds.swap_remove(place as usize - 1);
        if let Some(moved) = self.holds.get(place as usize - 1) {
            self.places[moved.slot] = place;
        }
        for item in hold.parked.drain(..) {
            match item {
                Parked::Event(envelope) => post.requeue(*envelope),
                Parked::Request(request) => self.enqueue(request),
                Parked::Anti(anti) => post.cancel(anti),
                Parked::Sever(sever) => post.sever(sever),
            }
        }
        hold
    }

    pub(super) fn enqueue(&mut self, request: Request<M>) {
        let at = self.requests.partition_point(|other| !request.envelope.precedes(&other.envelope));
        self.requests.insert(at, request);
    }

    #[inline]
    pub(super) fn first_request(&self) -> Option<&Envelope<M>> {
        self.requests.front().map(|request| &*request.envelope)
    }

    pub(super) fn take_first_request(&mut self) -> Option<Request<M>> {
        self.requests.pop_front()
    }

    /// Forgets the severed attempt's requests that wait for their turn or for `slot`.
    pub(super) fn withdraw(&mut self, slot: usize, sever: &Sever) {
        let is_it = |request: &Request<M>| request.attempt == sever.attempt;
        self.requests.retain(|request| !is_it(request));
        if self.is_held(slot) {
            let parked = &mut self.holds[self.places[slot] as usize - 1].parked;
            parked.retain(|item| !matches!(item, Parked::Request(request) if is_it(request)));
        }
    }
}
