//! The errors of both ends of a connection.

use std::fmt::Display;
use std::io;

/// Says what was being done when an error struck, and keeps the error's kind.
pub fn context(doing: impl Display) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{doing}: {error}"))
}

/// The error for a peer that breaks the protocol.
pub fn violation(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}
