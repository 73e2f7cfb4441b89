//! The exit statuses, and the errors that lead to them.

use std::fmt::Display;
use std::process::ExitCode;

use warpline_kernel::Error;

use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Interrupted = 130,
}

#[derive(Debug)]
pub(crate) struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    pub(crate) fn bad_input(problem: impl Display) -> Self {
        Self { status: Status::BadInput, message: problem.to_string() }
    }

    pub(crate) fn failed(problem: impl Display) -> Self {
        Self { status: Status::Failed, message: problem.to_string() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            _ if error.is_refusal() => Self::bad_input(error),
            // `Debug` adds the backtrace, if there is one.
            _ => Self::failed(format_args!("{error:?}")),
        }
    }
}

/// Prints the error message, if there is one, and returns the process's exit status.
pub(crate) fn finish(outcome: Result<Status, Failure>) -> ExitCode {
    let status = outcome.unwrap_or_else(|failure| {
        text::labelled("error", failure.message);
        failure.status
    });
    ExitCode::from(status as u8)
}

/// Prints `error: {problem}` to standard error with control codes escaped, and returns the status
/// for bad flags or input, 2.
pub fn refuse(problem: impl Display) -> ExitCode {
    finish(Err(Failure::bad_input(problem)))
}
