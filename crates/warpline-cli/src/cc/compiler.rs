//! Asking the C compiler what it is, and which flags it takes.

use std::ffi::OsStr;
use std::io;
use std::process::{Command, Stdio};

pub(super) fn is_clang(program: &OsStr) -> io::Result<bool> {
    let version = Command::new(program).arg("--version").output()?;
    Ok(String::from_utf8_lossy(&version.stdout).contains("clang"))
}

/// The flags that make local variables start as zeros, padding included. gcc has none before version 12.
///
/// What is left on a stack depends on the thread and on undone events. It would reach the result
/// through the padding of an event's content, by which API 3 orders simultaneous events.
pub(super) fn zeroing(program: &OsStr) -> &'static [&'static str] {
    const ZERO: &str = "-ftrivial-auto-var-init=zero";
    const BEFORE_CLANG_16: &str =
        "-enable-trivial-auto-var-init-zero-knowing-it-will-be-removed-from-clang";
    let accepts = |flags: &&[&str]| {
        let mut probe = Command::new(program);
        probe.args(*flags).args(["-E", "-x", "c", "-"]).stdin(Stdio::null());
        probe.output().is_ok_and(|output| output.status.success())
    };
    [&[ZERO][..], &[ZERO, BEFORE_CLANG_16]].into_iter().find(accepts).unwrap_or_default()
}
