//! Choosing the one separator of a file.
//!
//! No single row settles it: `San+Jose,+CA Anaheim,+CA 4` has commas in its names, and
//! `New York,Boston,4` has spaces. Each candidate splits the first rows, and the one under which
//! most of them look like links wins.

use std::cmp::{Ordering, Reverse};
use std::collections::HashSet;

use super::fields::Row;
use super::lines::{Line, Lines};
use super::{PREAMBLE_ROWS, SAMPLE_ROWS, row_index, vocabulary};
use crate::files::delay::{is_number, resembles_number};
use crate::files::diagnostics::ReadError;
use crate::problem::FileProblem;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    /// Each occurrence ends a field, so fields may be empty.
    Character(char),
    /// Runs of tabs, as typed to align columns.
    Tabs,
    /// Runs of any white space.
    Spaces,
}

impl From<char> for Separator {
    fn from(character: char) -> Self {
        if character == ' ' { Self::Spaces } else { Self::Character(character) }
    }
}

impl Separator {
    /// The separators that are detected. Of two that fit equally well, the earlier is preferred.
    pub const CANDIDATES: [Self; 6] = [
        Self::Character('\t'),
        Self::Tabs,
        Self::Character(';'),
        Self::Character(','),
        Self::Spaces,
        Self::Character('|'),
    ];

    pub fn matches(self, character: char) -> bool {
        match self {
            Self::Character(separator) => character == separator,
            Self::Tabs => character == '\t',
            Self::Spaces => character.is_whitespace(),
        }
    }

    pub fn skip_padding(self, text: &str) -> &str {
        text.trim_start_matches(|next: char| next.is_whitespace() && self != Self::Character(next))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Character('\t') | Self::Tabs => "tabs",
            Self::Character(';') => "semicolons",
            Self::Character(',') => "commas",
            Self::Character('|') => "vertical bars",
            Self::Character(_) => "the chosen character",
            Self::Spaces => "spaces",
        }
    }

    /// Whether the row splits only by accident: `a, b, 3` at its spaces, or `a b 1,5` and
    /// `a;b;1,5` at the decimal comma.
    pub fn splits_by_accident(self, row: &Row) -> bool {
        let first = row.field(0);
        // A quoted name is meant as it is.
        if !row.line.text.trim_start().starts_with(first) {
            return false;
        }
        match self {
            Self::Spaces => {
                first.ends_with([',', ';'])
                    || row.field(1).starts_with([',', ';'])
                    || [first, row.field(1)].contains(&"|")
            }
            Self::Character(',') => {
                let mut words = first.split([' ', '\t', ';']).filter(|word| !word.is_empty());
                words.next_back().is_some_and(is_number)
                    && words.count() >= 2
                    && row.field(1).starts_with(|next: char| next.is_ascii_digit())
                    && !is_number(row.field(2))
            }
            _ => false,
        }
    }
}

pub(super) fn detect(lines: &Lines) -> Result<Separator, ReadError> {
    match lines.declared_separator() {
        Some(separator) => Ok(separator),
        None => infer(&Vec::from_iter(lines.content().take(SAMPLE_ROWS))),
    }
}

pub(super) fn infer(sample: &[Line]) -> Result<Separator, ReadError> {
    let readings = Separator::CANDIDATES.map(|separator| Reading::new(sample, separator));
    let [.., spaces, _] = &readings;
    let best = readings.iter().min_by_key(|reading| Reverse(reading.score)).unwrap_or(spaces);
    if best.score == 0 {
        // Nothing splits, so report the rows against the default.
        return Ok(Separator::Spaces);
    }
    if best.separator == Separator::Spaces
        && let Some(titled) = readings.iter().find(|reading| reading.wins_below_titles(spaces))
    {
        return Ok(titled.separator);
    }
    if spaces.score < best.score {
        return Ok(best.separator);
    }
    // A tie: `Router 1,Router 2` is a link under both separators. Under the right one, more names
    // occur both as a first and as a second end.
    match spaces.names_at_both_ends().cmp(&best.names_at_both_ends()) {
        Ordering::Greater => Ok(Separator::Spaces),
        Ordering::Less => Ok(best.separator),
        Ordering::Equal => {
            let mut pairs = spaces.rows.iter().zip(&best.rows);
            match pairs.find(|(spaced, other)| is_number(spaced.field(2)) && other.width() == 2) {
                None => Ok(best.separator),
                Some((row, _)) => {
                    let (text, separator) = (row.line.text.to_owned(), best.separator.name());
                    Err(FileProblem::AmbiguousSeparator { row: text, separator }
                        .at(row.line.number))
                }
            }
        }
    }
}

/// The sample as one candidate splits it.
struct Reading<'a> {
    separator: Separator,
    rows: Vec<Row<'a>>,
    /// How much each row looks like a link.
    row_scores: Vec<usize>,
    score: usize,
}

impl<'a> Reading<'a> {
    fn new(sample: &[Line<'a>], separator: Separator) -> Self {
        let split = |&line| Row::split(line, separator).unwrap_or(Row { line, fields: Vec::new() });
        let mut rows: Vec<Row> = sample.iter().map(split).collect();
        let is_header = |index: &usize| {
            vocabulary::end_columns(&rows[*index].fields).is_some()
                || separator != Separator::Spaces
                    && row_index::is_header(&rows[*index], &rows[index + 1..])
        };
        let header = (0..rows.len().min(PREAMBLE_ROWS)).find(is_header);
        let header_width = header.map_or(0, |header| rows[header].width());
        // A title says nothing about the separator, whatever it happens to split into.
        let titles = header.unwrap_or(0);
        rows[..titles].iter_mut().for_each(|title| title.fields.clear());
        let mut row_scores = vec![LINK; titles];
        row_scores.extend(rows[titles..].iter().map(|row| score(row, separator, header_width)));
        Self { separator, rows, score: row_scores.iter().sum(), row_scores }
    }

    /// Whether this reading has titles of one field, and below them only links, of which `other`
    /// misses some. A title of two words looks like a link under spaces, and would outvote them.
    fn wins_below_titles(&self, other: &Self) -> bool {
        let titles = self.rows.iter().take_while(|row| row.width() == 1).count();
        let all_links =
            |reading: &Self| reading.row_scores[titles..].iter().all(|&score| score == LINK);
        (1..=PREAMBLE_ROWS.min(self.rows.len() / 2)).contains(&titles)
            && all_links(self)
            && !all_links(other)
    }

    fn names_at_both_ends(&self) -> usize {
        let column = |column| self.rows.iter().map(move |row| row.field(column));
        let from: HashSet<&str> = column(0).filter(|name| !name.is_empty()).collect();
        column(1).filter(|name| from.contains(name)).count()
    }
}

/// The score of a row that looks like a link. Any other row scores 1 if it splits, and 0 if not.
const LINK: usize = 2;

fn score(row: &Row, separator: Separator, header_width: usize) -> usize {
    if row.width() < 2 || separator.splits_by_accident(row) {
        return 0;
    }
    // A name with another separator in it is more likely several fields that were not split.
    let unsplit = |name: &str| {
        name.contains('\t')
            || separator == Separator::Spaces
                && !row.line.text.contains('"')
                && (name.contains(';') || name.matches(',').count() >= 2)
                && row.width() == 2
    };
    let third = row.field(2);
    let fits = row.width() <= header_width.max(2)
        || row.width() == 3 && (resembles_number(third) || third.starts_with('{') || vocabulary::is_null(third))
        // A row index may add a field that the header does not have.
        || row.width() == header_width + 1 && row_index::is_integer(row.field(0));
    // In `a b # one, two` the comma belongs to the comment.
    let mut words = row.field(0).split_whitespace().skip(2);
    let splits_comment = words.any(|word| word.starts_with(['#', '%']));
    if fits && !splits_comment && !unsplit(row.field(0)) && !unsplit(row.field(1)) {
        LINK
    } else {
        1
    }
}
