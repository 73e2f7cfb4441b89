//! Saying that a test is skipped, which the standard harness cannot decide at run time.

use std::io::{self, Write};

use crate::tools;

/// Whether the running test must be skipped for want of `program`. If so, it says why.
#[track_caller]
pub(crate) fn lacks(program: &str) -> bool {
    tools::missing(program).inspect(|reason| announce(reason)).is_some()
}

/// It writes to the stream itself, since the harness hides what `eprintln!` prints.
pub(crate) fn announce(reason: &str) {
    let thread = std::thread::current();
    let test = thread.name().filter(|name| *name != "main").unwrap_or("this test");
    io::stderr().write_all(format!("SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}
