//! Finding the titles and the header above the first link.
//!
//! The main evidence is that a node's name tends to recur, and a title's words do not. A row is
//! skipped in silence only if it is plainly a header. Any other skipped row gets a warning, and a
//! row that could well be a link is kept.

use super::fields::{self, Row};
use super::row_shapes::{
    has_number, has_value_of_its_column, is_numbered, is_wordy, leads_with_time, recurs_in,
};
use super::separator::Separator;
use super::{PREAMBLE_ROWS, Table, row_index, vocabulary};
use crate::files::delay::{is_number, resembles_number};
use crate::files::diagnostics::{ReadError, Warnings, malformed};
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::message::quote;

pub(super) struct Preamble<'a> {
    /// How many rows come before the first link.
    pub rows: usize,
    pub header: Option<Row<'a>>,
}

pub(super) fn find<'a>(
    sample: &[Row<'a>],
    table: &Table<'a>,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Preamble<'a>, ReadError> {
    match (options.header_line, sample.first()) {
        (None, _) => Ok(infer(&Search { sample, table, options }, warnings)),
        (Some(0), _) => Ok(Preamble { rows: 0, header: None }),
        (Some(line), Some(row)) if row.line.number == line && row.width() >= 2 => {
            Ok(Preamble { rows: 1, header: Some(row.clone()) })
        }
        (Some(line), _) => {
            let cause = "--header-line names this line, but it does not hold two or more names";
            Err(malformed(Format::EdgeList, line, cause))
        }
    }
}

fn infer<'a>(search: &Search<'a, '_>, warnings: &mut Warnings) -> Preamble<'a> {
    let rows = search.named_header().map_or_else(|| search.first_link(), |header| header + 1);
    let (skipped, body) = search.sample.split_at(rows);
    let header = skipped.last().and_then(|row| search.as_header(row, body));
    for (index, row) in skipped.iter().enumerate() {
        let is_header = header.is_some() && index + 1 == rows;
        let is_plain = vocabulary::end_columns(&row.fields).is_some_and(|ends| ends.sure)
            || row.field(0).is_empty()
            || search.names_chosen_ends(row);
        if !(is_header && (is_plain || search.names_delay(row))) {
            let (text, role) = (quote(row.line.text), if is_header { "header" } else { "title" });
            warnings.add(row.line.number, format!("took {text} for a {role}, not a link"));
        }
    }
    if let (None, [first, rest @ ..]) = (&header, body)
        && search.stands_out(first, rest)
    {
        let message = format!(
            "took {} for a link; if it is a title or a header, start it with #",
            quote(first.line.text)
        );
        warnings.add(first.line.number, message);
    }
    Preamble { rows, header: header.or_else(|| search.commented_header(body)) }
}

/// The search for the first link.
struct Search<'a, 'b> {
    sample: &'b [Row<'a>],
    table: &'b Table<'a>,
    options: &'b ReadOptions,
}

impl<'a> Search<'a, '_> {
    /// The row that names both ends in known words, if only titles are above it.
    fn named_header(&self) -> Option<usize> {
        let mut below_possible_link = false;
        for (index, row) in self.sample.iter().enumerate().take(PREAMBLE_ROWS) {
            let body = &self.sample[index + 1..];
            if self.names_chosen_ends(row) {
                return Some(index);
            }
            if let Some(ends) = vocabulary::end_columns(&row.fields)
                && self.as_header(row, body).is_some()
                && body.first().is_none_or(|next| vocabulary::end_columns(&next.fields).is_none())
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
            if row_index::is_header(row, rest) && !self.is_link_above_index(row) {
                return index + 1;
            }
            if self.may_be_link(row, rest)
                || row_index::leads_names(&self.sample[index..])
                || self.is_row_of_text_table(index)
            {
                return index;
            }
        }
        candidates
    }

    /// Whether this row and all below it have text in the third column, where links have a delay,
    /// and it is not their header. Of rows of one shape only the first can be that, and only if its
    /// words do not recur.
    fn is_row_of_text_table(&self, index: usize) -> bool {
        let (row, rest) = (&self.sample[index], &self.sample[index + 1..]);
        let has_text = |row: &Row| row_index::is_name(row.field(2));
        if !has_text(row) || !rest.iter().all(has_text) || row.width() > fields::widest(rest) {
            return false;
        }
        let follows_header = self.sample[..index].last().is_some_and(|above| {
            is_wordy(above) && above.width() == fields::widest(&self.sample[index..])
        });
        // Split at spaces, a title can have a header's shape by accident.
        follows_header && self.table.separator != Separator::Spaces
            || !leads_with_time(&rest[0]) && has_value_of_its_column(row, rest)
    }

    /// Whether a row that looks like a data frame's header has ends that other links share.
    fn is_link_above_index(&self, row: &Row) -> bool {
        !row.field(0).is_empty() && !is_number(row.field(0)) && self.recurring_ends(row) > 0
    }

    fn may_be_link(&self, row: &Row, rest: &[Row]) -> bool {
        if rest.iter().all(leads_with_time) && (leads_with_time(row) || is_wordy(row)) {
            return leads_with_time(row);
        }
        if self.options.ends.is_some() {
            // The ends may be in any column, so only numbers can tell links from a header.
            return row.width() >= 2 && (has_number(row) || !rest.iter().all(has_number));
        }
        let shaped_like_link = match row.width() {
            0 | 1 => false,
            2 if is_number(row.field(0)) => true,
            2 => {
                let others_have_delays = rest.len() >= 2 && rest.iter().all(|row| row.width() > 2);
                !(others_have_delays || rest.iter().all(is_numbered) || self.names_delay(&rest[0]))
            }
            3 => {
                resembles_number(row.field(2))
                    || row.field(2).starts_with(['{', '#'])
                    || vocabulary::is_null(row.field(2))
            }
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

    /// Whether the first link may really be a title. That is so if it shares no node with another
    /// link. It is also so if it shares just one, and is the only row without a delay or the only
    /// row whose ends are not numbers.
    fn stands_out(&self, first: &Row, rest: &[Row]) -> bool {
        if is_number(first.field(0))
            || leads_with_time(first)
            || rest.len() < first.width().max(2) - 1
        {
            return false;
        }
        if self.options.ends.is_some() {
            return !has_number(first) && !recurs_in(first, rest);
        }
        let alone_without_delay = first.width() == 2 && rest.iter().all(|row| row.width() > 2);
        let unlike = rest.len() >= 2 && (alone_without_delay || rest.iter().all(is_numbered));
        self.recurring_ends(first) <= usize::from(unlike)
    }

    /// How many of the row's first two fields are among the first two fields of a different row.
    fn recurring_ends(&self, row: &Row) -> usize {
        let recurs = |name: &&str| {
            let others = self.table.lines.content().filter(|line| line.text != row.line.text);
            others
                .filter(|line| line.text.contains(name) || line.text.contains("\"\""))
                .flat_map(|line| Row::split(line, self.table.separator))
                .any(|other| other.field(0) == *name || other.field(1) == *name)
        };
        [row.field(0), row.field(1)]
            .into_iter()
            .filter(|name| !name.is_empty())
            .filter(recurs)
            .count()
    }

    /// Whether the row has both names that `--ends` gives. A number there counts columns instead.
    fn names_chosen_ends(&self, row: &Row) -> bool {
        let has = |name: &String| {
            !is_number(name)
                && row.fields.iter().any(|field| field.to_lowercase() == name.to_lowercase())
        };
        self.options.ends.as_ref().is_some_and(|ends| ends.iter().all(has))
    }

    /// Whether the row is made of words, and one after the second is a name for the delay.
    fn names_delay(&self, row: &Row) -> bool {
        let named = |name: &str| {
            vocabulary::delay_preference(name).is_some()
                || self
                    .options
                    .weight
                    .as_ref()
                    .is_some_and(|weight| weight.eq_ignore_ascii_case(name))
        };
        is_wordy(row) && row.fields[2..].iter().any(|name| named(name))
    }

    /// The row as a header, if its fields line up with the columns of `body`.
    fn as_header(&self, row: &Row<'a>, body: &[Row]) -> Option<Row<'a>> {
        let mut header = row.clone();
        if row_index::is_header(row, body) || self.names_chosen_ends(row) {
            return Some(header);
        }
        let width = fields::widest(body);
        let ends = vocabulary::end_columns(&row.fields);
        let lines_up = if self.table.separator == Separator::Spaces {
            // A unit, as in `delay (ms)`, is not a column. With any other extra word, names cannot
            // be matched to columns, unless the ends come first and no other name is needed.
            header.fields.retain(|name| {
                !name.starts_with(['(', '[']) || vocabulary::delay_preference(name).is_some()
            });
            let leads = ends.is_some_and(|ends| ends.from.max(ends.to) == 1);
            header.width() == width || leads && (width <= 2 || header.width() < width)
        } else {
            ends.is_some() || header.width() >= width
        };
        let wordy = header.width() >= 2 && !header.fields.iter().any(|name| is_number(name));
        (lines_up && wordy).then_some(header)
    }

    /// A header written as a comment, such as `# from to capacity delay`. Comments are free text,
    /// so one counts only where the columns cannot be `from to [delay]`, or `--weight` needs names.
    fn commented_header(&self, body: &[Row]) -> Option<Row<'a>> {
        let first = body.first()?;
        let needs_names = self.options.weight.is_some() || first.width() > 3;
        let is_header = |row: &Row| match vocabulary::end_columns(&row.fields) {
            Some(ends) if ends.from == 0 => needs_names,
            Some(_) => vocabulary::is_row_number(row.field(0)) && row.width() == first.width(),
            None => false,
        };
        let comments = self.table.lines.comments_before(first.line.number);
        let rows = comments.flat_map(|line| Row::split(line, self.table.separator));
        self.as_header(&rows.filter(is_header).last()?, body)
    }
}
