//! Splitting GML into a flat stream of keys with values, and the starts and ends of lists.

use std::borrow::Cow;

use crate::files::diagnostics::{ReadError, malformed};
use crate::format::Format;
use crate::limits::NESTING_LIMIT;
use crate::message::quote;
use crate::problem::FileProblem;

pub(super) enum Item<'a> {
    /// A key and its number or string.
    Value(&'a str, Cow<'a, str>),
    /// A key and the `[` that starts its list.
    Open(&'a str),
    Close,
}

pub(super) struct Items<'a> {
    rest: &'a str,
    line: usize,
    /// The line on which each open list starts.
    open: Vec<usize>,
}

impl<'a> Items<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, open: Vec::new() }
    }

    /// The next item and its line, or `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<(Item<'a>, usize)>, ReadError> {
        let key = self.token()?;
        let line = self.line;
        let error = |cause| Err(malformed(Format::Gml, line, cause));
        let item = match key {
            "" => match self.open.last() {
                Some(opened) => return error(format!("the `[` on line {opened} is never closed")),
                None => return Ok(None),
            },
            "]" if self.open.pop().is_some() => Item::Close,
            _ if !key.starts_with(|first: char| first.is_alphabetic() || first == '_') => {
                return error(format!("expected a key, but found {}", quote(key)));
            }
            _ => match self.token()? {
                "" | "]" => return error(format!("the key {} has no value", quote(key))),
                "[" if self.open.len() == NESTING_LIMIT => {
                    return Err(FileProblem::TooDeep.at(line));
                }
                "[" => {
                    self.open.push(line);
                    Item::Open(key)
                }
                value => Item::Value(key, unquote(value)),
            },
        };
        Ok(Some((item, line)))
    }

    /// Takes a bracket, a string with its quotes, or a word. Returns "" at the end of the text.
    fn token(&mut self) -> Result<&'a str, ReadError> {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with('#') {
                break;
            }
            self.advance(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
        let length = if self.rest.starts_with(['[', ']']) {
            1
        } else if let Some(inside) = self.rest.strip_prefix('"') {
            let unclosed = || malformed(Format::Gml, self.line, "a string has no closing quote");
            inside.find('"').ok_or_else(unclosed)? + 2
        } else {
            let ends_word = |next: char| next.is_whitespace() || matches!(next, '[' | ']' | '"');
            self.rest.find(ends_word).unwrap_or(self.rest.len())
        };
        Ok(self.advance(length))
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }
}

/// Strips a string's quotes and resolves its entities. A string with a bare `&` stays as it is.
fn unquote(value: &str) -> Cow<'_, str> {
    let inside = value.trim_matches('"');
    quick_xml::escape::unescape(inside).unwrap_or(inside.into())
}
