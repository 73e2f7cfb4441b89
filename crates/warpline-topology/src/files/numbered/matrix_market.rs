//! Matrix Market: a banner, a line with the matrix's size, and its entries.
//!
//! The entry in row `i` and column `j` is a link from node `i` to node `j`. A matrix that is not
//! square is a bipartite graph, with a node for each row and a node for each column.

use super::record::{Record, add_numbered_nodes, records};
use crate::files::diagnostics::{ReadError, Warnings, malformed};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::message::quote;
use crate::problem::FileProblem;

pub(in crate::files) fn matches(text: &str) -> bool {
    banner_line(text).is_some()
}

/// Whether the first line is `ROWS COLUMNS ENTRIES`, and that many lines follow.
pub(in crate::files) fn matches_without_banner(text: &str) -> bool {
    let mut records = records(text, Format::MatrixMarket);
    records.next().is_some_and(|mut size| {
        let numbers = [(); 3].map(|()| size.integer("").ok());
        matches!(numbers, [Some(_), Some(_), Some(entries)] if entries == records.count())
    })
}

pub(in crate::files) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let banner = Banner::parse(text)?;
    let mut records = records(text, Format::MatrixMarket);
    let mut size = records.next().ok_or(FileProblem::Empty)?;
    let (rows, columns) = (size.node_count(text)?, size.node_count(text)?);
    let square = rows == columns;
    if banner.symmetric && !square {
        return Err(
            size.error(format!("a symmetric matrix must be square, not {rows} by {columns}"))
        );
    }
    let declared = match (banner.dense, banner.symmetric) {
        (false, _) => size.integer("the number of entries")?,
        (true, false) => (rows as usize).saturating_mul(columns as usize),
        (true, true) => (rows as usize).saturating_mul(rows as usize + 1) / 2,
    };
    size.end()?;
    let found = records.clone().count();
    if found != declared {
        return Err(size.wrong_count("entries", declared, found));
    }

    let mut links = LinkCollector::new(Format::MatrixMarket, options);
    let (first_column_node, direction) = if square {
        add_numbered_nodes(links.names(), "", rows);
        (0, if banner.symmetric { Direction::BothWays } else { Direction::Directed })
    } else {
        add_numbered_nodes(links.names(), "row ", rows);
        add_numbered_nodes(links.names(), "column ", columns);
        (rows, Direction::Unstated)
    };
    // A dense matrix lists its cells column by column, and only the lower triangle if symmetric.
    let mut cells = (0..columns).flat_map(|column| {
        (if banner.symmetric { column } else { 0 }..rows).map(move |row| [row, column])
    });
    for mut record in records {
        let [row, column] = match banner.dense.then(|| cells.next()).flatten() {
            Some(cell) => cell,
            None => [record.node(rows)?, record.node(columns)?],
        };
        let value = banner.value(&mut record)?;
        if !(banner.dense && value.parse() == Ok(0.0)) {
            let delay = links.delay(value, record.line)?;
            links.add([row, first_column_node + column], delay, direction, record.line);
        }
    }
    let mut parsed = links.finish("the entries", warnings)?;
    if !square {
        parsed.choices.insert(0, "bipartite, with nodes `row N` and `column N`".to_owned());
    }
    Ok(parsed)
}

/// What the line `%%MatrixMarket matrix LAYOUT FIELD SYMMETRY` says.
#[derive(Default)]
struct Banner {
    dense: bool,
    has_values: bool,
    symmetric: bool,
}

impl Banner {
    /// A file without a banner is taken to be sparse and general, with optional values.
    fn parse(text: &str) -> Result<Self, ReadError> {
        let mut banner = Self::default();
        let Some((words, line)) = banner_line(text) else { return Ok(banner) };
        for word in words.split_whitespace() {
            match word.to_lowercase().as_str() {
                "matrix" | "coordinate" | "pattern" | "general" => {}
                "array" => banner.dense = true,
                "real" | "double" | "integer" | "unsigned-integer" => banner.has_values = true,
                "symmetric" => banner.symmetric = true,
                "complex" | "hermitian" | "skew-symmetric" => {
                    let what =
                        "complex and skew-symmetric matrices, whose entries cannot be delays,";
                    return Err(FileProblem::Unsupported(what).at(line));
                }
                _ => {
                    let cause = format!("the banner has the unknown word {}", quote(word));
                    return Err(malformed(Format::MatrixMarket, line, cause));
                }
            }
        }
        Ok(banner)
    }

    /// Takes an entry's value. Some collections give values in files that are marked `pattern`.
    fn value<'a>(&self, record: &mut Record<'a>) -> Result<&'a str, ReadError> {
        let value =
            if self.has_values { record.required("the entry's value")? } else { record.word() };
        record.end().map(|()| value)
    }
}

/// The banner's words after `MatrixMarket`, and its line. It may be any of the leading comments,
/// and may start with a single `%`, as it does in some published collections.
fn banner_line(text: &str) -> Option<(&str, usize)> {
    const MARK: &str = "matrixmarket";
    let lines = text.lines().map(str::trim).zip(1..);
    let mut comments =
        lines.take_while(|(line, _)| line.is_empty() || line.starts_with(['%', '#']));
    comments.find_map(|(line, number)| {
        let (mark, words) = line.trim_start_matches(['%', ' ']).split_at_checked(MARK.len())?;
        mark.eq_ignore_ascii_case(MARK).then_some((words, number))
    })
}
