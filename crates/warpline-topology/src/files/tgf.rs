//! The Trivial Graph Format: lines of `id [label]`, a line `#`, then lines of `from to [label]`.

use std::collections::HashSet;

use super::delay::is_number;
use super::diagnostics::{ReadError, Warnings, malformed};
use super::links::{Direction, LinkCollector, Parsed};
use super::naming;
use super::options::ReadOptions;
use crate::format::Format;
use crate::message::quote;
use crate::names::Names;
use crate::problem::FileProblem;

/// Whether the text is TGF, and not an edge list that has an empty comment in it.
pub(super) fn matches(text: &str) -> bool {
    if !lines(text).any(|(line, _)| line == "#") {
        return false;
    }
    let nodes = || node_lines(text).map(|(line, _)| first_word(line));
    let mut ids = HashSet::new();
    if !nodes().all(|(id, _)| !id.starts_with(['#', '%']) && ids.insert(id)) || ids.is_empty() {
        return false;
    }
    // In an edge list, the second word of a line tends to be the first word of another.
    let is_link = |(id, label): (&str, &str)| {
        let (second, rest) = first_word(label);
        second != id && ids.contains(second) && (rest.is_empty() || is_number(rest))
    };
    let mut edges = edge_lines(text).map(|(line, _)| split_edge(line).0).peekable();
    let has_edges = edges.peek().is_some();
    if has_edges && edges.all(|ends| ends.iter().all(|end| ids.contains(end))) {
        return !nodes().all(is_link);
    }
    // Without valid edges, only numbered nodes with words for labels are evidence enough.
    nodes()
        .zip(1..)
        .all(|((id, label), number)| id.parse() == Ok(number) && !is_number(first_word(label).0))
}

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let (mut ids, mut labels) = (Names::default(), Vec::new());
    for (line, number) in node_lines(text) {
        let (id, label) = first_word(line);
        naming::declare(&mut ids, id).map_err(|problem| problem.at(number))?;
        labels.push(naming::label(label));
    }
    let mut links = LinkCollector::new(Format::Tgf, options);
    links.name_by_labels(&ids, &labels);

    let edge_labels = || edge_lines(text).map(|(line, number)| (split_edge(line).1, number));
    let word = edge_labels().find(|(label, _)| !label.is_empty() && !is_number(label));
    if let Some((label, number)) = word
        && !options.unweighted
        && edge_labels().any(|(label, _)| is_number(label))
    {
        let label = quote(label);
        warnings.add(number, format!("the edge label {label} is no number, so every delay is 1"));
    }
    for (line, number) in edge_lines(text) {
        let ([from, to], label) = split_edge(line);
        if to.is_empty() {
            let cause = format!("expected two node ids, but found {}", quote(line));
            return Err(malformed(Format::Tgf, number, cause));
        }
        let node =
            |id| ids.node(id).ok_or_else(|| FileProblem::UndeclaredNode(id.into()).at(number));
        let delay = links.delay(if word.is_some() { "" } else { label }, number)?;
        links.add([node(from)?, node(to)?], delay, Direction::Unstated, number);
    }
    links.finish("the edge labels", warnings)
}

/// The lines that are not blank, trimmed, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty())
}

fn node_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    lines(text).take_while(|(line, _)| *line != "#")
}

fn edge_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    lines(text).skip_while(|(line, _)| *line != "#").skip(1)
}

/// An edge's two ids, and its label.
fn split_edge(line: &str) -> ([&str; 2], &str) {
    let (from, rest) = first_word(line);
    let (to, label) = first_word(rest);
    ([from, to], label)
}

/// The first word, and the rest of the line.
fn first_word(line: &str) -> (&str, &str) {
    line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()))
}
