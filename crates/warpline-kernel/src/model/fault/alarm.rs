//! Stopping a handler that may be looping on a state which the sequential run never has.

use std::sync::atomic::{AtomicBool, Ordering};

use super::contain::abandon;

/// A flag that the watchdog rings, and that a handler reads at each call on its context.
///
/// It guards no data, so every access is `Relaxed`.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Alarm(AtomicBool);

impl Alarm {
    /// An alarm for handlers that must run to their end.
    pub(crate) fn silent() -> &'static Self {
        static SILENT: Alarm = Alarm(AtomicBool::new(false));
        &SILENT
    }

    pub(crate) fn ring(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    #[inline(always)]
    pub(crate) fn is_ringing(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Unwinds the running handler if the alarm is ringing.
    #[inline(always)]
    pub(crate) fn check(&self) {
        if self.is_ringing() {
            abandon();
        }
    }
}
