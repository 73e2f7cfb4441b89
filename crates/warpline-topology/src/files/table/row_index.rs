//! Recognising the row index that data frames and databases write as a table's first column.

use std::collections::HashSet;

use super::fields::Row;
use super::vocabulary;
use crate::files::delay::{is_number, resembles_number};
use crate::files::diagnostics::Warnings;

/// The header's names, one for each column. R gives its column of row names no header field at
/// all, so in that case an empty name is put in front.
pub(super) fn column_names(header: &Row, body: &[Row], warnings: &mut Warnings) -> Vec<String> {
    let mut names: Vec<String> = header.fields.iter().map(|name| name.to_string()).collect();
    if is_missing_from(header, body) {
        names.insert(0, String::new());
        let message = "the header is one field short, so took the first column for a row index";
        warnings.add(header.line.number, message);
    }
    names
}

/// Whether `body` starts with a row index for which `header` has no field.
pub(super) fn is_missing_from(header: &Row, body: &[Row]) -> bool {
    let is_quoted = |row: &Row| row.line.text.trim_start().starts_with('"');
    let one_short = super::fields::widest(body) == header.width() + 1
        && body.iter().all(|row| row.width() >= header.width().max(3));
    if !one_short || header.field(0).is_empty() || !is_distinct(body, 0) {
        return false;
    }
    let numbered = body.iter().all(|row| is_integer(row.field(0)));
    let quoted = is_quoted(header) && body.iter().all(is_quoted);
    if header.width() > 2 {
        // `a,b,1,5` under three names is a decimal comma, and an error.
        return quoted || numbered && !shares_more_in_front(body);
    }
    // Under `from to`, a third field is a delay unless it is text, or only the index is in quotes.
    let only_index_quoted =
        quoted && body.iter().all(|row| row.line.text.matches('"').count() == 2);
    let third_is_text = body.iter().all(|row| is_name(row.field(2)));
    only_index_quoted || (numbered || quoted) && third_is_text
}

/// Whether the first two columns have values in common, while the first does not count the rows.
fn shares_more_in_front(body: &[Row]) -> bool {
    let number = |row: &Row| row.field(0).parse::<u64>().ok();
    let ascends = body.windows(2).all(|pair| number(&pair[0]) < number(&pair[1]));
    let firsts: HashSet<&str> = body.iter().map(|row| row.field(0)).collect();
    !ascends && body.iter().any(|row| firsts.contains(row.field(1)))
}

/// Whether each of `rows` is a number of its own followed by two names, as in `0,Rome,Milan`.
pub(super) fn leads_names(rows: &[Row]) -> bool {
    let is_indexed =
        |row: &Row| is_integer(row.field(0)) && is_name(row.field(1)) && is_name(row.field(2));
    rows.len() >= 2 && rows.iter().all(is_indexed) && is_distinct(rows, 0)
}

/// Whether `row` is a header above `body` by its shape alone, as those of data frames and of
/// tables with an id column are.
pub(super) fn is_header(row: &Row, body: &[Row]) -> bool {
    let Some(next) = body.first() else { return false };
    if row.width() < 2 || next.field(0).is_empty() {
        return false;
    }
    // pandas names columns 0, 1, 2 and so on, which could also be a link between numbered nodes.
    let unnamed = usize::from(row.field(0).is_empty());
    if row.width() - unnamed >= 2 && counts_from_zero(&row.fields[unnamed..]) {
        return unnamed == 1
            || body.iter().all(|row| is_name(row.field(0)) && is_name(row.field(1)))
            || leads_names(body);
    }
    if row.fields.iter().any(|name| is_number(name)) {
        return false;
    }
    let as_wide = row.width() >= 3 && super::fields::widest(body) == row.width();
    let first = row.field(0);
    let has_index = first.is_empty() || vocabulary::is_row_number(first) && is_distinct(body, 0);
    // With three fields, a word above numbers may be a link with a wrong delay.
    let is_numeric = |column| body.iter().all(|row| is_number(row.field(column)));
    let names_numbers = || row.width() > 3 && (0..row.width()).any(is_numeric);
    as_wide && (has_index || leads_names(body) || names_numbers())
        || is_missing_from(row, body)
        || has_generated_names(row, body)
}

/// Whether the row is `V1 V2 ...` or the like, and no node is named in the same way.
fn has_generated_names(row: &Row, body: &[Row]) -> bool {
    ["V", "X", "Column", "column", "col"].iter().any(|prefix| {
        let number = |name: &str| name.strip_prefix(prefix)?.trim().parse::<usize>().ok();
        row.fields.iter().zip(1..).all(|(name, column)| number(name) == Some(column))
            && body.iter().all(|row| row.fields.iter().all(|name| number(name).is_none()))
    })
}

fn counts_from_zero(names: &[impl AsRef<str>]) -> bool {
    names.iter().zip(0..).all(|(name, column)| name.as_ref().parse() == Ok(column))
}

/// Whether no two rows have the same value in `column`.
pub(super) fn is_distinct(rows: &[Row], column: usize) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| seen.insert(row.field(column)))
}

/// Whether there are several rows, and `column` goes up by one from each to the next.
pub(super) fn counts_up(rows: &[Row], column: usize) -> bool {
    let number = |row: &Row| row.field(column).parse::<u32>().ok().map(u64::from);
    let follows =
        |pair: &[Row]| number(&pair[0]).is_some_and(|last| number(&pair[1]) == Some(last + 1));
    rows.len() >= 2 && rows.windows(2).all(follows)
}

pub(super) fn is_integer(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` can only be a name, and not a delay in any spelling.
pub(super) fn is_name(text: &str) -> bool {
    !(text.is_empty()
        || resembles_number(text)
        || text.starts_with('{')
        || vocabulary::is_null(text))
}
