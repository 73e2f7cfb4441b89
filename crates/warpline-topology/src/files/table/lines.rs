//! Sorting a table's lines into blanks, comments, Excel's `sep=` line, and content.

use super::fields::is_spreadsheet_error;
use super::separator::Separator;
use crate::files::diagnostics::ReadError;
use crate::files::options::ReadOptions;
use crate::limits::LINE_LIMIT;
use crate::problem::FileProblem;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
    /// Whether `#` and `%` can start a comment in this line.
    pub allows_comments: bool,
}

pub(super) struct Lines<'a> {
    text: &'a str,
    allows_comments: bool,
    /// The separator that the user or a `sep=` line chose.
    declared: Option<Separator>,
    /// How many lines at the top are ignored: up to a `sep=` line, or above the chosen header.
    skipped: usize,
    /// The number of the line that the user chose as the header.
    header_line: Option<usize>,
    /// The numbers of the lines that are content though they start like comments, in order.
    kept: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut lines = Self {
            text,
            allows_comments: !options.no_comments,
            declared: None,
            skipped: 0,
            header_line: None,
            kept: Vec::new(),
        };
        if let Some(line) = lines.all().find(|line| line.text.len() > LINE_LIMIT) {
            return Err(FileProblem::LineTooLong.at(line.number));
        }
        let first = lines.content().next();
        if let Some((line, separator)) =
            first.and_then(|line| Some((line, declaration(line.text)?)))
        {
            (lines.declared, lines.skipped) = (Some(separator), line.number);
        }
        lines.declared = options.separator.map(Separator::from).or(lines.declared);
        if let Some(number @ 1..) = options.header_line {
            (lines.header_line, lines.skipped) = (Some(number), number - 1);
        }
        Ok(lines)
    }

    pub fn declared_separator(&self) -> Option<Separator> {
        self.declared
    }

    /// Treats the comments with these line numbers as content.
    pub fn keep(&mut self, numbers: impl IntoIterator<Item = usize>) {
        self.kept.extend(numbers);
        self.kept.sort_unstable();
    }

    /// The lines that are titles, headers or links.
    pub fn content(&self) -> impl Iterator<Item = Line<'a>> {
        self.all().filter(|line| !is_blank(line.text) && !self.is_comment(line))
    }

    pub fn comments(&self) -> impl Iterator<Item = Line<'a>> {
        self.all().filter(|line| self.is_comment(line))
    }

    /// The comments above line `number`, without their marks.
    pub fn comments_before(&self, number: usize) -> impl Iterator<Item = Line<'a>> {
        let lines = self.all().take_while(move |line| line.number < number);
        lines.filter(|line| self.is_comment(line)).map(Line::without_comment_mark)
    }

    fn is_comment(&self, line: &Line) -> bool {
        self.allows_comments
            && is_comment(line.text)
            && self.kept.binary_search(&line.number).is_err()
    }

    fn all(&self) -> impl Iterator<Item = Line<'a>> {
        self.text.split('\n').zip(1..).skip(self.skipped).map(|(text, number)| {
            let line = Line { number, text, allows_comments: self.allows_comments };
            if Some(number) == self.header_line { line.without_comment_mark() } else { line }
        })
    }
}

impl Line<'_> {
    fn without_comment_mark(self) -> Self {
        Self { text: self.text.trim_start_matches(['#', '%', ' ']), ..self }
    }
}

fn is_padding(character: char) -> bool {
    character.is_whitespace() || character == ',' || character == ';'
}

/// Whether the line holds no data. Spreadsheets save an empty row as its separators.
fn is_blank(text: &str) -> bool {
    text.split(is_padding).all(|cell| cell.is_empty() || cell == "\"\"")
        || is_decoration(text.trim())
}

/// Whether the line is a rule such as `----+----`, or the count of rows below a query's result.
fn is_decoration(text: &str) -> bool {
    let is_rule =
        text.chars().all(|character| "-=+|: ".contains(character)) && text.contains("---");
    let is_row_count = || {
        let after =
            text.trim_start_matches('(').trim_start_matches(|next: char| next.is_ascii_digit());
        let rest = after.strip_prefix(" rows").or_else(|| after.strip_prefix(" row"));
        rest.is_some_and(|rest| rest == ")" || rest == " affected)" || rest.starts_with(" in set"))
    };
    is_rule || is_row_count()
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

/// The separator that a line such as `sep=;` declares.
fn declaration(text: &str) -> Option<Separator> {
    let text = text.trim_start().to_lowercase().replace('"', "");
    let value = text.strip_prefix("sep=")?;
    match value.trim_end_matches(is_padding) {
        "tab" | "\\t" => Some(Separator::Character('\t')),
        "space" => Some(Separator::Spaces),
        word if word.chars().count() > 1 => None,
        _ => value.chars().next().map(Separator::from),
    }
}
