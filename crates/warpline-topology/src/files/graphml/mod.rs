//! GraphML, as written by NetworkX, igraph, Gephi, yEd and the Internet Topology Zoo.
//!
//! [`xml`] checks the markup, [`document`] collects nodes and edges from it, and only then are
//! edges joined to nodes, because an edge may come first.

mod document;
mod keys;
mod naming;
mod xml;

use super::delay::{self, Delays};
use super::{FileProblem, ReadError, ReadOptions, Warnings};
use crate::graph::{Graph, GraphBuilder};
use crate::message::quote;
use document::Document;

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Graph, ReadError> {
    let document = Document::parse(text, options.weight.as_deref())?;
    let mut delays = Delays::default();
    let default = match document.keys.weight_default()? {
        Some(value) => delays.parse(&value.text, value.line)?,
        None => None,
    };
    let mut graph = GraphBuilder::default();
    let (mut unweighted, mut first_unweighted) = (0, None);
    for edge in &document.edges {
        let node = |id: &String| {
            let undeclared = || FileProblem::UndeclaredNode(id.clone()).at(edge.line);
            document.ids.node(id).ok_or_else(undeclared)
        };
        let (from, to) = (node(&edge.source)?, node(&edge.target)?);
        let stated = edge.weight.as_ref().map(|value| delays.parse(&value.text, value.line));
        let delay = stated.transpose()?.flatten().or(default);
        if delay.is_none() {
            unweighted += 1;
            first_unweighted.get_or_insert(edge.line);
        }
        let directed = options.directed && edge.directed != Some(false);
        graph.link(from, to, delay.unwrap_or(delay::MISSING), directed);
    }
    delays.finish(false, warnings)?;

    match (&options.weight, document.keys.likely_weight()) {
        (Some(weight), _) if unweighted > 0 => {
            let (edges, weight) = (document.edges.len(), quote(weight));
            let message =
                format!("{unweighted} of {edges} edges have no {weight}, so their delay is 1");
            warnings.add(first_unweighted, message);
        }
        (None, Some(name)) => {
            warnings
                .add(None, format!("every delay is 1; pass --weight {} to use it", quote(name)));
        }
        _ => {}
    }
    note_direction(&document, options.directed, warnings);

    let aliases;
    (graph.names, aliases) = naming::name_nodes(&document.ids, &document.labels);
    let mut graph = graph.finish();
    graph.aliases = aliases;
    Ok(graph)
}

/// The option decides direction, because yEd calls every graph directed. Says so if the file differs.
fn note_direction(document: &Document, directed: bool, warnings: &mut Warnings) {
    let overruled = document.edges.iter().find(|edge| {
        let stated = edge.directed.or(edge.directed_by_default);
        stated == Some(!directed) && edge.directed != Some(false)
    });
    if let Some(edge) = overruled {
        let message = if directed {
            "the graph is marked undirected, but --directed makes each edge one-way, source to target"
        } else {
            "edges are marked directed, but links are two-way unless you pass --directed"
        };
        warnings.add(edge.line, message);
    }
}
