//! Putting a rank's stream of sections together again, and the workers' inboxes.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use super::outgoing::{Kind, SECTION_HEADER_BYTES};
use crate::engine::threads::lock;

pub(super) struct Section<'a> {
    pub(super) kind: Kind,
    pub(super) argument: u32,
    pub(super) epoch: u32,
    pub(super) body: &'a [u8],
}

#[derive(Default)]
pub(super) struct Incoming {
    /// The start of a section whose end has yet to come.
    partial: Vec<u8>,
    epoch: u32,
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
                (Kind::Epoch, epoch) => self.epoch = epoch,
                (kind, argument) => deliver(Section { kind, argument, epoch: self.epoch, body }),
            }
        }
        self.partial = if rest.len() == joined.len() && rest.as_ptr() == joined.as_ptr() {
            joined
        } else {
            rest.to_vec()
        };
    }
}

/// The mail from other ranks for one worker.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Inbox {
    bytes: Mutex<Vec<u8>>,
    /// It only says when to take the lock, and a GVT round orders it where that matters, so
    /// accesses are `Relaxed`.
    has_mail: AtomicBool,
}

impl Inbox {
    pub(super) fn add(&self, mail: &[u8]) {
        let mut bytes = lock(&self.bytes);
        bytes.extend_from_slice(mail);
        self.has_mail.store(true, Ordering::Relaxed);
    }

    /// Trades all mail for an `empty` buffer.
    #[inline]
    pub(super) fn take(&self, empty: &mut Vec<u8>) {
        if self.has_mail.load(Ordering::Relaxed) {
            let mut bytes = lock(&self.bytes);
            mem::swap(&mut *bytes, empty);
            self.has_mail.store(false, Ordering::Relaxed);
        }
    }
}
