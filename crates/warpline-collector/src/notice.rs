//! What a collector reports while it serves.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::{fmt, io};

/// Something that happened at a [`Collector`](crate::Collector). It prints as a line for a log.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// A run was admitted.
    #[non_exhaustive]
    Started {
        /// Where it connected from.
        peer: SocketAddr,
        /// Where its output goes.
        directory: PathBuf,
    },
    /// All of a run's output has been written.
    #[non_exhaustive]
    Complete {
        /// Where the output is.
        directory: PathBuf,
        /// Its size, over all streams.
        bytes: u64,
    },
    /// A run's output broke off. What arrived before has been kept.
    #[non_exhaustive]
    Incomplete {
        /// Where the output is.
        directory: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A connection was turned away before it could write anything.
    #[non_exhaustive]
    Refused {
        /// Where it came from.
        peer: SocketAddr,
        /// Why.
        cause: io::Error,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Started { peer, directory } => {
                write!(f, "{}: receiving from {peer}", directory.display())
            }
            Self::Complete { directory, bytes } => {
                write!(f, "{}: complete, {bytes} bytes", directory.display())
            }
            Self::Incomplete { directory, cause } => {
                write!(f, "{} is incomplete: {cause}", directory.display())
            }
            Self::Refused { peer, cause } => write!(f, "refused {peer}: {cause}"),
        }
    }
}
