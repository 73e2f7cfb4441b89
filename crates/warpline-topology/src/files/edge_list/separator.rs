//! Choosing the one separator of a file.
//!
//! No single row settles it: `San+Jose,+CA Anaheim,+CA 4` has commas in its names, and
//! `New York,Boston,4` has spaces. Each candidate splits the first rows, and the one under which
//! most of them look like links wins.

use std::cmp::{Ordering, Reverse};
use std::collections::HashSet;

use super::fields::Row;
use super::lines::{Line, Lines};
use super::{PREAMBLE_ROWS, SAMPLE_ROWS, vocabulary};
use crate::files::delay::{is_number, resembles_number};
use crate::files::{FileProblem, ReadError};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    /// Each occurrence ends a field, so fields may be empty.
    Character(char),
    /// Runs of tabs, as typed to align columns.
    Tabs,
    /// Runs of any white space.
    Spaces,
}

impl Separator {
    /// In order of preference: the less likely a character is in a name, the earlier.
    pub const CANDIDATES: [Self; 5] = [
        Self::Character('\t'),
        Self::Tabs,
        Self::Character(';'),
        Self::Character(','),
        Self::Spaces,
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
            Self::Character(_) => "the `sep=` character",
            Self::Spaces => "spaces",
        }
    }

    /// Whether the row splits only by accident: `a, b, 3` at its spaces, or `a b 1,5` and
    /// `a;b;1,5` at the decimal comma.
    pub fn leaves_another_in(self, row: &Row) -> bool {
        let first = row.field(0);
        // A quoted name is meant as it is.
        if !row.line.text.trim_start().starts_with(first) {
            return false;
        }
        match self {
            Self::Spaces => first.ends_with([',', ';']) || row.field(1).starts_with([',', ';']),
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
    if let Some(separator) = lines.declared_separator() {
        return Ok(separator);
    }
    let sample: Vec<Line> = lines.content().take(SAMPLE_ROWS).collect();
    let readings = Separator::CANDIDATES.map(|separator| Reading::new(&sample, separator));
    let [.., spaces] = &readings;
    let best = readings.iter().min_by_key(|reading| Reverse(reading.score)).unwrap_or(spaces);
    if best.score == 0 {
        // Nothing splits, so report the rows against the default.
        return Ok(Separator::Spaces);
    }
    if spaces.score < best.score {
        return Ok(best.separator);
    }
    // `Router 1,Router 2` is a link either way. Under the right reading, links meet at nodes.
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
    score: usize,
}

impl<'a> Reading<'a> {
    fn new(sample: &[Line<'a>], separator: Separator) -> Self {
        let split = |&line| Row::split(line, separator).unwrap_or(Row { line, fields: Vec::new() });
        let mut rows: Vec<Row> = sample.iter().map(split).collect();
        let is_header = |row: &Row| vocabulary::end_columns(row).is_some();
        let header = rows.iter().take(PREAMBLE_ROWS).position(is_header);
        let header_width = header.map_or(0, |header| rows[header].width());
        // A title says nothing about the separator, whatever it happens to split into.
        let titles = header.unwrap_or(0);
        let score: usize =
            rows[titles..].iter().map(|row| score(row, separator, header_width)).sum();
        rows[..titles].iter_mut().for_each(|title| title.fields.clear());
        Self { separator, rows, score: score + LINK * titles }
    }

    fn names_at_both_ends(&self) -> usize {
        let column = |column| self.rows.iter().map(move |row| row.field(column));
        let from: HashSet<&str> = column(0).filter(|name| !name.is_empty()).collect();
        column(1).filter(|name| from.contains(name)).count()
    }
}

/// The score of a row that looks like a link. One that merely splits scores 1.
const LINK: usize = 2;

fn score(row: &Row, separator: Separator, header_width: usize) -> usize {
    if row.width() < 2 || separator.leaves_another_in(row) {
        return 0;
    }
    // Such a name is more likely a whole row, or most of one, that another separator would split.
    let unsplit = |name: &str| {
        name.contains('\t')
            || separator == Separator::Spaces
                && !row.line.text.contains('"')
                && (name.contains(';') || name.matches(',').count() >= 2)
                && row.width() == 2
    };
    let third = row.field(2);
    let fits = row.width() <= header_width.max(2)
        || row.width() == 3 && (resembles_number(third) || third.starts_with('{'));
    // In `a b # one, two` the comma belongs to the comment.
    let mut words = row.field(0).split_whitespace().skip(2);
    let splits_comment = words.any(|word| word.starts_with(['#', '%']));
    if fits && !splits_comment && !unsplit(row.field(0)) && !unsplit(row.field(1)) {
        LINK
    } else {
        1
    }
}
