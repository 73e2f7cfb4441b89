//! A worker's messages to and from other ranks, as bytes.

use std::collections::VecDeque;

use super::post::{Message, Notice};
use super::rendezvous::{Request, Signal};
use crate::Model;
use crate::cross_state::Loan;
use crate::distributed::{Network, Parcel};
use crate::engine::Placement;
use crate::portable::{Codec, Garbled, put, take, take_bytes};

const EVENT: u8 = 0;
const ANTI: u8 = 1;
const REQUEST: u8 = 2;
const GRANT: u8 = 3;
const RETURN: u8 = 4;
const SEVER: u8 = 5;
const HALT: u8 = 6;
const FINISH: u8 = 7;

pub(super) struct Courier<'a, M: Model> {
    pub(super) network: &'a Network,
    codec: &'a Codec<M>,
    placement: &'a Placement,
    /// Among this rank's workers.
    seat: usize,
    parcel: Parcel,
    received: Vec<u8>,
    /// The first message that could not be written or read, which ends the run.
    pub(super) failure: Option<Garbled>,
}

impl<'a, M: Model> Courier<'a, M> {
    pub(super) fn new(
        (network, codec): (&'a Network, &'a Codec<M>),
        placement: &'a Placement,
        seat: usize,
    ) -> Self {
        let (parcel, received) = Default::default();
        Self { network, codec, placement, seat, parcel, received, failure: None }
    }

    /// The index of the route to `worker`: see [`Wiring`](super::post::Wiring).
    #[inline]
    pub(super) fn route(&self, worker: usize) -> usize {
        let own = self.placement.own();
        if own.contains(&worker) {
            worker - own.start
        } else {
            own.len() + self.network.rank_of(worker)
        }
    }

    /// Moves as many messages as there is room for from the front of `outbox`.
    #[inline(never)]
    pub(super) fn post(&mut self, rank: usize, outbox: &mut VecDeque<Message<M>>) {
        let (room, first) = (self.network.room(rank), self.network.workers_of(rank).start);
        while self.parcel.len() < room
            && let Some(message) = outbox.front()
        {
            // A rank's first worker takes its notices.
            let seat = message.addressee().map_or(0, |lp| self.placement.worker(lp) - first);
            if let Err(garbled) = put_message(self.codec, message, self.parcel.address(seat)) {
                // The message stays, and with it holds GVT back.
                (self.failure, self.parcel) = (Some(garbled), Parcel::default());
                return;
            }
            outbox.pop_front();
        }
        if self.parcel.len() > 0 {
            self.network.post(rank, &mut self.parcel);
        }
    }

    #[inline(never)]
    pub(super) fn collect(&mut self, inbox: &mut Vec<Message<M>>) {
        self.network.collect(self.seat, &mut self.received);
        let mut rest = &self.received[..];
        while !rest.is_empty() && self.failure.is_none() {
            match take_message(self.codec, &mut rest) {
                Ok(message) => inbox.push(message),
                Err(garbled) => self.failure = Some(garbled),
            }
        }
        self.received.clear();
    }
}

#[inline(always)]
fn put_message<M: Model>(
    codec: &Codec<M>,
    message: &Message<M>,
    bytes: &mut Vec<u8>,
) -> Result<(), Garbled> {
    let put_loan = |loan: &Loan<M>, bytes: &mut Vec<u8>| {
        put(&(loan.lp, loan.access, loan.is_done), bytes)?;
        (codec.states.put)(&loan.state, bytes)
    };
    match message {
        Message::Event(envelope) => {
            bytes.push(EVENT);
            codec.put_envelope(envelope, bytes)
        }
        Message::Anti(anti) => put(&(ANTI, anti), bytes),
        Message::Signal(signal) => match &**signal {
            Signal::Request(Request { envelope, attempt, target, access }) => {
                put(&(REQUEST, attempt, target, access), bytes)?;
                codec.put_envelope(envelope, bytes)
            }
            Signal::Grant { key, visitor, attempt, loan } => {
                put(&(GRANT, key, visitor, attempt), bytes).and_then(|()| put_loan(loan, bytes))
            }
            Signal::Return { key, loan, is_complete } => {
                put(&(RETURN, key, is_complete), bytes).and_then(|()| put_loan(loan, bytes))
            }
            Signal::Sever(sever) => put(&(SEVER, sever), bytes),
        },
        Message::Notice(notice) => match &**notice {
            Notice::Halt { worker, halting } => {
                put(&(HALT, worker, halting.as_ref().map(|halting| &halting.1)), bytes)?;
                halting.iter().try_for_each(|halting| codec.put_envelope(&halting.0, bytes))
            }
            Notice::Finish(envelope) => {
                bytes.push(FINISH);
                codec.put_envelope(envelope, bytes)
            }
        },
    }
}

#[inline(always)]
fn take_message<M: Model>(codec: &Codec<M>, bytes: &mut &[u8]) -> Result<Message<M>, Garbled> {
    let take_loan = |bytes: &mut &[u8]| {
        let (lp, access, is_done) = take(bytes)?;
        Ok(Loan { lp, access, is_done, state: Box::new((codec.states.take)(bytes)?) })
    };
    let signal = match take_bytes(bytes)? {
        [EVENT] => return codec.take_envelope(bytes).map(Message::Event),
        [ANTI] => return take(bytes).map(Message::Anti),
        [REQUEST] => {
            let (attempt, target, access) = take(bytes)?;
            let envelope = Box::new(codec.take_envelope(bytes)?);
            Signal::Request(Request { envelope, attempt, target, access })
        }
        [GRANT] => {
            let (key, visitor, attempt) = take(bytes)?;
            Signal::Grant { key, visitor, attempt, loan: take_loan(bytes)? }
        }
        [RETURN] => {
            let (key, is_complete) = take(bytes)?;
            Signal::Return { key, is_complete, loan: take_loan(bytes)? }
        }
        [SEVER] => Signal::Sever(take(bytes)?),
        [HALT] => {
            let (worker, halt): (_, Option<_>) = take(bytes)?;
            let halting = halt.map(|halt| Ok((codec.take_envelope(bytes)?, halt))).transpose()?;
            return Ok(Message::Notice(Box::new(Notice::Halt { worker, halting })));
        }
        [FINISH] => {
            return Ok(Message::Notice(Box::new(Notice::Finish(codec.take_envelope(bytes)?))));
        }
        // A value before this one read other bytes than it had written.
        _ => return Err(Garbled(postcard::Error::DeserializeBadEncoding)),
    };
    Ok(Message::Signal(Box::new(signal)))
}
