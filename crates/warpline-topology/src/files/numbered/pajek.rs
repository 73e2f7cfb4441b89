//! Pajek networks: `*Vertices COUNT` and the nodes' labels, then sections of links.

use std::ops::Range;

use super::record::{Record, add_numbered_nodes, records};
use crate::files::diagnostics::{ReadError, Warnings};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::naming;
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::names::Names;
use crate::problem::FileProblem;

pub(in crate::files) fn matches(text: &str) -> bool {
    records(text, Format::Pajek).next().is_some_and(|mut record| {
        let keyword = record.word();
        ["*vertices", "*network"].iter().any(|known| keyword.eq_ignore_ascii_case(known))
    })
}

pub(in crate::files) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let is_title = |record: &Record| record.clone().word().eq_ignore_ascii_case("*network");
    let mut records = records(text, Format::Pajek).skip_while(is_title).peekable();
    let mut header = records.next().ok_or(FileProblem::Empty)?;
    let keyword = header.word();
    if !keyword.eq_ignore_ascii_case("*vertices") {
        return Err(header.expected("`*Vertices`", keyword));
    }
    let nodes = header.node_count(text)?;
    // A two-mode network says how many nodes are in its first mode: the rows of a matrix.
    let first_mode = header.word().parse().ok().filter(|count| (1..nodes).contains(count));

    let mut labels = vec![None; nodes as usize];
    while let Some(mut record) = records.next_if(|record| !is_keyword(record)) {
        let node = record.node(nodes)?;
        if labels[node as usize].is_some() {
            return Err(FileProblem::DuplicateNode((node + 1).to_string()).at(record.line));
        }
        labels[node as usize] = naming::label(label(&mut record)?);
    }
    let mut network = Network { links: LinkCollector::new(Format::Pajek, options), nodes };
    let mut ids = Names::default();
    add_numbered_nodes(&mut ids, "", nodes);
    network.links.name_by_labels(&ids, &labels);

    // A project file goes on with data about the nodes, in sections that have `*Vertices` too.
    let mut in_node_data = false;
    while let Some(mut heading) = records.next() {
        let mut body = std::iter::from_fn(|| records.next_if(|record| !is_keyword(record)));
        let keyword = heading.word();
        match keyword.to_lowercase().as_str() {
            "*arcs" => network.pairs(body, Direction::Directed)?,
            "*edges" => network.pairs(body, Direction::BothWays)?,
            "*arcslist" => network.lists(body, Direction::Directed)?,
            "*edgeslist" => network.lists(body, Direction::BothWays)?,
            "*matrix" => network.matrix(&heading, body, first_mode)?,
            "*partition" | "*vector" | "*permutation" | "*cluster" | "*hierarchy" => {
                in_node_data = true;
                body.by_ref().for_each(drop);
            }
            "*vertices" if in_node_data => body.by_ref().for_each(drop),
            "*network" | "*vertices" => {
                return Err(FileProblem::Unsupported("several graphs in one file").at(heading.line));
            }
            _ => return Err(heading.expected("a section such as `*Arcs` or `*Edges`", keyword)),
        }
    }
    network.links.finish("the links' values", warnings)
}

fn is_keyword(record: &Record) -> bool {
    record.rest.starts_with('*')
}

/// Takes a node's label, which is quoted if it has spaces.
fn label<'a>(record: &mut Record<'a>) -> Result<&'a str, ReadError> {
    let Some(quoted) = record.rest.strip_prefix('"') else { return Ok(record.word()) };
    let closed = quoted.split_once('"').map(|(label, _)| label);
    closed.ok_or_else(|| record.error("the label has no closing quote"))
}

struct Network<'a> {
    links: LinkCollector<'a>,
    nodes: u32,
}

impl Network<'_> {
    /// Reads lines of `FROM TO [VALUE]`, which may go on with drawing options such as `c Blue`.
    fn pairs<'t>(
        &mut self,
        body: impl Iterator<Item = Record<'t>>,
        direction: Direction,
    ) -> Result<(), ReadError> {
        for mut record in body {
            let ends = [record.node(self.nodes)?, record.node(self.nodes)?];
            let word = record.word();
            let is_option = word.starts_with(char::is_alphabetic) && !record.is_empty();
            let delay = self.links.delay(if is_option { "" } else { word }, record.line)?;
            self.links.add(ends, delay, direction, record.line);
        }
        Ok(())
    }

    /// Reads lines of `FROM TO TO ...`.
    fn lists<'t>(
        &mut self,
        body: impl Iterator<Item = Record<'t>>,
        direction: Direction,
    ) -> Result<(), ReadError> {
        for mut record in body {
            let from = record.node(self.nodes)?;
            while !record.is_empty() {
                self.links.add([from, record.node(self.nodes)?], None, direction, record.line);
            }
        }
        Ok(())
    }

    /// Reads an adjacency matrix, row by row. A row may be wrapped over several lines.
    fn matrix<'t>(
        &mut self,
        heading: &Record,
        body: impl Iterator<Item = Record<'t>>,
        first_mode: Option<u32>,
    ) -> Result<(), ReadError> {
        let (rows, columns, direction): (Range<u32>, Range<u32>, _) = match first_mode {
            Some(count) => (0..count, count..self.nodes, Direction::BothWays),
            None => (0..self.nodes, 0..self.nodes, Direction::Directed),
        };
        let mut cells = rows.flat_map(|row| columns.clone().map(move |column| [row, column]));
        for mut record in body {
            while !record.is_empty() {
                let ends =
                    cells.next().ok_or_else(|| record.error("the matrix has too many cells"))?;
                let value = record.word();
                if value.parse() != Ok(0.0) {
                    let delay = self.links.delay(value, record.line)?;
                    self.links.add(ends, delay, direction, record.line);
                }
            }
        }
        match cells.next() {
            Some([row, _]) => Err(heading.error(format!("the matrix ends in row {}", row + 1))),
            None => Ok(()),
        }
    }
}
