//! The stream inside the blocks: a record for the header, for each LP and for each pending event.

use std::io::{self, Read};

use super::blocks::invalid;
use crate::model::portable::{Codec, CodecError, take_bytes};
use crate::model::{Counters, Envelope, Key, Lp, Model, copy};

/// A kind (1 byte), an LP (4) and the length of the body (8).
const HEAD_BYTES: usize = 13;

pub(in crate::run) const HEADER: u8 = 0;
pub(in crate::run) const LP: u8 = 1;
pub(in crate::run) const EVENT: u8 = 2;
/// A pending timer, with the body of an event. Format version 1 has none.
pub(in crate::run) const TIMER: u8 = 3;

pub(in crate::run) struct Record<'a> {
    pub(in crate::run) kind: u8,
    pub(in crate::run) lp: u32,
    pub(in crate::run) body: &'a [u8],
}

/// Appends a record whose body `fill` appends.
pub(in crate::run) fn put(
    (kind, lp): (u8, u32),
    bytes: &mut Vec<u8>,
    fill: &dyn Fn(&mut Vec<u8>) -> Result<(), CodecError>,
) -> Result<(), CodecError> {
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
pub(in crate::run) fn take<'a>(bytes: &mut &'a [u8]) -> Option<Record<'a>> {
    let [kind, a, b, c, d, length @ ..] = take_bytes::<HEAD_BYTES>(bytes).ok()?;
    let body = bytes.split_off(..usize::try_from(u64::from_le_bytes(length)).ok()?)?;
    Some(Record { kind, lp: u32::from_le_bytes([a, b, c, d]), body })
}

/// Reads the stream's next record into `bytes`, which is left empty at the end of the stream. The
/// buffer grows only as data arrives, so a corrupt length cannot cause a huge allocation.
pub(in crate::run) fn read(stream: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.clear();
    stream.by_ref().take(HEAD_BYTES as u64).read_to_end(bytes)?;
    let length = bytes.last_chunk().map_or(0, |length| u64::from_le_bytes(*length));
    stream.take(length).read_to_end(bytes)?;
    let is_whole = bytes.is_empty() || take(&mut &bytes[..]).is_some();
    if is_whole { Ok(()) } else { Err(invalid("it is corrupt: a record is cut short")) }
}

/// The contents of an LP's record.
pub(in crate::run) struct Saved<M: Model> {
    pub(in crate::run) lp: Lp<M>,
    pub(in crate::run) is_done: bool,
    /// Its part of the digest.
    pub(in crate::run) hash: u64,
}

fn put_words(words: [u64; 3], bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
}

fn take_words(bytes: &mut &[u8]) -> Result<[u64; 3], CodecError> {
    let words = take_bytes::<24>(bytes)?;
    Ok([0, 1, 2].map(|index| u64::from_le_bytes(words.as_chunks().0[index])))
}

/// Returns `value` if no bytes are left. Leftover bytes mean that the record was written from
/// another type.
fn last<T>(value: T, rest: &[u8]) -> Result<T, CodecError> {
    if rest.is_empty() {
        Ok(value)
    } else {
        Err(CodecError(postcard::Error::DeserializeBadEncoding))
    }
}

/// Some types can be written but not read, so each record is read back before the save counts.
impl<M: Model> Codec<M> {
    pub(in crate::run) fn put_lp(
        &self,
        (id, lp, is_done, hash): (u32, &Lp<M>, bool, u64),
        bytes: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let body = bytes.len() + HEAD_BYTES;
        put((LP, id), bytes, &|bytes| {
            put_words([lp.counters.random, lp.counters.sent, hash], bytes);
            bytes.push(is_done.into());
            (self.states.put)(&lp.state, bytes)
        })?;
        self.take_lp(&bytes[body..]).map(copy::discard)
    }

    pub(in crate::run) fn take_lp(&self, mut body: &[u8]) -> Result<Saved<M>, CodecError> {
        let ([random, sent, hash], [is_done]) = (take_words(&mut body)?, take_bytes(&mut body)?);
        let lp = Lp::new((self.states.take)(&mut body)?, Counters { random, sent });
        last(Saved { lp, is_done: is_done != 0, hash }, body)
    }

    pub(in crate::run) fn put_event(
        &self,
        (kind, lp): (u8, u32),
        (key, event): (Key, &M::Event),
        bytes: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let body = bytes.len() + HEAD_BYTES;
        put((kind, lp), bytes, &|bytes| {
            put_words(key.words(), bytes);
            (self.events.put)(event, bytes)
        })?;
        self.take_event(lp, &bytes[body..]).map(drop)
    }

    pub(in crate::run) fn take_event(
        &self,
        to: u32,
        mut body: &[u8],
    ) -> Result<Envelope<M>, CodecError> {
        let key = Key::from_words(take_words(&mut body)?);
        let event = (self.events.take)(&mut body)?;
        last(Envelope { key, to, incarnation: 0, event }, body)
    }
}
