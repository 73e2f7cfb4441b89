//! DIMACS graphs: a line `p sp NODES ARCS` and lines `a FROM TO LENGTH`, or a line
//! `p edge NODES EDGES` and lines `e FROM TO`. Comments start with `c`.

use super::record::{Record, add_numbered_nodes, records};
use crate::files::diagnostics::{ReadError, Warnings};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::message::quote;
use crate::problem::FileProblem;

/// Whether the text starts with a DIMACS problem line, of any kind of problem.
pub(in crate::files) fn matches(text: &str) -> bool {
    statements(text).next().is_some_and(|mut record| {
        let (keyword, problem) = (record.word(), record.word());
        let has_sizes = record.integer("").is_ok() && record.integer("").is_ok();
        keyword == "p"
            && problem.starts_with(char::is_alphabetic)
            && (has_sizes || matches!(problem, "sp" | "aux"))
    })
}

pub(in crate::files) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let mut statements = statements(text);
    let mut header = statements.next().ok_or(FileProblem::Empty)?;
    let whole_line = header.rest;
    let (keyword, direction) = match (header.word(), header.word()) {
        ("p", "sp") => ("a", Direction::Directed),
        ("p", "edge" | "edges" | "col") => ("e", Direction::BothWays),
        _ => return Err(header.expected("`p sp NODES ARCS` or `p edge NODES EDGES`", whole_line)),
    };
    let (nodes, declared) = (header.node_count(text)?, header.integer("the number of edges")?);
    header.end()?;

    let mut links = LinkCollector::new(Format::Dimacs, options);
    add_numbered_nodes(links.names(), "", nodes);
    let mut found = 0;
    for mut record in statements {
        match record.word() {
            // A node's weight in a colouring or clique problem.
            "n" if keyword == "e" => continue,
            word if word == keyword => found += 1,
            word => return Err(record.expected(&format!("{} or `c`", quote(keyword)), word)),
        }
        let ends = [record.node(nodes)?, record.node(nodes)?];
        let length =
            if keyword == "a" { record.required("the arc's length")? } else { record.word() };
        record.end()?;
        let delay = links.delay(length, record.line)?;
        links.add(ends, delay, direction, record.line);
    }
    // Published colouring graphs differ on whether an edge counts once or in both directions.
    let counted_twice =
        keyword == "e" && (2 * found == declared || declared.checked_mul(2) == Some(found));
    if found != declared && !counted_twice {
        return Err(header.wrong_count("edges", declared, found));
    }
    links.finish("the lengths", warnings)
}

fn statements(text: &str) -> impl Iterator<Item = Record<'_>> {
    records(text, Format::Dimacs).filter(|record| !record.rest.starts_with('c'))
}
