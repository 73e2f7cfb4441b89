//! Serialising states and events. A [`Codec`] holds function pointers, so that the code which uses
//! it needs no `serde` bounds on the model.

use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Facts, Identity, Portable};
use crate::model::{Envelope, Error, Key, Model};

/// A value could not be written or read back.
#[derive(Debug)]
pub(crate) struct CodecError(pub(crate) postcard::Error);

impl CodecError {
    pub(crate) const CUT_SHORT: Self = Self(postcard::Error::DeserializeUnexpectedEnd);
}

impl From<CodecError> for Error {
    fn from(CodecError(cause): CodecError) -> Self {
        Self::Encoding { problem: cause.to_string() }
    }
}

struct Append<'a>(&'a mut Vec<u8>);

impl Flavor for Append<'_> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

/// Appends `value` to `bytes`.
pub(crate) fn put<T: Serialize>(value: &T, bytes: &mut Vec<u8>) -> Result<(), CodecError> {
    postcard::serialize_with_flavor(value, Append(bytes)).map_err(CodecError)
}

/// Reads a value off the front of `bytes`.
pub(crate) fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, CodecError> {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes).map_err(CodecError)?;
    Ok(value)
}

#[inline(always)]
pub(crate) fn take_bytes<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], CodecError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(CodecError::CUT_SHORT)?;
    *bytes = rest;
    Ok(*first)
}

pub(crate) struct Coder<T> {
    pub(crate) put: fn(&T, &mut Vec<u8>) -> Result<(), CodecError>,
    pub(crate) take: fn(&mut &[u8]) -> Result<T, CodecError>,
}

impl<T: Serialize + DeserializeOwned> Coder<T> {
    fn new() -> Self {
        Self { put, take }
    }
}

pub(crate) struct Codec<M: Model> {
    pub(crate) facts: Facts,
    pub(crate) events: Coder<M::Event>,
    pub(crate) states: Coder<M::State>,
    /// True if states cannot be serialised, and so must stay in their process, as in a C model.
    pub(crate) is_resident: bool,
}

impl<M: Model> Codec<M> {
    pub(crate) fn new(model: &M) -> Self
    where
        M: Portable,
    {
        Self { states: Coder::new(), is_resident: false, ..Self::resident(model.identity()) }
    }

    /// A codec that serialises events only, and fails for any state.
    pub(crate) fn resident(identity: Identity) -> Self
    where
        M::Event: Serialize + DeserializeOwned,
    {
        const NEVER: CodecError = CodecError(postcard::Error::WontImplement);
        let states = Coder { put: |_, _| Err(NEVER), take: |_| Err(NEVER) };
        Self { facts: identity.0, events: Coder::new(), states, is_resident: true }
    }

    #[inline]
    pub(crate) fn put_envelope(
        &self,
        envelope: &Envelope<M>,
        bytes: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let [time, high, low] = envelope.key.words();
        let address = u64::from(envelope.to) | u64::from(envelope.incarnation) << 32;
        bytes.extend_from_slice([time, high, low, address].map(u64::to_le_bytes).as_flattened());
        (self.events.put)(&envelope.event, bytes)
    }

    #[inline]
    pub(crate) fn take_envelope(&self, bytes: &mut &[u8]) -> Result<Envelope<M>, CodecError> {
        let header = take_bytes::<32>(bytes)?;
        let word = |index: usize| u64::from_le_bytes(header.as_chunks().0[index]);
        Ok(Envelope {
            key: Key::from_words([word(0), word(1), word(2)]),
            to: word(3) as u32,
            incarnation: (word(3) >> 32) as u32,
            event: (self.events.take)(bytes)?,
        })
    }
}
