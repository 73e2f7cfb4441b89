//! Passing a run's output to another thread, which may not be ready for it yet.

use std::mem;

use super::{Frame, Sink};
use crate::model::Error;

const CHUNK_BYTES: usize = 64 << 10;

/// A sink that gathers encoded frames into chunks, and sends them to another thread.
pub(crate) struct Relay<'a> {
    frames: Vec<u8>,
    /// Sends a chunk. It may block.
    send: &'a dyn Fn(Vec<u8>),
    /// Whether the receiver is writing this run's output now. Until it is, a flush sends nothing.
    is_awaited: &'a dyn Fn() -> bool,
}

impl<'a> Relay<'a> {
    pub(crate) fn new(send: &'a dyn Fn(Vec<u8>), is_awaited: &'a dyn Fn() -> bool) -> Self {
        Self { frames: Vec::new(), send, is_awaited }
    }
}

impl Sink for Relay<'_> {
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error> {
        frame.encode(&mut self.frames);
        if self.frames.len() >= CHUNK_BYTES { self.finish() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        if (self.is_awaited)() { self.finish() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<(), Error> {
        if !self.frames.is_empty() {
            (self.send)(mem::take(&mut self.frames));
        }
        Ok(())
    }
}
