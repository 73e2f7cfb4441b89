//! Committed output on another machine: a run's forwarder sends it, and a collector stores it.
//!
//! The run greets the collector, is welcomed or refused, sends its frames and then an end mark,
//! and succeeds only when the collector has acknowledged that mark. Both sides send heartbeats
//! from a thread of their own, which tells a slow peer from a lost one.
//!
//! This module has the forwarder and the protocol. The crate `warpline-collector` has the collector.

pub mod errors;
mod forwarder;
pub mod greeting;
pub mod link;
pub mod message;

pub use forwarder::Forwarder;
