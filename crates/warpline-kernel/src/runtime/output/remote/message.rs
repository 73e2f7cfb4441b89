//! The wire format of the messages that follow the greeting.
//!
//! A message is a kind (1 byte), a kind of target (1 byte), the lengths of the target's name
//! (2 bytes) and of the data (4 bytes), both little-endian, the name and the data. Unlike the
//! frames within a process, this format is versioned and comes from a peer that may be wrong.
//!
//! A name has at most 4096 bytes and the data at most 1 MiB, so a longer write is split.

use std::io::{self, Read};
use std::time::Duration;

use super::errors::violation;
use crate::model::output::{Action, Frame, Target};

pub const NAME_BYTES: usize = 4096;
pub const DATA_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message<'a> {
    /// From the run.
    Output(Frame<'a>),
    /// From either side.
    Heartbeat,
    /// From the run: there is no more output. From the collector: all output is written.
    End,
    /// From the collector: the run may start. Silence for `timeout` means a lost connection.
    Welcome { timeout: Duration },
    /// From the collector: why it takes no more output.
    Refusal(&'a str),
    /// From the collector: why the token was rejected.
    Denial(&'a str),
}

impl<'a> Message<'a> {
    /// Appends this to `bytes`. The caller keeps names and data within their bounds.
    pub fn encode(self, bytes: &mut Vec<u8>) {
        let milliseconds;
        let (kind, target, data) = match self {
            Self::Output(Frame { action: Action::Write, target, data }) => (0, target, data),
            Self::Output(Frame { action: Action::Create, target, data }) => (1, target, data),
            Self::Output(Frame { action: Action::Close, target, data }) => (2, target, data),
            Self::Heartbeat => (3, Target::Stdout, &[][..]),
            Self::End => (4, Target::Stdout, &[][..]),
            Self::Welcome { timeout } => {
                milliseconds = u32::try_from(timeout.as_millis()).unwrap_or(u32::MAX).to_le_bytes();
                (5, Target::Stdout, &milliseconds[..])
            }
            Self::Refusal(cause) => (6, Target::Stdout, cause.as_bytes()),
            Self::Denial(cause) => (7, Target::Stdout, cause.as_bytes()),
        };
        let (target, name) = match target {
            Target::Stdout => (0, ""),
            Target::Stderr => (1, ""),
            Target::File(path) => (2, path),
            Target::Named(name) => (3, name),
        };
        bytes.extend_from_slice(&[kind, target]);
        bytes.extend_from_slice(&(name.len() as u16).to_le_bytes());
        bytes.extend_from_slice(&(data.len() as u32).to_le_bytes());
        bytes.extend_from_slice(name.as_bytes());
        bytes.extend_from_slice(data);
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode(&mut bytes);
        bytes
    }

    /// Reads the next message into `body`, which never grows past the bounds.
    pub fn read(reader: &mut impl Read, body: &'a mut Vec<u8>) -> io::Result<Self> {
        let mut header = [0; 8];
        reader.read_exact(&mut header)?;
        let [kind, target, name_low, name_high, data_length @ ..] = header;
        let name_length = usize::from(u16::from_le_bytes([name_low, name_high]));
        let data_length = u32::from_le_bytes(data_length) as usize;
        check_length("stream name", name_length, NAME_BYTES)?;
        check_length("frame", data_length, DATA_BYTES)?;
        body.resize(name_length + data_length, 0);
        reader.read_exact(body)?;

        let (name, data) = body.split_at(name_length);
        let text = |bytes| str::from_utf8(bytes).map_err(|_| violation("a text is not UTF-8"));
        let target = match target {
            0 => Target::Stdout,
            1 => Target::Stderr,
            2 => Target::File(text(name)?),
            3 => Target::Named(text(name)?),
            _ => return Err(violation(format!("unknown kind of stream {target}"))),
        };
        Ok(match (kind, <[u8; 4]>::try_from(data)) {
            (0, _) => Self::Output(Frame { action: Action::Write, target, data }),
            (1, _) => Self::Output(Frame { action: Action::Create, target, data }),
            (2, _) => Self::Output(Frame { action: Action::Close, target, data }),
            (3, _) => Self::Heartbeat,
            (4, _) => Self::End,
            (5, Ok(milliseconds)) => Self::Welcome {
                timeout: Duration::from_millis(u32::from_le_bytes(milliseconds).into()),
            },
            (6, _) => Self::Refusal(text(data)?),
            (7, _) => Self::Denial(text(data)?),
            _ => return Err(violation(format!("malformed message of kind {kind}"))),
        })
    }

    /// Converts a refusal, or any message that was not expected, to an error.
    pub fn into_error(self) -> io::Error {
        let refused = |kind, cause| io::Error::new(kind, format!("it refused the run: {cause}"));
        match self {
            Self::Refusal(cause) => refused(io::ErrorKind::Other, cause),
            Self::Denial(cause) => refused(io::ErrorKind::PermissionDenied, cause),
            _ => violation("the peer sent a message out of turn"),
        }
    }
}

pub fn check_length(what: &str, length: usize, limit: usize) -> io::Result<()> {
    if length > limit {
        return Err(violation(format!("a {what} of {length} bytes is over the limit of {limit}")));
    }
    Ok(())
}
