//! Errors and warnings that point to a line of the file.

use std::fmt::Display;
use std::path::Path;

use crate::format::Format;
use crate::message::place;
use crate::problem::FileProblem;

/// A problem and its line, before the file's name is added.
#[derive(Debug)]
pub(super) struct ReadError {
    pub line: Option<usize>,
    pub problem: FileProblem,
}

impl From<FileProblem> for ReadError {
    fn from(problem: FileProblem) -> Self {
        Self { line: None, problem }
    }
}

impl FileProblem {
    pub(super) fn at(self, line: usize) -> ReadError {
        ReadError { line: Some(line), problem: self }
    }
}

/// The error for a file that breaks the rules of its format.
pub(super) fn malformed(
    format: Format,
    line: impl Into<Option<usize>>,
    cause: impl Into<String>,
) -> ReadError {
    ReadError { line: line.into(), problem: FileProblem::Malformed { format, cause: cause.into() } }
}

/// The warnings about one file, each as `file:line: text`.
pub(super) struct Warnings<'a> {
    pub path: &'a Path,
    pub messages: Vec<String>,
}

impl Warnings<'_> {
    pub fn add(&mut self, line: impl Into<Option<usize>>, message: impl Display) {
        self.messages.push(format!("{}: {message}", place(self.path, line.into())));
    }
}
