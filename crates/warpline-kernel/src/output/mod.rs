//! Output that appears only when its event commits, in the order of the sequential run.

#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod frame;
#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod local;
mod macros;
mod merge;
mod relay;
#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod remote;
mod spool;
mod stream;

use std::fmt;

pub(crate) use frame::{Action, Frame, Target};
pub(crate) use local::LocalStreams;
pub(crate) use merge::{Batch, Merger};
pub(crate) use relay::Relay;
pub use remote::Forwarder;
pub(crate) use spool::Spool;
pub use stream::Stream;

use crate::Error;

/// Where committed output ends up. Only the thread that called `run` uses it.
#[doc(hidden)]
pub trait Sink {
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
