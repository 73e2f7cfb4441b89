//! Edge lists: rows of `from to [delay]`.
//!
//! The first rows settle the separator ([`separator`]), where the links start ([`preamble`]) and
//! what each column holds ([`columns`]). Every row from there on must be a link.

mod columns;
mod dictionary;
mod fields;
mod lines;
mod preamble;
mod separator;
mod vocabulary;

use super::delay::{self, Delays};
use super::{FileProblem, ReadError, ReadOptions, Warnings};
use crate::graph::{Graph, GraphBuilder};
use crate::message::quote;
use columns::Columns;
use dictionary::Dictionaries;
use fields::Row;
use lines::Lines;
use separator::Separator;

/// How many rows the layout is inferred from.
const SAMPLE_ROWS: usize = 1000;
/// How many rows may be titles or the header.
const PREAMBLE_ROWS: usize = 20;

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Graph, ReadError> {
    let lines = Lines::new(text)?;
    let weight = options.weight.as_deref();
    let separator = separator::detect(&lines)?;
    let rows = || lines.content().map(|line| Row::split(line, separator));
    let sample: Vec<Row> = rows().take(SAMPLE_ROWS).collect::<Result<_, _>>()?;
    let preamble = preamble::find(&sample, &lines, separator, weight, warnings);
    let body = &sample[preamble.rows..];
    if body.is_empty() {
        return Err(FileProblem::Empty.into());
    }
    let columns = Columns::choose(preamble.header.as_ref(), body, weight, warnings)?;

    let mut graph = GraphBuilder::default();
    let mut delays = Delays::default();
    let mut dictionaries = Dictionaries::new(weight);
    for row in rows().skip(preamble.rows) {
        let row = row?;
        // Joined files repeat their header.
        if preamble.header.as_ref().is_some_and(|header| header.fields == row.fields) {
            continue;
        }
        let [from, to] = ends(&row, &columns, separator)?.map(|name| graph.names.intern(name));
        let cell = columns.delay.map_or("", |column| row.field(column));
        let delay = delays.parse(dictionaries.unwrap(cell), row.line.number)?;
        graph.link(from, to, delay.unwrap_or(delay::MISSING), options.directed);
    }
    dictionaries.finish(warnings)?;
    delays.finish(separator == Separator::Character(';'), warnings)?;
    let graph = graph.finish();
    note_respelled_numbers(&graph, warnings);
    if !options.directed {
        warnings.note_parallel_links(&graph);
    }
    Ok(graph)
}

/// Data frames turn one column of ids into floats, which splits each node in two.
fn note_respelled_numbers(graph: &Graph, warnings: &mut Warnings) {
    let twins = graph.names.iter().find_map(|name| {
        let whole = name.strip_suffix(".0").filter(|whole| delay::is_number(whole))?;
        graph.names.node(whole).map(|_| (quote(whole), quote(name)))
    });
    if let Some((whole, float)) = twins {
        warnings.add(None, format!("{whole} and {float} are two nodes, because names are text"));
    }
}

/// The names at the two ends of the row's link.
fn ends<'a>(
    row: &'a Row,
    columns: &Columns,
    separator: Separator,
) -> Result<[&'a str; 2], ReadError> {
    let names = [row.field(columns.from), row.field(columns.to)];
    let invalid =
        |name: &&str| name.contains(char::is_control) || fields::is_spreadsheet_error(name);
    let problem = if row.width() > columns.width {
        let (expected, found) = (columns.width, row.width());
        FileProblem::TooManyFields { expected, found, separator: separator.name() }
    } else if names.contains(&"") || separator.leaves_another_in(row) {
        FileProblem::MissingNode { row: row.line.text.to_owned(), separator: separator.name() }
    } else if let Some(name) = names.into_iter().find(invalid) {
        FileProblem::InvalidName(name.to_owned())
    } else {
        return Ok(names);
    };
    Err(problem.at(row.line.number))
}
