//! What partitions send each other, in memory and as bytes.

use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam_utils::CachePadded;

use super::Cut;
use crate::model::copy::StateCopy;
use crate::model::portable::{Codec, CodecError, put, take, take_bytes};
use crate::model::{Access, Envelope, Model, Moment};
use crate::runtime::Bookable;
use crate::runtime::booking::Booking;
use crate::runtime::gvt::Status;
use crate::runtime::threads::Backoff;
use crate::state::{Cancellation, Update};

/// A copy of a state, or one that is lent, or what stands in for that.
pub(super) type MailedState<M> = Box<StateCopy<<M as Model>::State>>;

/// What has become of a borrowed state.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Change {
    Unchanged,
    Changed {
        is_done: bool,
    },
    /// The handler unwound, and may have left it half changed.
    Spoiled,
}

/// All mail but events.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) enum Signal {
    Cancel(Cancellation),
    /// With the event at which the epoch is cut.
    Cut(Cut),
    /// With the last event that made one of the sender's LPs done.
    Finish,
    /// With the visiting event.
    Request {
        attempt: u64,
        lp: u32,
        access: Access,
    },
    /// With the state. `entry` stands for the visit in the lender's log, unless the state is a copy.
    Grant {
        attempt: u64,
        lp: u32,
        access: Access,
        entry: Option<u32>,
    },
    /// With the event that has read this version of the replica of `lp`.
    Read {
        attempt: u64,
        lp: u32,
        version: u64,
    },
    /// That was the wrong version.
    Reject {
        lp: u32,
        reader: Moment,
    },
    /// Only between ranks: an [`Update`], with its state if it has one.
    Update {
        lp: u32,
        version: u64,
        moment: Moment,
    },
    /// The attempt is to give up, and to return what it has borrowed.
    Recall {
        attempt: u64,
    },
    /// With the state.
    Return {
        lp: u32,
        entry: u32,
        change: Change,
    },
}

pub(super) struct Message<M: Model> {
    pub(super) signal: Signal,
    pub(super) event: Option<Box<Envelope<M>>>,
    pub(super) state: Option<MailedState<M>>,
}

/// A receiver takes the events first, so an anti-message never overtakes its event.
pub(super) struct Mail<M: Model> {
    pub(super) events: Vec<Envelope<M>>,
    pub(super) messages: Vec<Message<M>>,
    /// These can wait, and wake nobody.
    pub(super) updates: Vec<Update<M>>,
    /// Committed events that go back to be [dropped](super::fossils). They wake nobody, and stay in the process.
    pub(super) fossils: Vec<M::Event>,
}

const EVENT: u8 = 0;
const MESSAGE: u8 = 1;

impl<M: Model> Mail<M> {
    pub(super) fn new() -> Self {
        Self { events: Vec::new(), messages: Vec::new(), updates: Vec::new(), fossils: Vec::new() }
    }

    /// Moves all of `other` to the end of this.
    #[inline(never)]
    pub(super) fn append(&mut self, other: &mut Self) {
        if self.events.is_empty() {
            std::mem::swap(&mut self.events, &mut other.events);
        } else {
            self.events.append(&mut other.events);
        }
        if !other.messages.is_empty() {
            self.messages.append(&mut other.messages);
        }
        if !other.updates.is_empty() {
            self.updates.append(&mut other.updates);
        }
        if !other.fossils.is_empty() {
            self.fossils.append(&mut std::mem::take(&mut other.fossils));
        }
    }

    /// Appends all to `bytes`, for another rank, and leaves this empty.
    #[cold]
    pub(super) fn encode(
        &mut self,
        codec: &Codec<M>,
        bytes: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        for event in &self.events {
            bytes.push(EVENT);
            codec.put_envelope(event, bytes)?;
        }
        for Update { lp, version, moment, state } in self.updates.drain(..) {
            let (signal, state) = (Signal::Update { lp, version, moment }, state.map(Box::new));
            self.messages.push(Message { signal, event: None, state });
        }
        for Message { signal, event, state } in &self.messages {
            signal.encode(event.is_some(), state.is_some(), bytes)?;
            event.iter().try_for_each(|event| codec.put_envelope(event, bytes))?;
            state.iter().try_for_each(|state| (codec.states.put)(state, bytes))?;
        }
        self.events.clear();
        self.messages.clear();
        Ok(())
    }

    /// Adds what another rank has encoded.
    #[cold]
    pub(super) fn decode(&mut self, codec: &Codec<M>, mut bytes: &[u8]) -> Result<(), CodecError> {
        let bytes = &mut bytes;
        while !bytes.is_empty() {
            let Some((signal, has_event, has_state)) = Signal::decode(bytes)? else {
                self.events.push(codec.take_envelope(bytes)?);
                continue;
            };
            let event = if has_event { Some(Box::new(codec.take_envelope(bytes)?)) } else { None };
            let state =
                if has_state { Some(Box::new((codec.states.take)(bytes)?.into())) } else { None };
            self.messages.push(Message { signal, event, state });
        }
        Ok(())
    }
}

impl Signal {
    fn encode(
        &self,
        has_event: bool,
        has_state: bool,
        bytes: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        put(&(MESSAGE, self, has_event, has_state), bytes)
    }

    /// Returns nothing if an event follows.
    fn decode(bytes: &mut &[u8]) -> Result<Option<(Self, bool, bool)>, CodecError> {
        match take_bytes(bytes)? {
            [EVENT] => Ok(None),
            [MESSAGE] => take(bytes).map(Some),
            // A value before this one read other bytes than it had written.
            _ => Err(CodecError(postcard::Error::DeserializeBadEncoding)),
        }
    }
}

/// A partition's incoming mail, from all senders. Posting events touches one cache line. It holds memory only for
/// what is sent, however many partitions there are.
#[repr(C, align(128))]
pub(crate) struct Mailbox<M: Model> {
    pub(crate) status: Status,
    /// For the [throttle](super::throttle). It guards no data, so it is `Relaxed`.
    pub(super) clock: AtomicU64,
    mail: Bookable<Mail<M>>,
    /// Whether a handler waits for this mail to be read. It only ends a slice early, so it is `Relaxed`.
    /// It is read after each event, so it keeps out of the line that senders write.
    pub(super) has_request: CachePadded<AtomicBool>,
}

impl<M: Model> Mailbox<M> {
    pub(crate) fn new() -> Self {
        Self {
            status: Status::default(),
            has_request: CachePadded::default(),
            clock: AtomicU64::new(0),
            mail: Bookable::new(Mail::new()),
        }
    }

    /// It is held only to move a batch.
    #[inline]
    pub(super) fn lock(&self, workers: usize) -> Booking<'_, Mail<M>> {
        let mut backoff = None;
        loop {
            match self.mail.book() {
                Some(mail) => return mail,
                None => backoff.get_or_insert_with(|| Backoff::new(workers)).wait(),
            }
        }
    }
}
