//! Turning a panic into a value, without the message that the panic hook would print.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::{Cause, Fault, Location, PanicTrace};
use crate::model::{Error, Sender, Timestamp};

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
    static LAST_PANIC: Cell<Option<(Option<Location>, PanicTrace)>> = const { Cell::new(None) };
}

/// While this lives, a panic on this thread prints nothing and only notes where it happened.
/// Other threads keep the hook that the process had before its first run.
struct Containment {
    was_contained: bool,
}

impl Containment {
    fn enter() -> Self {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let previous = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if CONTAINED.get() && cfg!(panic = "unwind") {
                    LAST_PANIC
                        .set(Some((info.location().map(Location::from), PanicTrace::capture())));
                } else {
                    previous(info);
                }
            }));
        });
        Self { was_contained: CONTAINED.replace(true) }
    }
}

impl Drop for Containment {
    fn drop(&mut self) {
        CONTAINED.set(self.was_contained);
    }
}

/// What helps to find a fault. The [`Watcher`](crate::model::Watcher) adds the event and its sender.
#[derive(Debug, Default)]
pub(crate) struct Details {
    pub(crate) sender: Option<Sender>,
    pub(crate) event: Option<String>,
    trace: PanicTrace,
}

/// Why model code did not return.
#[derive(Debug)]
pub(crate) enum Unwound {
    Failed {
        cause: Cause,
        location: Option<Location>,
        details: Details,
    },
    /// The watchdog set the [`Alarm`](super::Alarm) to interrupt the handler.
    Abandoned,
    /// The handler asked for the state of an LP that is not available yet, and has to run again.
    Aborted,
}

impl Unwound {
    /// The fault of `lp`'s event at `time`, or nothing if the engine cut the event short.
    pub(crate) fn into_fault(self, lp: u32, time: Timestamp) -> Option<Box<Fault>> {
        let Self::Failed { cause, location, details } = self else { return None };
        let Details { sender, event, trace } = details;
        Some(Box::new(Fault { lp, time, cause, location, sender, event, trace }))
    }

    /// Converts a panic outside any handler to an error. `during` names the code that was running.
    pub(crate) fn into_error(self, during: String) -> Error {
        let is_foreign = matches!(self, Self::Failed { cause: Cause::Foreign { .. }, .. });
        match self {
            Self::Failed {
                cause: Cause::Panic { message } | Cause::Foreign { message },
                location,
                details,
            } => Error::Panic { during, message, location, trace: details.trace, is_foreign },
            other => Error::Panic {
                during,
                message: format!("{other:?}"),
                location: None,
                trace: PanicTrace::default(),
                is_foreign,
            },
        }
    }
}

/// Runs model code. The caller must not trust what `code` was changing if it unwinds.
#[inline(always)]
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, Box<Unwound>> {
    panic::catch_unwind(AssertUnwindSafe(code)).map_err(explain)
}

#[cold]
fn explain(payload: Box<dyn Any + Send>) -> Box<Unwound> {
    payload.downcast().unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        let message = text.unwrap_or("(the payload is not text)").to_owned();
        let (location, trace) = LAST_PANIC.take().unwrap_or_default();
        let details = Details { trace, ..Details::default() };
        Box::new(Unwound::Failed { cause: Cause::Panic { message }, location, details })
    })
}

/// Ends the running handler for a misuse at the caller's location.
#[cold]
#[track_caller]
pub(crate) fn raise(cause: Cause) -> ! {
    let location = Some(panic::Location::caller().into());
    let unwound = Unwound::Failed { cause, location, details: Details::default() };
    if cfg!(panic = "abort") {
        panic!("{unwound:?}");
    }
    panic::resume_unwind(Box::new(unwound))
}

/// For the C APIs: ends the running handler with a fault that has no Rust source location.
#[cold]
#[doc(hidden)]
pub fn fail(message: String) -> ! {
    let cause = Cause::Foreign { message };
    panic::resume_unwind(Box::new(Unwound::Failed {
        cause,
        location: None,
        details: Details::default(),
    }))
}

/// Ends the running handler with no fault, unless unwinding now would abort the process.
#[cold]
pub(super) fn abandon() {
    if cfg!(panic = "unwind") && !std::thread::panicking() {
        panic::resume_unwind(Box::new(Unwound::Abandoned));
    }
}

/// Ends the running handler as [`Unwound::Aborted`].
#[cold]
pub(crate) fn abort() -> ! {
    if cfg!(panic = "abort") {
        panic!("cross-state access on several threads needs `panic = \"unwind\"`");
    }
    panic::resume_unwind(Box::new(Unwound::Aborted))
}

/// Runs engine code that calls into the model. A panic outside any handler becomes an error.
pub(crate) fn contained<T>(job: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let _containment = Containment::enter();
    catch(job).unwrap_or_else(|unwound| Err(unwound.into_error("code outside a handler".into())))
}
