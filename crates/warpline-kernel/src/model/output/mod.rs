//! The model's side of output: what an event writes is held until the event commits.

#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod frame;
mod macros;
pub(crate) mod point;
mod spool;
mod stream;

use std::fmt;

pub(crate) use frame::{Action, Frame, Target};
pub(crate) use spool::Spool;
pub use stream::Stream;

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
