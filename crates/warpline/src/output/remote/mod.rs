//! Committed output on another machine: a run's forwarder sends it, and a collector stores it.
//!
//! The run greets the collector, is welcomed or refused, sends its frames and then an end mark,
//! and succeeds only when the collector has acknowledged that mark. Both sides send heartbeats
//! from a thread of their own, which tells a slow peer from a lost one.

mod archive;
mod collector;
mod forwarder;
mod greeting;
mod link;
mod lobby;
mod message;
mod notice;
mod reception;

pub use collector::Collector;
pub use forwarder::Forwarder;
pub use notice::Notice;

use std::fmt::Display;
use std::io;

/// Says what was being done when an error struck, and keeps the error's kind.
fn context(doing: impl Display) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{doing}: {error}"))
}

/// The error for a peer that breaks the protocol.
fn violation(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}
