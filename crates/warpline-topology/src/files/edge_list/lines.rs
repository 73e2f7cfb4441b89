//! Sorting lines into blanks, comments, Excel's `sep=` line, and content.

use super::fields::is_spreadsheet_error;
use super::separator::Separator;
use crate::files::{FileProblem, ReadError};
use crate::limits::LINE_LIMIT;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
}

pub(super) struct Lines<'a> {
    text: &'a str,
    /// What a `sep=` line before all content declares, and that line's number.
    declared: Option<(Separator, usize)>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Result<Self, ReadError> {
        let mut lines = Self { text, declared: None };
        if let Some(line) = lines.all().find(|line| line.text.len() > LINE_LIMIT) {
            return Err(FileProblem::LineTooLong.at(line.number));
        }
        let first = lines.content().next();
        lines.declared = first.and_then(|line| Some((declaration(line.text)?, line.number)));
        Ok(lines)
    }

    pub fn declared_separator(&self) -> Option<Separator> {
        self.declared.map(|(separator, _)| separator)
    }

    /// The lines that are titles, headers or links.
    pub fn content(&self) -> impl Iterator<Item = Line<'a>> {
        let skipped = self.declared.map_or(0, |(_, number)| number);
        self.all().skip(skipped).filter(|line| !is_blank(line.text) && !is_comment(line.text))
    }

    /// The comments above line `number`, without their markers.
    pub fn comments_before(&self, number: usize) -> impl Iterator<Item = Line<'a>> {
        let comments = self.all().take(number - 1).filter(|line| is_comment(line.text));
        comments.map(|line| Line { text: line.text.trim_start_matches(['#', '%', ' ']), ..line })
    }

    fn all(&self) -> impl Iterator<Item = Line<'a>> + use<'a> {
        self.text.split('\n').zip(1..).map(|(text, number)| Line { number, text })
    }
}

fn is_padding(character: char) -> bool {
    character.is_whitespace() || character == ',' || character == ';'
}

/// Spreadsheets save an empty row as its separators.
fn is_blank(text: &str) -> bool {
    text.split(is_padding).all(|cell| cell.is_empty() || cell == "\"\"")
}

fn is_comment(text: &str) -> bool {
    let text = text.trim_start();
    match text.strip_prefix('"') {
        // Spreadsheets quote a comment that holds a separator; it is then alone in its row.
        Some(quoted) => {
            quoted.starts_with(['#', '%'])
                && quoted.split_once('"').is_some_and(|(_, rest)| is_blank(rest))
        }
        None => text.starts_with(['#', '%']) && !is_spreadsheet_error(text),
    }
}

fn declaration(text: &str) -> Option<Separator> {
    let text = text.trim_start().to_lowercase().replace('"', "");
    let value = text.strip_prefix("sep=")?;
    match value.trim_end_matches(is_padding) {
        "tab" | "\\t" => Some(Separator::Character('\t')),
        "space" => Some(Separator::Spaces),
        word if word.chars().count() > 1 => None,
        _ => match value.chars().next()? {
            ' ' => Some(Separator::Spaces),
            character => Some(Separator::Character(character)),
        },
    }
}
