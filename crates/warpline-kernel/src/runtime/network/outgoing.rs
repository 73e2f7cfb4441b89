//! What a rank has yet to send: for each other rank, one stream of sections.
//!
//! A section is its kind (1 byte), an argument (4), the length of its body (8), and the body. The
//! stream is cut into packets anywhere, so nothing is too large to send.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_utils::CachePadded;

use crate::runtime::threads::lock;

pub(super) const SECTION_HEADER_BYTES: usize = 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Mail for the partition that the argument names, preceded by the epoch to wake it in, or 0 (8
    /// bytes).
    Mail,
    /// A message of the [collectives](super::collectives).
    Collective,
    /// The sections that follow belong to the round that the argument names: see [`super::rounds`].
    Round,
    /// The combined reports of a subtree of ranks, sent to its parent.
    Report,
    /// The combined reports of all ranks, sent down the tree.
    Outcome,
    /// The last section of a run, with the sender's failure if it had one.
    Goodbye,
}

impl Kind {
    pub(super) const ALL: [Self; 6] = {
        use Kind::*;
        [Mail, Collective, Round, Report, Outcome, Goodbye]
    };
}

fn header(kind: Kind, argument: u32, length: usize) -> [u8; SECTION_HEADER_BYTES] {
    let mut header = [kind as u8; SECTION_HEADER_BYTES];
    header[1..5].copy_from_slice(&argument.to_le_bytes());
    header[5..].copy_from_slice(&(length as u64).to_le_bytes());
    header
}

#[derive(Default)]
struct Stream {
    bytes: Vec<u8>,
    /// How many of `bytes` have been sent.
    sent: usize,
    round: u32,
    /// The round that the receiver has been told of.
    announced: u32,
    bytes_in_round: u64,
    is_closed: bool,
}

pub(super) struct Outgoing {
    streams: Box<[CachePadded<Mutex<Stream>>]>,
    /// A bit for each stream that may hold something. It only says which locks to take, and changes
    /// under the stream's lock, so accesses are `Relaxed`.
    waiting: Box<[AtomicU64]>,
}

impl Outgoing {
    pub(super) fn new(ranks: usize) -> Self {
        Self {
            streams: (0..ranks).map(|_| CachePadded::default()).collect(),
            waiting: (0..ranks.div_ceil(64)).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    pub(super) fn add(&self, to: usize, kind: Kind, body: &[u8]) {
        self.append(to, &[&header(kind, 0, body.len()), body], kind == Kind::Goodbye);
    }

    pub(super) fn add_mail(&self, to: usize, partition: u32, epoch: u64, mail: &[u8]) {
        let (epoch, length) = (epoch.to_le_bytes(), size_of::<u64>() + mail.len());
        self.append(to, &[&header(Kind::Mail, partition, length), &epoch, mail], false);
    }

    fn append(&self, to: usize, parts: &[&[u8]], is_last: bool) {
        let stream = &mut *lock(&self.streams[to]);
        if stream.is_closed {
            return;
        }
        stream.is_closed = is_last;
        if stream.bytes.is_empty() {
            self.waiting[to / 64].fetch_or(1 << (to % 64), Ordering::Relaxed);
        }
        if mem::replace(&mut stream.announced, stream.round) != stream.round {
            stream.bytes.extend_from_slice(&header(Kind::Round, stream.round, 0));
        }
        for part in parts {
            stream.bytes.extend_from_slice(part);
            stream.bytes_in_round += part.len() as u64;
        }
    }

    /// The number of unsent bytes for rank `to`.
    pub(super) fn len(&self, to: usize) -> usize {
        let stream = lock(&self.streams[to]);
        stream.bytes.len() - stream.sent
    }

    /// The ranks for which there are unsent bytes.
    pub(super) fn pending_ranks(&self) -> impl Iterator<Item = usize> {
        self.waiting.iter().enumerate().flat_map(|(index, word)| {
            let mut bits = word.load(Ordering::Relaxed);
            std::iter::from_fn(move || {
                let bit = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
                bits &= bits - 1;
                Some(index * 64 + bit)
            })
        })
    }

    /// Builds a packet of `head` and up to `most` unsent bytes for rank `to`. Returns `None` if
    /// there are none.
    pub(super) fn cut(&self, to: usize, head: &[u8], most: usize) -> Option<Vec<u8>> {
        let stream = &mut *lock(&self.streams[to]);
        let rest = &stream.bytes[stream.sent..];
        let body = Some(&rest[..rest.len().min(most)]).filter(|body| !body.is_empty())?;
        let packet = [head, body].concat();
        stream.sent += body.len();
        if stream.sent * 2 >= stream.bytes.len() {
            stream.bytes.drain(..mem::take(&mut stream.sent));
            stream.bytes.shrink_to((stream.bytes.len() * 2).max(most));
        }
        if stream.bytes.is_empty() {
            self.waiting[to / 64].fetch_and(!(1 << (to % 64)), Ordering::Relaxed);
        }
        Some(packet)
    }

    /// Starts the next round, and returns how many bytes were queued for each rank in the one that
    /// ends.
    pub(super) fn end_round(&self) -> Vec<u64> {
        let end = |stream: &CachePadded<Mutex<Stream>>| {
            let mut stream = lock(stream);
            stream.round = stream.round.wrapping_add(1);
            mem::take(&mut stream.bytes_in_round)
        };
        self.streams.iter().map(end).collect()
    }
}
