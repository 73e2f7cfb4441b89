//! GraphML, as written by NetworkX, igraph, Gephi, yEd and the Internet Topology Zoo.
//!
//! [`xml`] checks the markup, [`document`] collects nodes and edges from it, and only then are
//! edges joined to nodes, because an edge may come first.

mod document;
mod keys;
mod xml;

use super::diagnostics::{ReadError, Warnings};
use super::links::{Direction, LinkCollector, Parsed};
use super::options::ReadOptions;
use crate::format::Format;
use crate::message::quote;
use crate::problem::FileProblem;
use document::{Document, Edge};

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let document = Document::parse(text, options.weight.as_deref())?;
    let mut links = LinkCollector::new(Format::Graphml, options);
    let default = match document.keys.weight_default()? {
        Some(value) => links.delay(&value.text, value.line)?,
        None => None,
    };
    for edge in &document.edges {
        let node = |id: &String| {
            let undeclared = || FileProblem::UndeclaredNode(id.clone()).at(edge.line);
            document.ids.node(id).ok_or_else(undeclared)
        };
        let ends = [node(&edge.source)?, node(&edge.target)?];
        let stated = edge.weight.as_ref().map(|value| links.delay(&value.text, value.line));
        links.add(ends, stated.transpose()?.flatten().or(default), direction(edge), edge.line);
    }

    let weight = options.weight.as_deref().map(quote);
    if let Some(weight) = &weight {
        links.warn_of_missing_delays(weight, warnings);
    } else if let Some(name) = document.keys.likely_weight().filter(|_| !options.unweighted) {
        warnings.add(None, format!("every delay is 1; pass --weight {} to use it", quote(name)));
    }
    let labels = document.labels.into_iter().map(|label| label.map(|label| label.text));
    links.name_by_labels(&document.ids, &Vec::from_iter(labels));
    links.finish(&format!("the attribute {}", weight.unwrap_or_default()), warnings)
}

fn direction(edge: &Edge) -> Direction {
    match (edge.directed, edge.directed_by_default) {
        (Some(false), _) => Direction::BothWays,
        (Some(true), _) | (None, Some(true)) => Direction::Directed,
        (None, Some(false)) => Direction::UndirectedGraph,
        (None, None) => Direction::Unstated,
    }
}
