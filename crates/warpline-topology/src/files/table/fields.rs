//! Splitting a line into fields, with quotes and trailing comments.

use std::borrow::Cow;

use super::lines::Line;
use super::separator::Separator;
use crate::files::delay::is_number;
use crate::files::diagnostics::ReadError;
use crate::limits::COLUMN_LIMIT;
use crate::problem::FileProblem;

/// Opening and closing quotes. Word processors put in the curly ones.
const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

#[derive(Clone)]
pub(super) struct Row<'a> {
    pub line: Line<'a>,
    /// The fields, trimmed and unquoted. Empty fields at the end of the row are left out.
    pub fields: Vec<Cow<'a, str>>,
}

impl<'a> Row<'a> {
    pub fn split(line: Line<'a>, separator: Separator) -> Result<Self, ReadError> {
        let mut fields = Vec::with_capacity(3);
        let mut rest = line.text;
        // Databases and Markdown draw a border around the row: `| a | b |`.
        if separator == Separator::Character('|') && rest.trim_end().ends_with('|') {
            rest = rest.trim_start().strip_prefix('|').unwrap_or(rest);
        }
        loop {
            rest = separator.skip_padding(rest);
            let (field, after) = match quoted(rest, separator) {
                Some(found) => found,
                None if rest.starts_with('"') => return Err(FileProblem::BadQuote.at(line.number)),
                None => unquoted(rest, separator, fields.len(), line.allows_comments),
            };
            if fields.len() < COLUMN_LIMIT {
                fields.push(with_plain_spaces(field));
            } else if !field.is_empty() {
                return Err(FileProblem::TooWide.at(line.number));
            }
            match after.strip_prefix(|character| separator.matches(character)) {
                Some(next) => rest = next,
                None => break,
            }
        }
        while fields.last().is_some_and(|field| field.is_empty()) {
            fields.pop();
        }
        Ok(Self { line, fields })
    }

    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// The field in this column, or "" past the end of the row.
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }
}

/// The number of fields in the widest of `rows`.
pub(super) fn widest(rows: &[Row]) -> usize {
    rows.iter().map(Row::width).max().unwrap_or(0)
}

/// Whether `text` starts with `#` or `%` as a word of its own, and not as in the name `#rust`.
pub(super) fn starts_with_comment_mark(text: &str) -> bool {
    let text = text.trim_start().trim_start_matches('"');
    text.starts_with(['#', '%'])
        && text.trim_start_matches(['#', '%']).chars().next().is_none_or(char::is_whitespace)
}

/// The quoted field at the start of `text`, and what follows it. A quote that is never closed
/// gives `None`, which leaves a name such as `'s-Hertogenbosch` to be read as unquoted.
fn quoted(text: &str, separator: Separator) -> Option<(Cow<'_, str>, &str)> {
    let (open, close) = QUOTES.into_iter().find(|(open, _)| text.starts_with(*open))?;
    let inside = &text[open.len_utf8()..];
    let mut end = inside.find(close)?;
    let mut doubled = false;
    while inside[end + close.len_utf8()..].starts_with(close) {
        end += 2 * close.len_utf8();
        end += inside[end..].find(close)?;
        doubled = true;
    }
    let after = inside[end + close.len_utf8()..]
        .trim_start_matches(|next: char| next.is_whitespace() && !separator.matches(next));
    if after.starts_with(|next| !separator.matches(next) && next != '#' && next != '%') {
        return None;
    }
    let field = trim(&inside[..end]);
    let field = if doubled {
        field.replace(&format!("{close}{close}"), &close.to_string()).into()
    } else {
        field.into()
    };
    Some((field, after))
}

/// The unquoted field at the start of `text`, and what follows it.
fn unquoted(
    text: &str,
    separator: Separator,
    column: usize,
    allows_comments: bool,
) -> (Cow<'_, str>, &str) {
    let dictionary_end = (column == 2 && text.starts_with('{')).then(|| text.rfind('}')).flatten();
    let separator_at = || text.find(|character| separator.matches(character));
    let end = dictionary_end.map_or_else(|| separator_at().unwrap_or(text.len()), |end| end + 1);
    let last = end == text.len();
    let mut markers = text[..end].match_indices(['#', '%']).map(|(at, _)| at).take(8);
    match markers
        .find(|&at| allows_comments && starts_comment(text.split_at(at), separator, column, last))
    {
        Some(at) => (trim(&text[..at]).into(), ""),
        None => (trim(&text[..end]).into(), &text[end..]),
    }
}

/// Whether the `#` or `%` at the start of `comment` begins a comment, and is not part of a name
/// such as `Router #1`. `before` is the part of the field in front of it, and `last` says that no
/// separator follows.
fn starts_comment(
    (before, comment): (&str, &str),
    separator: Separator,
    column: usize,
    last: bool,
) -> bool {
    let spaced = before.ends_with(char::is_whitespace);
    if column >= 2 && is_number(before.trim_end()) {
        return spaced || comment.starts_with('#');
    }
    if is_spreadsheet_error(comment) {
        false
    } else if separator == Separator::Spaces {
        // In the first two columns, a comment would leave the link without an end.
        before.is_empty() && (column >= 2 || starts_with_comment_mark(comment))
    } else if before.is_empty() {
        column >= 2 && last && comment[1..].starts_with(' ')
    } else {
        spaced && last && !comment[1..].starts_with(|next: char| next.is_ascii_digit())
    }
}

/// Replaces no-break spaces, which text copied from the web has, so that a name has one spelling.
fn with_plain_spaces(field: Cow<'_, str>) -> Cow<'_, str> {
    const NO_BREAK: [char; 2] = ['\u{a0}', '\u{202f}'];
    if field.contains(NO_BREAK) { field.replace(NO_BREAK, " ").into() } else { field }
}

fn trim(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || character == '\u{200b}')
}

/// Whether `text` starts with a spreadsheet's error value, which must not pass for a comment.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];
    text.starts_with('#') && ERRORS.iter().any(|error| text.starts_with(error))
}
