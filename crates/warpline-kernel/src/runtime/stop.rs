//! Ending a run from outside.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Ends a run from outside, at a committed point: the report and the output are those of the
/// sequential run up to some event. Clones control the same runs.
#[derive(Clone, Debug, Default)]
pub struct StopHandle(Arc<AtomicBool>);

impl StopHandle {
    /// A handle for [`Simulation::with_stop_handle`](crate::Simulation::with_stop_handle).
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the run to end with [`StopReason::Interrupted`](crate::StopReason::Interrupted). It does
    /// not wait, and a signal handler may call it.
    pub fn stop(&self) {
        // Relaxed: the flag guards no data.
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
