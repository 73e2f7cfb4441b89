//! Receiving: reassembles the sections that another rank sent, and holds each partition's mail.

use std::mem;
use std::sync::Mutex;

use super::outgoing::{Kind, SECTION_HEADER_BYTES};
use crate::runtime::threads::lock;

pub(super) struct Section<'a> {
    pub(super) kind: Kind,
    pub(super) argument: u32,
    pub(super) round: u32,
    pub(super) body: &'a [u8],
}

#[derive(Default)]
pub(super) struct Incoming {
    /// The bytes of a section that has only partly arrived.
    partial: Vec<u8>,
    round: u32,
}

impl Incoming {
    /// Adds `bytes` to the stream, and passes on each section that they complete.
    pub(super) fn absorb(&mut self, bytes: &[u8], mut deliver: impl FnMut(Section<'_>)) {
        let mut joined = mem::take(&mut self.partial);
        if !joined.is_empty() {
            joined.extend_from_slice(bytes);
        }
        let mut rest = if joined.is_empty() { bytes } else { &joined };
        while let Some((header, after)) = rest.split_first_chunk::<SECTION_HEADER_BYTES>() {
            let [kind, a, b, c, d, length @ ..] = *header;
            let Some((body, after)) = after.split_at_checked(u64::from_le_bytes(length) as usize)
            else {
                break;
            };
            rest = after;
            match (Kind::ALL[usize::from(kind)], u32::from_le_bytes([a, b, c, d])) {
                (Kind::Round, round) => self.round = round,
                (kind, argument) => deliver(Section { kind, argument, round: self.round, body }),
            }
        }
        self.partial = if rest.len() == joined.len() && rest.as_ptr() == joined.as_ptr() {
            joined
        } else {
            rest.to_vec()
        };
    }
}

/// The mail from other ranks for one partition.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Inbox(Mutex<Vec<u8>>);

impl Inbox {
    pub(super) fn add(&self, mail: &[u8]) {
        lock(&self.0).extend_from_slice(mail);
    }

    /// Takes all mail, by swapping buffers with `empty`.
    pub(super) fn take(&self, empty: &mut Vec<u8>) {
        mem::swap(&mut *lock(&self.0), empty);
    }
}
