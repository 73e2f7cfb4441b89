//! Output operations as bytes, so that an event's output is one slice to keep, move or drop.
//!
//! A frame is an action (1 byte), a kind of target (1 byte), the lengths of the target's name and
//! of the data (4 bytes each, little-endian), the name and the data.

use std::fmt;

const HEADER_BYTES: usize = 10;

/// Identifies a stream. A file is identified by its path, which stays the same when an event runs
/// again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    Stdout,
    Stderr,
    File(&'a str),
    /// A writer that the caller supplied.
    Named(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Appends the data, and opens or creates a file first if need be.
    Write,
    /// Creates a file, or empties it.
    Create,
    /// Flushes the stream, and closes it if it is a file.
    Close,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub action: Action,
    pub target: Target<'a>,
    pub data: &'a [u8],
}

impl Frame<'_> {
    /// Appends the encoded frame to `frames`. Data longer than `u32::MAX` bytes is split over
    /// several frames.
    #[inline]
    pub(crate) fn encode(self, frames: &mut Vec<u8>) {
        let (kind, name) = match self.target {
            Target::Stdout => (0, ""),
            Target::Stderr => (1, ""),
            Target::File(path) => (2, path),
            Target::Named(name) => (3, name),
        };
        let (data, rest) = self.data.split_at(self.data.len().min(u32::MAX as usize));
        let mut header = [self.action as u8, kind, 0, 0, 0, 0, 0, 0, 0, 0];
        header[2..6].copy_from_slice(&(name.len() as u32).to_le_bytes());
        header[6..].copy_from_slice(&(data.len() as u32).to_le_bytes());
        frames.extend_from_slice(&header);
        frames.extend_from_slice(name.as_bytes());
        frames.extend_from_slice(data);
        if !rest.is_empty() {
            Frame { data: rest, ..self }.encode(frames);
        }
    }
}

/// Decodes frames that [`Frame::encode`] wrote. The input is trusted: malformed bytes may panic.
pub(crate) fn decode(mut frames: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    std::iter::from_fn(move || {
        let (header, rest) = frames.split_first_chunk::<HEADER_BYTES>()?;
        let length = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|byte| header[at + byte]));
        let (name, rest) = rest.split_at(length(2) as usize);
        let (data, rest) = rest.split_at(length(6) as usize);
        frames = rest;
        let name = || str::from_utf8(name).expect("names are encoded from text");
        let target = match header[1] {
            0 => Target::Stdout,
            1 => Target::Stderr,
            2 => Target::File(name()),
            _ => Target::Named(name()),
        };
        let action = [Action::Write, Action::Create, Action::Close][usize::from(header[0])];
        Some(Frame { action, target, data })
    })
}

impl fmt::Display for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdout => f.write_str("standard output"),
            Self::Stderr => f.write_str("standard error"),
            Self::File(path) => write!(f, "file {path:?}"),
            Self::Named(name) => write!(f, "stream {name:?}"),
        }
    }
}
