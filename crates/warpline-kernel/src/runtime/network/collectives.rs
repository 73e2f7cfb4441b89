//! Blocking communication between ranks while the run is paused: messages, gather, broadcast and
//! reduce, and closing the connection.
//!
//! Every wait ends with an error if the rank that it waits for has left, and a rank that fails tells
//! all others. So no failure leaves a rank hanging.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::outgoing::Kind;
use super::{Connection, Network, Transport};
use crate::model::{Error, portable};
use crate::runtime::threads::Backoff;

/// Serialises one of the engine's own types, which cannot fail, for a rank of the same version.
pub(crate) fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    portable::put(value, &mut bytes).expect("the engine's types are plain");
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> T {
    portable::take(&mut bytes).expect("the ranks take the same steps")
}

/// Why a rank left before the run's end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RankFailure {
    rank: usize,
    message: String,
    is_refusal: bool,
    /// Whether the rank has dropped its `Cluster`, and so takes part in no later run.
    pub(crate) is_for_good: bool,
    /// Whether the rank has not left, but was given up for its silence. That is for good too.
    is_frozen: bool,
}

impl RankFailure {
    pub(crate) fn of(rank: usize, error: &Error) -> Self {
        let (rank, message) = match error {
            Error::Rank { rank, message, .. } => (*rank, message.clone()),
            own => (rank, own.to_string()),
        };
        Self { rank, message, is_refusal: error.is_refusal(), is_for_good: false, is_frozen: false }
    }

    pub(crate) fn for_good(rank: usize) -> Self {
        let message = "it left the cluster without starting this run".to_owned();
        Self { rank, message, is_refusal: true, is_for_good: true, is_frozen: false }
    }

    pub(super) fn frozen(rank: usize, timeout: Duration) -> Self {
        let message = format!(
            "it has given no sign of life for {} s, so it is frozen or cut off; if one step of the \
             model or of its output can take that long, raise the rank timeout",
            timeout.as_secs_f64()
        );
        Self { rank, message, is_refusal: false, is_for_good: true, is_frozen: true }
    }

    pub(crate) fn frozen_rank(&self) -> Option<usize> {
        self.is_frozen.then_some(self.rank)
    }
}

impl From<RankFailure> for Error {
    fn from(RankFailure { rank, message, is_refusal, .. }: RankFailure) -> Self {
        Self::Rank { rank, message, is_refusal }
    }
}

impl Network {
    fn wait<T>(&self, mut look: impl FnMut(&mut Connection) -> Option<T>) -> T {
        let mut backoff = Backoff::new(1);
        loop {
            if let Some(found) = look(&mut self.drive()) {
                return found;
            }
            backoff.wait();
        }
    }

    /// Queues `message` for rank `to`, and waits until at most one packet's worth is left unsent.
    pub(crate) fn send(&self, to: usize, message: &[u8]) {
        self.outgoing.add(to, Kind::Collective, message);
        self.wait(|_| (self.outgoing.len(to) <= self.packet_bytes).then_some(()));
    }

    pub(crate) fn receive(&self, from: usize) -> Result<Vec<u8>, Error> {
        self.wait(|connection| match connection.peers[from].messages.pop_front() {
            Some(message) => Some(Ok(message)),
            None => connection.peers[from].has_left.then(|| Err(connection.failure(from))),
        })
    }

    /// Returns every rank's `value` in rank order on rank 0, and an empty vector on the others.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
    ) -> Result<Vec<T>, Error> {
        if !self.is_root() {
            self.send(0, &encode(&value));
            return Ok(Vec::new());
        }
        let others = self.others().map(|rank| self.receive(rank).map(|message| decode(&message)));
        [Ok(value)].into_iter().chain(others).collect()
    }

    /// Rank 0's `value`, on every rank.
    pub(crate) fn broadcast<T: Serialize + DeserializeOwned>(
        &self,
        value: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        if !self.is_root() {
            return self.receive(0).map(|message| decode(&message));
        }
        let value = value();
        let message = encode(&value);
        self.others().for_each(|rank| self.send(rank, &message));
        Ok(value)
    }

    /// Combines all ranks' values in rank order, and returns the result on every rank. It is also a
    /// barrier.
    pub(crate) fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
        combine: impl FnMut(T, T) -> T,
    ) -> Result<T, Error> {
        let all = self.gather(value)?;
        self.broadcast(|| all.into_iter().reduce(combine).expect("rank 0 has its own"))
    }

    fn announce_leaving(&self, failure: Option<RankFailure>) {
        let mut connection = self.drive();
        connection.is_leaving = true;
        // The others must not wait for a frozen rank either.
        let message = encode(&connection.frozen_failure().cloned().or(failure));
        self.others().for_each(|rank| self.outgoing.add(rank, Kind::Goodbye, &message));
    }

    /// Waits until all ranks have left and nothing is in flight. Returns the others' failures.
    pub(crate) fn close(
        &self,
        failure: Option<RankFailure>,
    ) -> (Box<dyn Transport>, Vec<RankFailure>) {
        self.announce_leaving(failure);
        self.wait(|connection| {
            let have_left = self.others().all(|rank| connection.peers[rank].has_left);
            // What was sent to a frozen rank may never arrive.
            let is_broken = connection.frozen_failure().is_some();
            let transport = (connection.transport)
                .take_if(|transport| (transport.is_flushed() || is_broken) && have_left)?;
            Some((transport, std::mem::take(&mut connection.failures)))
        })
    }
}

impl Connection {
    fn failure(&self, rank: usize) -> Error {
        let early = || RankFailure::of(rank, &Error::invalid("its run", "ended before the others"));
        self.failures.first().cloned().unwrap_or_else(early).into()
    }
}
