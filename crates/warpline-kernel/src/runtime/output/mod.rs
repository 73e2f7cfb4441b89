//! Where committed output goes: this machine's streams and files, a collector, or another thread.

#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod local;
mod relay;
#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod remote;

pub(crate) use local::LocalStreams;
pub(crate) use relay::Relay;
pub use remote::Forwarder;

use crate::model::Error;
use crate::model::output::{Action, Frame, Target, frame};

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
