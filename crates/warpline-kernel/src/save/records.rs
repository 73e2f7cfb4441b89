//! The stream inside the blocks: a record for the header, for each LP and for each pending event.

use std::io::{self, Read};

use super::blocks::invalid;
use crate::Model;
use crate::engine::Lp;
use crate::model::Counters;
use crate::portable::{Codec, Garbled, take_bytes};
use crate::time::{Envelope, Key};

/// A kind (1 byte), an LP (4) and the length of the body (8).
const HEAD_BYTES: usize = 13;

pub(super) const HEADER: u8 = 0;
pub(super) const LP: u8 = 1;
pub(super) const EVENT: u8 = 2;

pub(super) struct Record<'a> {
    pub(super) kind: u8,
    pub(super) lp: u32,
    pub(super) body: &'a [u8],
}

/// Appends a record whose body `fill` appends.
pub(super) fn put(
    (kind, lp): (u8, u32),
    bytes: &mut Vec<u8>,
    fill: impl FnOnce(&mut Vec<u8>) -> Result<(), Garbled>,
) -> Result<(), Garbled> {
    bytes.push(kind);
    bytes.extend_from_slice(&lp.to_le_bytes());
    bytes.extend_from_slice(&[0; 8]);
    let start = bytes.len();
    fill(bytes)?;
    let length = (bytes.len() - start) as u64;
    bytes[start - 8..start].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

/// Takes a whole record off the front of `bytes`.
pub(super) fn take<'a>(bytes: &mut &'a [u8]) -> Option<Record<'a>> {
    let [kind, a, b, c, d, length @ ..] = take_bytes::<HEAD_BYTES>(bytes).ok()?;
    let body = bytes.split_off(..usize::try_from(u64::from_le_bytes(length)).ok()?)?;
    Some(Record { kind, lp: u32::from_le_bytes([a, b, c, d]), body })
}

/// Replaces `bytes` by the stream's next record, or by nothing at its end. It takes memory only as
/// the bytes arrive.
pub(super) fn read(stream: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.clear();
    stream.by_ref().take(HEAD_BYTES as u64).read_to_end(bytes)?;
    let length = bytes.last_chunk().map_or(0, |length| u64::from_le_bytes(*length));
    stream.take(length).read_to_end(bytes)?;
    let is_whole = bytes.is_empty() || take(&mut &bytes[..]).is_some();
    if is_whole { Ok(()) } else { Err(invalid("it is corrupt: a record is cut short")) }
}

/// An LP with all that is kept of it.
pub(super) struct Saved<M: Model> {
    pub(super) lp: Lp<M>,
    pub(super) is_done: bool,
    /// Its part of the digest.
    pub(super) hash: u64,
}

fn put_words(words: [u64; 3], bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
}

fn take_words(bytes: &mut &[u8]) -> Result<[u64; 3], Garbled> {
    let words = take_bytes::<24>(bytes)?;
    Ok([0, 1, 2].map(|index| u64::from_le_bytes(words.as_chunks().0[index])))
}

/// A value that does not use up its record was written from another type.
fn last<T>(value: T, rest: &[u8]) -> Result<T, Garbled> {
    if rest.is_empty() { Ok(value) } else { Err(Garbled(postcard::Error::DeserializeBadEncoding)) }
}

/// Some types can be written but not read, so each record is read back before the save counts.
impl<M: Model> Codec<M> {
    pub(super) fn put_lp(
        &self,
        (id, lp, is_done, hash): (u32, &Lp<M>, bool, u64),
        bytes: &mut Vec<u8>,
    ) -> Result<(), Garbled> {
        let body = bytes.len() + HEAD_BYTES;
        put((LP, id), bytes, |bytes| {
            put_words([lp.counters.random, lp.counters.sent, hash], bytes);
            bytes.push(is_done.into());
            (self.states.put)(&lp.state, bytes)
        })?;
        self.take_lp(&bytes[body..]).map(drop)
    }

    pub(super) fn take_lp(&self, mut body: &[u8]) -> Result<Saved<M>, Garbled> {
        let ([random, sent, hash], [is_done]) = (take_words(&mut body)?, take_bytes(&mut body)?);
        let lp = Lp::new((self.states.take)(&mut body)?, Counters { random, sent });
        last(Saved { lp, is_done: is_done != 0, hash }, body)
    }

    pub(super) fn put_event(
        &self,
        envelope: &Envelope<M>,
        bytes: &mut Vec<u8>,
    ) -> Result<(), Garbled> {
        let body = bytes.len() + HEAD_BYTES;
        put((EVENT, envelope.to), bytes, |bytes| {
            put_words(envelope.key.words(), bytes);
            (self.events.put)(&envelope.event, bytes)
        })?;
        self.take_event(envelope.to, &bytes[body..]).map(drop)
    }

    pub(super) fn take_event(&self, to: u32, mut body: &[u8]) -> Result<Envelope<M>, Garbled> {
        let key = Key::from_words(take_words(&mut body)?);
        let event = (self.events.take)(&mut body)?;
        last(Envelope { key, to, incarnation: 0, event }, body)
    }
}
