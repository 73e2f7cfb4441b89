//! The steps that ranks take together, outside the events: letters, gathering, and leaving.
//!
//! Every wait ends with an error if the rank that it waits for has left, and a rank that fails tells
//! all others. So no failure leaves a rank hanging.

use std::sync::atomic::Ordering;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::network::Wire;
use super::outgoing::Kind;
use super::{Network, Transport};
use crate::engine::threads::Backoff;
use crate::{Error, portable};

/// For the engine's own types, which always can be written, between ranks of one version.
pub(super) fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    portable::put(value, &mut bytes).expect("the engine's types are plain");
    bytes
}

pub(super) fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> T {
    portable::take(&mut bytes).expect("the ranks take the same steps")
}

/// Why a rank left before the run's end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Farewell {
    rank: usize,
    message: String,
    is_refusal: bool,
    /// Whether it has dropped the cluster.
    pub(super) is_for_good: bool,
}

impl Farewell {
    pub(super) fn of(rank: usize, error: &Error) -> Self {
        let (rank, message) = match error {
            Error::Rank { rank, message, .. } => (*rank, message.clone()),
            own => (rank, own.to_string()),
        };
        Self { rank, message, is_refusal: error.is_refusal(), is_for_good: false }
    }

    pub(super) fn for_good(rank: usize) -> Self {
        let message = "it left the cluster without starting this run".to_owned();
        Self { rank, message, is_refusal: true, is_for_good: true }
    }
}

impl From<Farewell> for Error {
    fn from(Farewell { rank, message, is_refusal, .. }: Farewell) -> Self {
        Self::Rank { rank, message, is_refusal }
    }
}

impl Network {
    fn wait<T>(&self, mut look: impl FnMut(&mut Wire) -> Option<T>) -> T {
        let mut backoff = Backoff::new(1);
        loop {
            if let Some(found) = look(&mut self.drive()) {
                return found;
            }
            backoff.wait();
        }
    }

    /// Waits while the way to `to` is full.
    pub(super) fn send_as(&self, kind: Kind, to: usize, letter: &[u8]) {
        self.outgoing.add(to, kind, letter);
        self.wait(|_| (self.outgoing.len(to) <= self.packet_bytes).then_some(()));
    }

    pub(crate) fn send(&self, to: usize, letter: &[u8]) {
        self.send_as(Kind::Talk, to, letter);
    }

    pub(crate) fn receive(&self, from: usize) -> Result<Vec<u8>, Error> {
        self.wait(|wire| match wire.peers[from].talk.pop_front() {
            Some(letter) => Some(Ok(letter)),
            None => wire.peers[from].has_left.then(|| Err(wire.failure(from))),
        })
    }

    /// The next letter of output from `from`, unless it has left, or has none and `waits` is not set.
    pub(super) fn receive_output(&self, from: usize, waits: bool) -> Option<Vec<u8>> {
        let letter = self.wait(|wire| {
            let peer = &mut wire.peers[from];
            (!waits || peer.has_left || !peer.output.is_empty()).then(|| peer.output.pop_front())
        })?;
        self.output_bytes.fetch_sub(letter.len(), Ordering::Relaxed);
        Some(letter)
    }

    /// On rank 0, every rank's `value`, in order. Elsewhere nothing.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
    ) -> Result<Vec<T>, Error> {
        if !self.is_root() {
            self.send(0, &encode(&value));
            return Ok(Vec::new());
        }
        let others = self.others().map(|rank| self.receive(rank).map(|letter| decode(&letter)));
        [Ok(value)].into_iter().chain(others).collect()
    }

    /// Rank 0's `value`, on every rank.
    pub(crate) fn broadcast<T: Serialize + DeserializeOwned>(
        &self,
        value: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        if !self.is_root() {
            return self.receive(0).map(|letter| decode(&letter));
        }
        let value = value();
        let letter = encode(&value);
        self.others().for_each(|rank| self.send(rank, &letter));
        Ok(value)
    }

    /// Every rank's `value`, folded in order, on every rank. None returns before all have called.
    pub(crate) fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
        combine: impl FnMut(T, T) -> T,
    ) -> Result<T, Error> {
        let all = self.gather(value)?;
        self.broadcast(|| all.into_iter().reduce(combine).expect("rank 0 has its own"))
    }

    /// Tells the others that this rank has failed, ahead of [`close`](Self::close).
    pub(super) fn give_up(&self, error: &Error) {
        self.say_goodbye(Some(Farewell::of(self.rank, error)));
    }

    /// Only the first goodbye counts.
    fn say_goodbye(&self, failure: Option<Farewell>) {
        self.drive().is_leaving = true;
        let letter = encode(&failure);
        self.others().for_each(|rank| self.outgoing.add(rank, Kind::Goodbye, &letter));
    }

    /// Waits until all ranks have left and nothing is in flight. Returns the others' failures.
    pub(super) fn close(&self, failure: Option<Farewell>) -> (Box<dyn Transport>, Vec<Farewell>) {
        self.say_goodbye(failure);
        self.wait(|wire| {
            let have_left = self.others().all(|rank| wire.peers[rank].has_left);
            let transport =
                wire.transport.take_if(|transport| transport.is_flushed() && have_left)?;
            Some((transport, std::mem::take(&mut wire.failures)))
        })
    }
}

impl Wire {
    fn failure(&self, rank: usize) -> Error {
        let early = || Farewell::of(rank, &Error::invalid("its run", "ended before the others"));
        self.failures.first().cloned().unwrap_or_else(early).into()
    }
}
