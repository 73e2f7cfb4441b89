//! Tables of text: edge lists and adjacency matrices.
//!
//! [`lines`] drops blank lines and comments, [`separator`] picks what separates the fields, and
//! [`fields`] splits each line into a row. The rows are read by [`matrix`] if they have the shape
//! of an adjacency matrix, and by [`edge_list`] otherwise.
//!
//! An edge list's layout is inferred from its first 1000 rows, by these rules:
//!
//! - Up to 20 rows at the top may be titles or the header. Only a row that is plainly a header is
//!   skipped without a warning. A first row that is shaped like the links below it stays a link,
//!   with a warning if it looks out of place. Repeats of the header are ignored.
//! - A comment such as `# from to capacity delay` is the header if `--weight` is given, if rows
//!   have more than three fields, or if it starts with an id column.
//! - Where the header does not name the ends, they are the first two columns that are not a row
//!   index, a delay, a time stamp or a direction. If those share no value and two other columns of
//!   text do, these are taken instead.
//! - A first column of time stamps or row numbers that no name gives away is skipped if the next
//!   two plainly hold the same nodes. In doubt it stays an end, with a warning.
//! - A column holds time stamps if it is named like `timestamp`, or if it holds dates or Unix times
//!   from 1990 to 2039.

mod columns;
mod delay_column;
mod dictionary;
mod edge_list;
mod end_columns;
mod fields;
mod leading_column;
mod lines;
mod marked_names;
mod matrix;
mod preamble;
mod row_index;
mod row_shapes;
mod separator;
mod vocabulary;

use super::diagnostics::{ReadError, Warnings};
use super::links::Parsed;
use super::options::ReadOptions;
use crate::format::Format;
use crate::problem::FileProblem;
use fields::Row;
use lines::Lines;
use matrix::Matrix;
use separator::Separator;

/// How many rows the layout is inferred from.
const SAMPLE_ROWS: usize = 1000;
/// How many rows may be titles or the header.
const PREAMBLE_ROWS: usize = 20;

/// A table's lines, and how they split into fields.
struct Table<'a> {
    lines: Lines<'a>,
    separator: Separator,
}

impl<'a> Table<'a> {
    fn rows(&self) -> impl Iterator<Item = Result<Row<'a>, ReadError>> {
        self.lines.content().map(|line| Row::split(line, self.separator))
    }
}

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let mut lines = Lines::new(text, options)?;
    let link_like_comment = marked_names::resolve(&mut lines, warnings);
    let table = Table { separator: separator::detect(&lines)?, lines };
    let matrix = match options.format {
        Some(Format::AdjacencyMatrix) => Some(Matrix::require(&table)?),
        None if options.ends.is_none() && options.weight.is_none() => {
            Matrix::detect(&table, warnings)
        }
        _ => None,
    };
    let outcome = match matrix {
        Some(matrix) => matrix.read(options, warnings),
        None => edge_list::read(&table, options, warnings),
    };
    let mut parsed = match (outcome, link_like_comment) {
        (Err(ReadError { problem: FileProblem::Empty, .. }), Some(line)) => {
            return Err(marked_names::only_comments(line));
        }
        (outcome, _) => outcome?,
    };
    parsed.choices.insert(0, format!("separated by {}", table.separator.name()));
    Ok(parsed)
}
