//! Finding the titles and the header above the first link.
//!
//! The main evidence is that a node's name tends to recur, and a title's words do not. A row is
//! skipped in silence only if it is plainly a header. Any other skipped row gets a warning, and a
//! row that could well be a link is kept.

use super::fields::Row;
use super::lines::Lines;
use super::separator::Separator;
use super::{PREAMBLE_ROWS, vocabulary};
use crate::files::Warnings;
use crate::files::delay::{is_number, resembles_number};
use crate::message::quote;

pub(super) struct Preamble<'a> {
    /// How many rows come before the first link.
    pub rows: usize,
    pub header: Option<Row<'a>>,
}

pub(super) fn find<'a>(
    sample: &[Row<'a>],
    lines: &Lines<'a>,
    separator: Separator,
    weight: Option<&str>,
    warnings: &mut Warnings,
) -> Preamble<'a> {
    let file = File { sample, lines, separator, weight };
    let rows = file.named_header().map_or_else(|| file.first_link(), |header| header + 1);
    let (skipped, body) = sample.split_at(rows);
    let header = skipped.last().and_then(|row| file.as_header(row, body));
    for (index, row) in skipped.iter().enumerate() {
        let is_header = header.is_some() && index + 1 == rows;
        let is_plain = vocabulary::end_columns(row).is_some_and(|ends| ends.sure);
        if !(is_header && (is_plain || file.names_delay(row))) {
            let (text, role) = (quote(row.line.text), if is_header { "header" } else { "title" });
            warnings.add(row.line.number, format!("took {text} for a {role}, not a link"));
        }
    }
    if let (None, [first, rest @ ..]) = (&header, body)
        && file.stands_out(first, rest)
    {
        let message = format!(
            "took {} for a link; if it is a title or a header, start it with #",
            quote(first.line.text)
        );
        warnings.add(first.line.number, message);
    }
    Preamble { rows, header: header.or_else(|| file.commented_header(body)) }
}

struct File<'a, 'b> {
    sample: &'b [Row<'a>],
    lines: &'b Lines<'a>,
    separator: Separator,
    weight: Option<&'b str>,
}

impl<'a> File<'a, '_> {
    /// The row that names both ends in known words, if only titles are above it.
    fn named_header(&self) -> Option<usize> {
        let mut below_possible_link = false;
        for (index, row) in self.sample.iter().enumerate().take(PREAMBLE_ROWS) {
            let body = &self.sample[index + 1..];
            if let Some(ends) = vocabulary::end_columns(row)
                && self.as_header(row, body).is_some()
                && body.first().is_none_or(|next| vocabulary::end_columns(next).is_none())
                && (self.names_delay(row)
                    || (ends.sure || !below_possible_link) && self.recurring_ends(row) == 0)
            {
                return Some(index);
            }
            let has_delay = is_number(row.field(2));
            if row.width() == 2 || has_delay {
                if self.recurring_ends(row) + usize::from(has_delay) >= 2 {
                    return None;
                }
                below_possible_link = true;
            }
        }
        None
    }

    /// The first row that may be a link, going by shape and by recurring names.
    fn first_link(&self) -> usize {
        let candidates = self.sample.len().saturating_sub(1).min(PREAMBLE_ROWS);
        for (index, row) in self.sample[..candidates].iter().enumerate() {
            let rest = &self.sample[index + 1..];
            if self.names_delay(row) && self.as_header(row, rest).is_some() && !is_wordy(&rest[0]) {
                return index + 1;
            }
            if self.may_be_link(row, rest) {
                return index;
            }
        }
        candidates
    }

    fn may_be_link(&self, row: &Row, rest: &[Row]) -> bool {
        let shaped_like_link = match row.width() {
            0 | 1 => false,
            2 if is_number(row.field(0)) => true,
            2 => {
                let others_have_delays = rest.len() >= 2 && rest.iter().all(|row| row.width() > 2);
                !(others_have_delays || rest.iter().all(is_numbered) || self.names_delay(&rest[0]))
            }
            3 => resembles_number(row.field(2)) || row.field(2).starts_with(['{', '#']),
            _ => is_number(row.field(2)),
        };
        // A link typed with another separator is an error to report, not a title.
        let mut readings =
            Separator::CANDIDATES.iter().flat_map(|&other| Row::split(row.line, other));
        shaped_like_link
            || self.recurring_ends(row) > 0
            || row.width() == 1
                && readings.any(|other| other.width() <= 3 && self.recurring_ends(&other) > 0)
    }

    /// Whether the first link is odd enough to be a title: no other link touches it, or it brings
    /// a name of its own and is alone in having no delay or in not being numbers.
    fn stands_out(&self, first: &Row, rest: &[Row]) -> bool {
        if is_number(first.field(0)) || rest.len() < first.width().max(2) - 1 {
            return false;
        }
        let alone_without_delay = first.width() == 2 && rest.iter().all(|row| row.width() > 2);
        let unlike = rest.len() >= 2 && (alone_without_delay || rest.iter().all(is_numbered));
        self.recurring_ends(first) <= usize::from(unlike)
    }

    /// How many of the row's first two fields are also fields of another, different row.
    fn recurring_ends(&self, row: &Row) -> usize {
        let recurs = |name: &&str| {
            let others = self.lines.content().filter(|line| line.text != row.line.text);
            others
                .filter(|line| line.text.contains(name) || line.text.contains("\"\""))
                .flat_map(|line| Row::split(line, self.separator))
                .any(|other| other.field(0) == *name || other.field(1) == *name)
        };
        [row.field(0), row.field(1)]
            .into_iter()
            .filter(|name| !name.is_empty())
            .filter(recurs)
            .count()
    }

    fn names_delay(&self, row: &Row) -> bool {
        let named = |name: &str| {
            vocabulary::delay_rank(name).is_some()
                || self.weight.is_some_and(|weight| weight.eq_ignore_ascii_case(name))
        };
        is_wordy(row) && row.fields[2..].iter().any(|name| named(name))
    }

    /// The row as a header, if its fields line up with the columns of `body`.
    fn as_header(&self, row: &Row<'a>, body: &[Row]) -> Option<Row<'a>> {
        let mut header = row.clone();
        let width = body.iter().map(Row::width).max().unwrap_or(0);
        let ends = vocabulary::end_columns(row);
        let lines_up = if self.separator == Separator::Spaces {
            // A unit, as in `delay (ms)`, is not a column; other extra words hide which is which.
            header.fields.retain(|name| {
                !name.starts_with(['(', '[']) || vocabulary::delay_rank(name).is_some()
            });
            let leads = ends.is_some_and(|ends| ends.from.max(ends.to) == 1);
            header.width() == width || leads && (width <= 2 || header.width() < width)
        } else {
            ends.is_some() || header.width() >= width
        };
        let wordy = header.width() >= 2 && !header.fields.iter().any(|name| is_number(name));
        (lines_up && wordy).then_some(header)
    }

    /// A header written as a comment, `# from to capacity delay`. Comments are free text, so one
    /// counts only where the file cannot be read without column names.
    fn commented_header(&self, body: &[Row]) -> Option<Row<'a>> {
        let first = body.first().filter(|first| self.weight.is_some() || first.width() > 3)?;
        let comments = self.lines.comments_before(first.line.number);
        let rows = comments.flat_map(|line| Row::split(line, self.separator));
        let leads = |row: &Row| vocabulary::end_columns(row).is_some_and(|ends| ends.from == 0);
        self.as_header(&rows.filter(leads).last()?, body)
    }
}

/// Whether the row has three or more fields, and no number among them.
fn is_wordy(row: &Row) -> bool {
    row.width() >= 3
        && !row.fields.iter().any(|field| is_number(field) || field.starts_with('{'))
        && !resembles_number(row.field(2))
}

fn is_numbered(row: &Row) -> bool {
    is_number(row.field(0)) && is_number(row.field(1))
}
