//! What the fields of one row look like, as evidence of whether it is a link.

use std::collections::HashSet;

use super::delay_column;
use super::fields::Row;
use crate::files::delay::{is_number, resembles_number};

/// Whether the row has three or more fields, and no number among them.
pub(super) fn is_wordy(row: &Row) -> bool {
    row.width() >= 3
        && !row.fields.iter().any(|field| is_number(field) || field.starts_with('{'))
        && !resembles_number(row.field(2))
}

/// Whether the row has a number or a date.
pub(super) fn has_number(row: &Row) -> bool {
    row.fields.iter().any(|field| is_number(field) || delay_column::is_date(field))
}

/// Whether the row has a time stamp and then two more fields.
pub(super) fn leads_with_time(row: &Row) -> bool {
    row.width() >= 3 && delay_column::is_time(row.field(0))
}

/// Whether any field of `row` is also in a different row of `others`.
pub(super) fn recurs_in(row: &Row, others: &[Row]) -> bool {
    let others = others.iter().filter(|other| other.line.text != row.line.text);
    others.flat_map(|other| &other.fields).any(|name| !name.is_empty() && row.fields.contains(name))
}

/// Whether the second or third field of `row` is a value that its column may have in `others`: one of
/// its own, or of the other column if the two share values as the ends of links do.
pub(super) fn has_value_of_its_column(row: &Row, others: &[Row]) -> bool {
    let others = others.iter().filter(|other| other.line.text != row.line.text);
    let [second, third] =
        [1, 2].map(|column| HashSet::<_>::from_iter(others.clone().map(|row| row.field(column))));
    let has = |one, other| second.contains(row.field(one)) || third.contains(row.field(other));
    has(1, 2) || !second.is_disjoint(&third) && has(2, 1)
}

pub(super) fn is_numbered(row: &Row) -> bool {
    is_number(row.field(0)) && is_number(row.field(1))
}
