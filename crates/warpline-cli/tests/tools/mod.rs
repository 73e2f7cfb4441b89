//! Skipping the tests whose tools are not installed.

pub(crate) mod mpirun;

use std::cell::Cell;
use std::env;

/// With this in the environment, a test fails where it would be skipped.
const VARIABLE: &str = "WARPLINE_REQUIRE_TOOLS";

thread_local!(static SKIPPED: Cell<Option<String>> = const { Cell::new(None) });

/// Why the test that has just run on this thread left something out, if it did.
pub(crate) fn take_skip() -> Option<String> {
    SKIPPED.take()
}

/// Returns the reason to skip a test that needs `program`, if it is not on the path.
#[track_caller]
pub(crate) fn missing(program: &str) -> Option<String> {
    let path = env::var_os("PATH").unwrap_or_default();
    if env::split_paths(&path).any(|folder| folder.join(program).is_file()) {
        return None;
    }
    Some(allow_skip(format!("`{program}` is not on the path")))
}

/// Returns the reason to skip the tests of ranks in a build that has no MPI.
#[cfg(not(feature = "mpi"))]
#[track_caller]
pub(crate) fn missing_mpi_feature() -> String {
    allow_skip("the tests of ranks need MPI and `cargo test --features mpi`".into())
}

/// Notes that the running test is skipped for this reason, and returns it.
#[track_caller]
pub(crate) fn allow_skip(reason: String) -> String {
    assert!(env::var_os(VARIABLE).is_none(), "{reason}, and {VARIABLE} forbids skipping");
    SKIPPED.set(Some(reason.clone()));
    reason
}
