//! Reading a line word by word, with errors that say what was expected.

use crate::files::diagnostics::{ReadError, malformed};
use crate::format::Format;
use crate::limits::declared_node_limit;
use crate::message::quote;
use crate::names::Names;
use crate::problem::FileProblem;

/// One line, which is consumed from the left.
#[derive(Clone)]
pub(super) struct Record<'a> {
    format: Format,
    /// Counted from 1.
    pub line: usize,
    /// What has not been consumed, trimmed.
    pub rest: &'a str,
}

/// The lines of `text`, except comments that start with `%`. Blank lines are included.
pub(super) fn all_records(text: &str, format: Format) -> impl Iterator<Item = Record<'_>> + Clone {
    let lines = text.lines().map(str::trim).zip(1..).filter(|(rest, _)| !rest.starts_with('%'));
    lines.map(move |(rest, line)| Record { format, line, rest })
}

/// The lines of `text`, except blank ones and comments that start with `%` or `#`.
pub(super) fn records(text: &str, format: Format) -> impl Iterator<Item = Record<'_>> + Clone {
    all_records(text, format).filter(|record| !record.is_empty() && !record.rest.starts_with('#'))
}

impl<'a> Record<'a> {
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Takes the next word, which is "" at the end of the line.
    pub fn word(&mut self) -> &'a str {
        let (word, rest) = self.rest.split_once(char::is_whitespace).unwrap_or((self.rest, ""));
        self.rest = rest.trim_start();
        word
    }

    /// Takes a word that must be there. `what` describes it for the error.
    pub fn required(&mut self, what: &str) -> Result<&'a str, ReadError> {
        if self.is_empty() { Err(self.expected(what, "")) } else { Ok(self.word()) }
    }

    /// Takes a whole number. `what` describes it for the error.
    pub fn integer(&mut self, what: &str) -> Result<usize, ReadError> {
        let word = self.word();
        word.parse().map_err(|_| self.expected(what, word))
    }

    /// Takes a number of nodes that is small enough to allocate for a file with this `text`.
    pub fn node_count(&mut self, text: &str) -> Result<u32, ReadError> {
        let (count, limit) =
            (self.integer("the number of nodes")?, declared_node_limit(text.len()));
        if count > limit {
            return Err(FileProblem::TooMany { what: "nodes", limit }.at(self.line));
        }
        Ok(count as u32)
    }

    /// Takes a node's number, from 1 to `nodes`, and returns it counted from 0.
    pub fn node(&mut self, nodes: u32) -> Result<u32, ReadError> {
        let word = self.word();
        match word.parse::<u32>() {
            Ok(number) if (1..=nodes).contains(&number) => Ok(number - 1),
            _ => Err(self.expected(&format!("a node number from 1 to {nodes}"), word)),
        }
    }

    /// Fails if words are left.
    pub fn end(&self) -> Result<(), ReadError> {
        if self.is_empty() { Ok(()) } else { Err(self.expected("the end of the line", self.rest)) }
    }

    pub fn expected(&self, what: &str, found: &str) -> ReadError {
        let found = if found.is_empty() { "the end of the line".to_owned() } else { quote(found) };
        self.error(format!("expected {what}, but found {found}"))
    }

    /// The error for a header that declares another number of `things` than the file has.
    pub fn wrong_count(&self, things: &str, declared: usize, found: usize) -> ReadError {
        self.error(format!("this line declares {declared} {things}, but the file has {found}"))
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        malformed(self.format, self.line, cause)
    }
}

/// Adds the nodes `{prefix}1` to `{prefix}{count}`.
pub(super) fn add_numbered_nodes(names: &mut Names, prefix: &str, count: u32) {
    for number in 1..=count {
        names.intern(&format!("{prefix}{number}"));
    }
}
