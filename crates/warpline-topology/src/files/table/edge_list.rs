//! Edge lists: tables with one link in each row.
//!
//! The first rows settle where the links start ([`preamble`]) and what each column holds
//! ([`Columns`]). Every row from there on must be a link.

use super::columns::Columns;
use super::dictionary::Dictionaries;
use super::fields::{self, Row};
use super::separator::Separator;
use super::{SAMPLE_ROWS, Table, preamble, vocabulary};
use crate::files::delay::is_number;
use crate::files::diagnostics::{ReadError, Warnings};
use crate::files::links::{LinkCollector, Parsed};
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::graph::Graph;
use crate::message::quote;
use crate::problem::FileProblem;

pub(super) fn read(
    table: &Table,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let sample: Vec<Row> = table.rows().take(SAMPLE_ROWS).collect::<Result<_, _>>()?;
    let preamble = preamble::find(&sample, table, options, warnings)?;
    let body = &sample[preamble.rows..];
    if body.is_empty() {
        return Err(FileProblem::Empty.into());
    }
    let columns = Columns::choose(preamble.header.as_ref(), body, options, warnings)?;

    let mut links = LinkCollector::new(Format::EdgeList, options);
    links.delays.comma_likely = table.separator == Separator::Character(';');
    let mut dictionaries = Dictionaries::new(options.weight.as_deref());
    let (mut link_rows, mut any_null) = (0, false);
    for row in table.rows().skip(preamble.rows) {
        let row = row?;
        // Files that were joined end to end repeat their header.
        if preamble.header.as_ref().is_some_and(|header| header.fields == row.fields) {
            continue;
        }
        let ends =
            end_names(&row, &columns, table.separator)?.map(|name| links.names().intern(name));
        let cell = dictionaries.delay_in(columns.delay.map_or("", |column| row.field(column)));
        let is_null = vocabulary::is_null(cell);
        let delay = links.delay(if is_null { "" } else { cell }, row.line.number)?;
        links.add(ends, delay, columns.direction(&row), row.line.number);
        (link_rows, any_null) = (link_rows + 1, any_null || is_null);
    }
    dictionaries.finish(warnings)?;
    if any_null {
        links.warn_of_missing_delays("delay", warnings);
    }
    let delay_source = columns.delay.map(|column| format!("column {}", columns.name(column)));
    let mut parsed = links.finish(&delay_source.unwrap_or_default(), warnings)?;
    let [from, to] = columns.ends.map(|column| columns.name(column));
    parsed.choices.insert(0, format!("ends in columns {from} and {to}"));

    warn_of_float_ids(&parsed.graph, warnings);
    if preamble.header.is_none() && options.header_line.is_none() {
        warn_of_size_line(body, link_rows, warnings);
        if body[0].line.text == "0,1,2" {
            let message =
                "took `0,1,2` for a link; pass --header-line if pandas wrote it as the header";
            warnings.add(body[0].line.number, message);
        }
    }
    if !options.directed {
        warn_of_parallel_links(&parsed.graph, warnings);
    }
    Ok(parsed)
}

/// The names at the two ends of the row's link.
fn end_names<'a>(
    row: &'a Row,
    columns: &Columns,
    separator: Separator,
) -> Result<[&'a str; 2], ReadError> {
    let names = columns.ends.map(|column| row.field(column));
    let invalid =
        |name: &&str| name.contains(char::is_control) || fields::is_spreadsheet_error(name);
    let problem = if row.width() > columns.width {
        let (expected, found) = (columns.width, row.width());
        FileProblem::TooManyFields { expected, found, separator: separator.name() }
    } else if names.contains(&"") || separator.splits_by_accident(row) {
        FileProblem::MissingNode { row: row.line.text.to_owned(), separator: separator.name() }
    } else if let Some(name) = names.into_iter().find(invalid) {
        FileProblem::InvalidName(name.to_owned())
    } else {
        return Ok(names);
    };
    Err(problem.at(row.line.number))
}

/// Warns if both `2` and `2.0` are names. A data frame can turn one of the two columns of ids into
/// floats, which splits each node in two.
fn warn_of_float_ids(graph: &Graph, warnings: &mut Warnings) {
    let spellings = graph.names.iter().find_map(|name| {
        let whole = name.strip_suffix(".0").filter(|whole| is_number(whole))?;
        graph.names.node(whole).map(|_| (quote(whole), quote(name)))
    });
    if let Some((whole, float)) = spellings {
        warnings.add(None, format!("{whole} and {float} are two nodes, because names are text"));
    }
}

/// Warns if the first row reads as `NODES LINKS` or `NODES NODES LINKS`, with which many ad hoc
/// formats start: it counts the other rows, and no node has a higher number.
fn warn_of_size_line(body: &[Row], link_rows: usize, warnings: &mut Warnings) {
    let first = &body[0];
    let number = |row: &Row, column| row.field(column).parse::<usize>().ok();
    let Some(nodes) = number(first, 0) else { return };
    let is_in_range = |row: &Row| (0..2).all(|end| number(row, end).is_some_and(|id| id <= nodes));
    if link_rows > 2
        && (first.width() == 2 || first.field(0) == first.field(1))
        && number(first, first.width() - 1) == Some(link_rows - 1)
        && body[1..].iter().all(is_in_range)
    {
        let row = quote(first.line.text);
        let message =
            format!("took {row} for a link; if it counts nodes and links, start it with #");
        warnings.add(first.line.number, message);
    }
}

/// Warns if two nodes are linked with several delays: the file may mean one for each direction.
fn warn_of_parallel_links(graph: &Graph, warnings: &mut Warnings) {
    let parallel = (0..graph.names.count()).find_map(|from| {
        let pair = graph.links(from).windows(2).find(|pair| pair[0].to == pair[1].to)?;
        Some((from, pair[0], pair[1]))
    });
    if let Some((from, first, second)) = parallel {
        let (from, to) = (quote(graph.names.name(from)), quote(graph.names.name(first.to)));
        let message = format!(
            "{from} and {to} are linked with delays {} and {}, kept as parallel two-way links; \
             pass --directed if each direction has its own delay",
            first.delay, second.delay
        );
        warnings.add(None, message);
    }
}
