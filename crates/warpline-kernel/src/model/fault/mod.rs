//! A handler's panic or misuse, held as a value until its event commits or is undone.

mod alarm;
mod contain;
mod trace;

use std::fmt;

pub(crate) use alarm::Alarm;
pub use contain::fail;
pub(crate) use contain::{Unwound, abort, catch, contained, raise};
pub(crate) use trace::PanicTrace;

use super::{Sender, Timestamp};

/// A panic or misuse in `init` or in an event that committed. It is the same on every engine.
///
/// It displays as one sentence. With `{:#}`, and as an [`Error`](crate::Error), a second line names the event.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Fault {
    /// The LP that was running.
    pub lp: u32,
    /// The time of its event.
    pub time: Timestamp,
    /// What went wrong.
    pub cause: Cause,
    /// Where in the model's source, if known.
    pub location: Option<Location>,
    /// Where the event came from, or `None` in `init`.
    #[serde(default)]
    pub sender: Option<Sender>,
    /// The start of the event's `Debug` text, if the run was [given it](crate::Simulation::with_event_text).
    #[serde(default)]
    pub event: Option<String>,
    #[serde(default)]
    pub(crate) trace: PanicTrace,
}

/// What a handler did wrong.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Cause {
    /// It panicked.
    #[non_exhaustive]
    Panic {
        /// The panic's message.
        message: String,
    },
    /// A C handler crashed, exited or misused its API.
    #[non_exhaustive]
    Foreign {
        /// What it did.
        message: String,
    },
    /// It sent an event to an LP that does not exist.
    #[non_exhaustive]
    UnknownLp {
        /// The id that it used.
        to: u32,
        /// The number of LPs.
        lps: u32,
    },
    /// It gave a delay that is negative, NaN or infinite, or that overflows the clock.
    #[non_exhaustive]
    InvalidDelay {
        /// The receiver.
        to: u32,
        /// The delay.
        delay: Timestamp,
    },
    /// It gave a delay to another LP below the model's lookahead.
    #[non_exhaustive]
    BelowLookahead {
        /// The receiver.
        to: u32,
        /// The delay.
        delay: Timestamp,
        /// The declared lookahead.
        lookahead: Timestamp,
    },
    /// It gave `send_at` a time that is too early or not finite.
    #[non_exhaustive]
    InvalidTime {
        /// The receiver.
        to: u32,
        /// The time that it asked for.
        time: Timestamp,
        /// The earliest legal time.
        earliest: Timestamp,
    },
    /// It gave a distribution a parameter outside its domain.
    #[non_exhaustive]
    InvalidDraw {
        /// What it asked for.
        request: String,
    },
    /// It visited or peeked at an LP that does not exist.
    #[non_exhaustive]
    VisitedUnknownLp {
        /// The id that it used.
        lp: u32,
        /// The number of LPs.
        lps: u32,
    },
    /// It visited or peeked at its own LP.
    VisitedItself,
    /// It named one LP twice in one call.
    #[non_exhaustive]
    VisitedTwice {
        /// That LP.
        lp: u32,
    },
    /// It visited or peeked from `init`.
    VisitedInInit,
    /// It visited or peeked on the conservative engine.
    VisitedConservatively,
    /// A C handler followed a pointer into an LP of another rank.
    #[non_exhaustive]
    PointerToAnotherRank {
        /// That LP.
        lp: u32,
    },
    /// It cancelled a timer that another LP had set.
    #[non_exhaustive]
    CancelledForeignTimer {
        /// That LP.
        owner: u32,
    },
}

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, as the compiler saw it.
    pub file: String,
    /// The line, from 1.
    pub line: u32,
    /// The column, from 1.
    pub column: u32,
}

impl From<&std::panic::Location<'_>> for Location {
    fn from(place: &std::panic::Location<'_>) -> Self {
        Self { file: place.file().to_owned(), line: place.line(), column: place.column() }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lp, time: now, .. } = self;
        let sent = |to: &u32| format!("LP {lp} sent an event to LP {to} at time {now}");
        match &self.cause {
            Cause::Panic { message } => write!(f, "LP {lp} panicked at time {now}: {message}"),
            Cause::Foreign { message } => write!(f, "LP {lp} failed at time {now}: {message}"),
            Cause::UnknownLp { to, lps: 1 } => {
                write!(f, "{}, but the model has only LP 0", sent(to))
            }
            Cause::UnknownLp { to, lps } => {
                write!(f, "{}, but the model has {lps} LPs (0 to {})", sent(to), lps - 1)
            }
            Cause::InvalidDelay { to, delay } if (0.0..f64::INFINITY).contains(&delay.as_f64()) => {
                write!(f, "{} with delay {delay}, which overflows the clock", sent(to))
            }
            Cause::InvalidDelay { to, delay } => {
                let rule = "a delay must be finite and not negative";
                write!(f, "{} with delay {delay}, but {rule}", sent(to))
            }
            Cause::BelowLookahead { to, delay, lookahead } => {
                let rule = format!("below the model's lookahead of {lookahead}");
                write!(f, "{} with delay {delay}, {rule}", sent(to))
            }
            Cause::InvalidTime { to, time, earliest } => {
                let rule = format!("its time must be finite and at least {earliest}");
                write!(f, "{} for time {time}, but {rule}", sent(to))
            }
            Cause::InvalidDraw { request } => {
                write!(f, "LP {lp} asked at time {now} for {request}, which does not exist")
            }
            Cause::VisitedUnknownLp { lp: target, lps } => {
                let rule = format!("the model has {lps} LPs (0 to {})", lps - 1);
                write!(f, "LP {lp} visited LP {target} at time {now}, but {rule}")
            }
            Cause::VisitedItself => {
                write!(
                    f,
                    "LP {lp} visited itself at time {now}; use the handler's own state instead"
                )
            }
            Cause::VisitedTwice { lp: target } => {
                write!(
                    f,
                    "LP {lp} visited LP {target} twice at once at time {now}; name each LP once"
                )
            }
            Cause::VisitedInInit => {
                write!(
                    f,
                    "LP {lp} visited another LP in `init`, before all exist; visit from an event at time 0"
                )
            }
            Cause::PointerToAnotherRank { lp: target } => write!(
                f,
                "LP {lp} followed a pointer into LP {target} at time {now}, but that LP is on another \
                 rank; send it an event, or use one rank"
            ),
            Cause::CancelledForeignTimer { owner } => write!(
                f,
                "LP {lp} cancelled a timer of LP {owner} at time {now}, but only the LP that set a \
                 timer can cancel it; send that LP an event"
            ),
            Cause::VisitedConservatively => write!(
                f,
                "LP {lp} visited another LP at time {now}, which the conservative engine cannot serve, \
                 since a visit has no lookahead; use another engine"
            ),
        }?;
        self.location.iter().try_for_each(|location| write!(f, " ({location})"))?;
        match (self.sender.filter(|_| f.alternate()), &self.event) {
            (Some(Sender::Lp(lp)), Some(event)) => {
                write!(f, "\nin the event `{event}` from LP {lp}")
            }
            (Some(Sender::Lp(lp)), None) => write!(f, "\nin an event from LP {lp}"),
            (Some(Sender::Injected), Some(event)) => write!(f, "\nin the injected event `{event}`"),
            (Some(Sender::Injected), None) => write!(f, "\nin an injected event"),
            (None, _) => Ok(()),
        }
    }
}

impl std::error::Error for Fault {}
