//! Interrupting a speculative handler, which may loop forever on a state that the sequential run
//! never reaches.

use std::sync::atomic::{AtomicBool, Ordering};

use super::contain::abandon;

/// A flag that the watchdog sets to interrupt a handler. The handler checks it at each call on its
/// context.
///
/// It guards no data, so every access is `Relaxed`.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Alarm(AtomicBool);

impl Alarm {
    /// An alarm that is never set, for handlers that must run to their end.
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

    /// Unwinds the running handler if the alarm is set.
    #[inline(always)]
    pub(crate) fn check(&self) {
        if self.is_ringing() {
            abandon();
        }
    }
}
