//! Adjacency matrices: the cell in row `i` and column `j` is the delay from node `i` to node `j`.
//!
//! Node names may be in a header, in a first column, in both or in neither.

use std::collections::HashMap;

use super::fields::{self, Row};
use super::{PREAMBLE_ROWS, Table, vocabulary};
use crate::files::delay::{is_number, number_value};
use crate::files::diagnostics::{ReadError, Warnings, malformed};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::naming;
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::limits::COLUMN_LIMIT;
use crate::message::quote;

pub(super) struct Matrix<'a> {
    /// The rows above the header, or above the cells if there is no header.
    titles: Vec<Row<'a>>,
    header: Option<Row<'a>>,
    /// One for each node.
    rows: Vec<Row<'a>>,
    /// 1 if each row starts with its node's name, and otherwise 0.
    label_columns: usize,
    /// The node of each column, if the header has the same names as the rows, in any order.
    column_nodes: Option<Vec<usize>>,
}

impl<'a> Matrix<'a> {
    /// The table as a matrix, if it has the shape of one and is not more likely an edge list.
    pub fn detect(table: &Table<'a>, warnings: &mut Warnings) -> Option<Self> {
        let matrix = Self::from_shape(table).ok()??;
        let size = matrix.rows.len();
        let cells = || (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
        let is_numeric = |(row, column)| is_number(matrix.cell(row, column));
        let is_valid =
            |(row, column)| is_numeric((row, column)) || is_no_link(matrix.cell(row, column));
        let repeats_names = matrix.column_nodes.is_some();
        // With the same words down and across, a wrong cell is an error in a matrix.
        if size >= 3
            && repeats_names
            && !is_number(matrix.rows[0].field(0))
            && cells().any(is_numeric)
        {
            return Some(matrix);
        }
        // Above a small square of cells, a row of numbers is more likely a link than a header.
        let is_no_header = |header: &Row| {
            vocabulary::end_columns(&header.fields).is_some()
                || is_number(header.field(0))
                    && (size <= 2 || size == 3 && matrix.label_columns == 0)
        };
        if !cells().all(is_valid) || matrix.header.as_ref().is_some_and(is_no_header) {
            return None;
        }
        let no_loops = (0..size).all(|node| is_no_link(matrix.cell(node, node)));
        let symmetric =
            cells().all(|(row, column)| matrix.cell(row, column) == matrix.cell(column, row));
        let only_bits = cells().all(|(row, column)| matches!(matrix.cell(row, column), "0" | "1"));
        let is_bare = matrix.header.is_none() && matrix.label_columns == 0;
        let is_matrix = match size {
            0 | 1 => false,
            2 => repeats_names && (no_loops || symmetric),
            3 if !repeats_names && matrix.rows.iter().any(|row| row.width() < 3) => false,
            3 => no_loops || symmetric && (only_bits || !is_bare) || only_bits && repeats_names,
            // An edge list without a header has at most three columns.
            _ => no_loops || only_bits || symmetric || is_bare || repeats_names,
        };
        if is_matrix && (size <= 3 || !(no_loops || only_bits || symmetric)) {
            let message = "took the table for an adjacency matrix; \
                           pass --topology-format edge-list if each row is a link";
            warnings.add(matrix.rows[0].line.number, message);
        }
        is_matrix.then_some(matrix)
    }

    /// The table as a matrix, for when the user says that it is one.
    pub fn require(table: &Table<'a>) -> Result<Self, ReadError> {
        Self::from_shape(table)?.ok_or_else(|| {
            let cause =
                "expected as many rows as columns, apart from a header and a column of names";
            malformed(Format::AdjacencyMatrix, None, cause)
        })
    }

    /// Splits the table into titles, header and rows, if that leaves a square of cells.
    fn from_shape(table: &Table<'a>) -> Result<Option<Self>, ReadError> {
        let most_rows = PREAMBLE_ROWS + COLUMN_LIMIT;
        if table.lines.content().nth(most_rows).is_some() {
            return Ok(None);
        }
        let mut rows: Vec<Row> = table.rows().collect::<Result<_, _>>()?;
        let is_title = |row: &&Row| row.width() == 1 && !is_number(row.field(0));
        let titles: Vec<Row> = rows.drain(..rows.iter().take_while(is_title).count()).collect();
        let Some((first, below)) = rows.split_first() else { return Ok(None) };

        // A header has a name for each row below it, and may have a corner cell in front of them.
        let corner = first.width().checked_sub(below.len()).filter(|&corner| corner <= 1);
        let has_header = !below.is_empty()
            && corner.is_some_and(|corner| corner == 0 || is_header_with_corner(first, below));
        let header = has_header.then(|| rows.remove(0));
        let (size, width) = (rows.len(), fields::widest(&rows));
        let has_corner = has_header && corner == Some(1);
        let label_columns = usize::from(has_corner || width == size + 1);
        // Rows lose their trailing empty cells, so only a header can vouch for a narrower table.
        if width > size + label_columns || header.is_none() && width < size {
            return Ok(None);
        }
        // Without a header, numbers in an extra first column are more likely ends of links.
        if header.is_none() && label_columns == 1 && rows.iter().any(|row| is_number(row.field(0)))
        {
            return Ok(None);
        }
        let column_nodes = header.as_ref().filter(|_| label_columns == 1).and_then(|header| {
            let mut nodes: HashMap<&str, usize> =
                rows.iter().map(|row| row.field(0)).zip(0..).collect();
            header.fields[usize::from(has_corner)..]
                .iter()
                .map(|name| nodes.remove(&**name))
                .collect()
        });
        Ok(Some(Self { titles, header, rows, label_columns, column_nodes }))
    }

    fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].field(self.label_columns + column)
    }

    pub fn read(self, options: &ReadOptions, warnings: &mut Warnings) -> Result<Parsed, ReadError> {
        for title in &self.titles {
            warnings.add(title.line.number, format!("took {} for a title", quote(title.line.text)));
        }
        let mut links = LinkCollector::new(Format::AdjacencyMatrix, options);
        for (node, row) in self.rows.iter().enumerate() {
            let (name, line) = match (&self.header, self.label_columns) {
                (_, 1) => (row.field(0).to_owned(), row.line.number),
                (Some(header), _) => (header.field(node).to_owned(), header.line.number),
                (None, _) => (node.to_string(), row.line.number),
            };
            if name.is_empty() {
                return Err(malformed(Format::AdjacencyMatrix, line, "a node's name is blank"));
            }
            naming::declare(links.names(), &name).map_err(|problem| problem.at(line))?;
        }
        for (from, row) in self.rows.iter().enumerate() {
            for column in
                (0..self.rows.len()).filter(|&column| !is_no_link(self.cell(from, column)))
            {
                let to = self.column_nodes.as_ref().map_or(column, |nodes| nodes[column]);
                let delay = links.delay(self.cell(from, column), row.line.number)?;
                links.add([from as u32, to as u32], delay, Direction::Directed, row.line.number);
            }
        }
        links.finish("the cells", warnings)
    }
}

/// Whether `row` is a corner cell followed by names, and not the first row of cells.
fn is_header_with_corner(row: &Row, below: &[Row]) -> bool {
    let repeats_labels = below.iter().zip(&row.fields[1..]).all(|(row, name)| row.field(0) == name);
    row.fields.iter().any(|cell| !is_number(cell) && !is_no_link(cell))
        || row.field(0).is_empty() && repeats_labels
}

fn is_no_link(cell: &str) -> bool {
    matches!(cell, "" | "-" | ".")
        || vocabulary::is_null(cell)
        || number_value(cell).is_some_and(|value| value == 0.0 || value == f64::INFINITY)
}
