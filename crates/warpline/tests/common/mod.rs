//! What the integration tests share.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

/// Runs `job`, and fails if it hangs.
pub fn in_time<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> T {
    let (done, finished) = mpsc::channel::<()>();
    let thread = thread::spawn(move || {
        let _done = done;
        job()
    });
    let waited = finished.recv_timeout(Duration::from_secs(90));
    assert_ne!(waited, Err(RecvTimeoutError::Timeout), "the run hangs");
    thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
}
