//! Output that appears only when its event commits, in the order of the sequential run.
//!
//! Anywhere under a handler, [`println!`](crate::println) and its kin, and any [`Stream`], write
//! into the running event instead of to the system. Outside a simulation they act at once.
//!
//! ```
//! use warpline::println; // shadows the standard macro in this module
//!
//! fn complain(queue: usize) {
//!     println!("{queue} jobs are waiting");
//! }
//! # complain(3);
//! ```
//!
//! The standard library's own `println!` and `File` know nothing of speculation: under a handler
//! they also write for events that are undone.

mod frame;
mod local;
mod macros;
mod merge;
mod relay;
mod remote;
mod spool;
mod stream;

use std::fmt;

pub(crate) use frame::{Action, Frame, Target};
pub(crate) use local::LocalStreams;
pub(crate) use merge::{Batch, Merger};
pub(crate) use relay::Relay;
pub use remote::{Collector, Forwarder, Notice};
pub(crate) use spool::Spool;
pub use stream::Stream;

use crate::Error;

/// Where committed output ends up. Only the thread that called `run` uses it.
pub(crate) trait Sink {
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error>;

    /// Makes everything so far visible to readers.
    fn flush(&mut self) -> Result<(), Error>;

    /// Delivers the rest. The run calls this last, whether it has failed or not.
    fn finish(&mut self) -> Result<(), Error> {
        self.flush()
    }

    /// Applies a sequence of encoded frames.
    fn write(&mut self, frames: &[u8]) -> Result<(), Error> {
        frame::decode(frames).try_for_each(|frame| self.apply(frame))
    }
}

/// A sink for output that has been written already.
pub(crate) struct Discard;

impl Sink for Discard {
    fn apply(&mut self, _frame: Frame<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

#[doc(hidden)]
pub fn print(text: fmt::Arguments<'_>) {
    if !Spool::format(Target::Stdout, text) {
        std::print!("{text}");
    }
}

#[doc(hidden)]
pub fn eprint(text: fmt::Arguments<'_>) {
    if !Spool::format(Target::Stderr, text) {
        std::eprint!("{text}");
    }
}
