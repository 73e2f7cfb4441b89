//! Splitting DOT into tokens, with one token of lookahead.

use std::borrow::Cow;

use crate::files::diagnostics::{ReadError, malformed};
use crate::format::Format;
use crate::message::quote;

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];
const PUNCTUATION: [&str; 10] = ["->", "--", "{", "}", "[", "]", "=", ";", ",", ":"];

#[derive(PartialEq)]
enum Token<'a> {
    /// A name, number, quoted string or HTML string.
    Id(Cow<'a, str>),
    /// Punctuation, or a keyword in lower case.
    Symbol(&'static str),
    End,
}

pub(super) struct Tokens<'a> {
    next: Token<'a>,
    /// The line on which `next` starts.
    pub line: usize,
    /// The text after `next`.
    rest: &'a str,
    /// The line on which `rest` starts.
    rest_line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Result<Self, ReadError> {
        let mut tokens = Self { next: Token::End, line: 1, rest: text, rest_line: 1 };
        tokens.take()?;
        Ok(tokens)
    }

    pub fn is_at(&self, symbol: &str) -> bool {
        matches!(self.next, Token::Symbol(next) if next == symbol)
    }

    pub fn is_at_end(&self) -> bool {
        self.next == Token::End
    }

    /// Takes the next token if it is `symbol`, and returns whether it was.
    pub fn accept(&mut self, symbol: &str) -> Result<bool, ReadError> {
        Ok(self.is_at(symbol) && self.take().map(|()| true)?)
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), ReadError> {
        if self.accept(symbol)? { Ok(()) } else { Err(self.expected(&quote(symbol))) }
    }

    /// Takes the next token if it is an identifier.
    pub fn accept_id(&mut self) -> Result<Option<Cow<'a, str>>, ReadError> {
        let Token::Id(id) = &mut self.next else { return Ok(None) };
        let id = std::mem::take(id);
        self.take().map(|()| Some(id))
    }

    /// Takes an identifier. `what` describes it for the error.
    pub fn expect_id(&mut self, what: &str) -> Result<Cow<'a, str>, ReadError> {
        self.accept_id()?.ok_or_else(|| self.expected(what))
    }

    pub fn expected(&self, what: &str) -> ReadError {
        let found = match &self.next {
            Token::Id(id) => quote(id),
            Token::Symbol(symbol) => quote(symbol),
            Token::End => "the end of the file".to_owned(),
        };
        self.error(format!("expected {what}, but found {found}"))
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        malformed(Format::Dot, self.line, cause)
    }

    /// Drops the next token, and reads the one after it.
    fn take(&mut self) -> Result<(), ReadError> {
        self.skip_space_and_comments()?;
        self.line = self.rest_line;
        self.next = if self.rest.is_empty() {
            Token::End
        } else if let Some(mark) = PUNCTUATION.iter().find(|mark| self.rest.starts_with(**mark)) {
            self.advance(mark.len());
            Token::Symbol(mark)
        } else if self.rest.starts_with('"') {
            Token::Id(self.joined_strings()?.into())
        } else if self.rest.starts_with('<') {
            Token::Id(self.html_string()?.into())
        } else {
            let word = self.word()?;
            let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
            keyword.map_or(Token::Id(word.into()), Token::Symbol)
        };
        Ok(())
    }

    fn skip_space_and_comments(&mut self) -> Result<(), ReadError> {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            let length = if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest.find('\n').unwrap_or(self.rest.len())
            } else if let Some(inside) = self.rest.strip_prefix("/*") {
                let unclosed = || malformed(Format::Dot, self.rest_line, "a comment has no `*/`");
                inside.find("*/").ok_or_else(unclosed)? + 4
            } else {
                return Ok(());
            };
            self.advance(length);
        }
    }

    /// Takes a name or a number. Some tools write exponents such as `1e-05` without quotes.
    fn word(&mut self) -> Result<&'a str, ReadError> {
        let bytes = self.rest.as_bytes();
        let is_number = matches!(bytes[0], b'-' | b'.' | b'0'..=b'9');
        let is_sign = |at: usize| {
            is_number
                && (at == 0 || bytes[at - 1].eq_ignore_ascii_case(&b'e'))
                && matches!(bytes.get(at + 1), Some(b'.' | b'0'..=b'9'))
        };
        let continues = |&(at, character): &(usize, char)| match character {
            '-' | '+' => is_sign(at),
            '_' | '.' => true,
            _ => {
                character.is_alphanumeric() || !(character.is_ascii() || character.is_whitespace())
            }
        };
        match self.rest.char_indices().find(|next| !continues(next)) {
            Some((0, character)) => {
                let character = quote(&character.to_string());
                Err(self.error(format!("unexpected {character}; put a name that has it in quotes")))
            }
            end => Ok(self.advance(end.map_or(self.rest.len(), |(at, _)| at))),
        }
    }

    /// Takes a quoted string, and any further ones that are joined to it by `+`.
    fn joined_strings(&mut self) -> Result<String, ReadError> {
        let mut text = String::new();
        loop {
            let mut escaped = false;
            let length = self.rest[1..].find(|character| {
                let closes = character == '"' && !escaped;
                escaped = character == '\\' && !escaped;
                closes
            });
            let length = length.ok_or_else(|| self.error("a string has no closing quote"))?;
            let inside = &self.advance(length + 2)[1..=length];
            text += &inside.replace("\\\n", "").replace("\\\"", "\"");
            self.skip_space_and_comments()?;
            match self.rest.strip_prefix('+').map(str::trim_start) {
                Some(next) if next.starts_with('"') => self.advance(self.rest.len() - next.len()),
                _ => return Ok(text),
            };
        }
    }

    /// Takes a string in angle brackets, which may hold balanced angle brackets itself.
    fn html_string(&mut self) -> Result<&'a str, ReadError> {
        let mut depth = 0;
        let end = self.rest.find(|character| {
            depth += i32::from(character == '<') - i32::from(character == '>');
            depth == 0
        });
        let end = end.ok_or_else(|| self.error("an HTML string has no closing `>`"))?;
        Ok(&self.advance(end + 1)[1..end])
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.rest_line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }
}
