//! GML: `graph [ node [ id 1 label "Rome" ] edge [ source 1 target 2 delay 3 ] ]`.

mod tokens;

use std::borrow::Cow;

use super::attributes::{Candidate, Edge, EdgeAttributes};
use super::diagnostics::{ReadError, Warnings, malformed};
use super::links::{Direction, LinkCollector, Parsed};
use super::naming;
use super::options::ReadOptions;
use crate::format::Format;
use crate::names::Names;
use crate::problem::FileProblem;
use tokens::{Item, Items};

/// Whether the text reaches `graph [` after at most a few keys, such as `Creator "yEd"`.
pub(super) fn matches(text: &str) -> bool {
    const LEADING_KEYS: usize = 16;
    let mut items = Items::new(text);
    let mut leading = std::iter::from_fn(|| items.next().ok().flatten()).take(LEADING_KEYS);
    leading.any(|(item, _)| matches!(item, Item::Open(key) if key.eq_ignore_ascii_case("graph")))
}

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let mut document = Document {
        items: Items::new(text),
        attributes: EdgeAttributes::new(options),
        ids: Names::default(),
        labels: Vec::new(),
        edges: Vec::new(),
        direction: Direction::Unstated,
    };
    document.read_top_level()?;
    let Document { attributes, ids, labels, edges, direction, .. } = document;

    // Ids are looked up only now, because an edge may come before its nodes.
    let resolve = |UnresolvedEdge { source, target, delay, line }| {
        let node = |id: Cow<str>| {
            ids.node(&id).ok_or_else(|| FileProblem::UndeclaredNode(id.into()).at(line))
        };
        Ok(Edge { ends: [node(source)?, node(target)?], delay, direction, line })
    };
    let edges: Vec<Edge> = edges.into_iter().map(resolve).collect::<Result<_, ReadError>>()?;
    let mut links = LinkCollector::new(Format::Gml, options);
    links.name_by_labels(&ids, &labels);
    attributes.finish(&edges, links, warnings)
}

/// A key, its value and its line.
type Entry<'a> = (&'a str, Cow<'a, str>, usize);

/// An edge whose ends are still the ids that the file gives.
struct UnresolvedEdge<'a> {
    source: Cow<'a, str>,
    target: Cow<'a, str>,
    delay: Option<Candidate>,
    line: usize,
}

struct Document<'a> {
    items: Items<'a>,
    attributes: EdgeAttributes<'a>,
    ids: Names,
    /// Each node's label, in the order of `ids`.
    labels: Vec<Option<String>>,
    edges: Vec<UnresolvedEdge<'a>>,
    direction: Direction,
}

impl<'a> Document<'a> {
    fn read_top_level(&mut self) -> Result<(), ReadError> {
        let mut has_graph = false;
        while let Some((item, line)) = self.items.next()? {
            match item {
                Item::Open(key) if key.eq_ignore_ascii_case("graph") => {
                    if std::mem::replace(&mut has_graph, true) {
                        return Err(FileProblem::Unsupported("several graphs in one file").at(line));
                    }
                    self.read_graph()?;
                }
                Item::Open(_) => while self.next_value()?.is_some() {},
                _ => {}
            }
        }
        Ok(())
    }

    fn read_graph(&mut self) -> Result<(), ReadError> {
        while let Some((item, line)) = self.items.next()? {
            match item {
                Item::Open(key) if key.eq_ignore_ascii_case("node") => self.read_node(line)?,
                Item::Open(key) if key.eq_ignore_ascii_case("edge") => self.read_edge(line)?,
                Item::Open(_) => while self.next_value()?.is_some() {},
                Item::Value("directed", value) if value == "0" => {
                    self.direction = Direction::UndirectedGraph;
                }
                Item::Value("directed", _) => self.direction = Direction::Directed,
                Item::Value(..) => {}
                Item::Close => break,
            }
        }
        Ok(())
    }

    fn read_node(&mut self, line: usize) -> Result<(), ReadError> {
        let (mut id, mut label, mut name) = (None, None, None);
        while let Some((key, value, _)) = self.next_value()? {
            match key {
                "id" => id = Some(value),
                "label" => label = naming::label(&value),
                "name" => name = naming::label(&value),
                _ => {}
            }
        }
        let id = id.ok_or_else(|| malformed(Format::Gml, line, "the node has no `id`"))?;
        naming::declare(&mut self.ids, &id).map_err(|problem| problem.at(line))?;
        self.labels.push(label.or(name));
        Ok(())
    }

    fn read_edge(&mut self, line: usize) -> Result<(), ReadError> {
        let (mut source, mut target, mut delay) = (None, None, None);
        while let Some((key, value, line)) = self.next_value()? {
            match key {
                "source" => source = Some(value),
                "target" => target = Some(value),
                _ => self.attributes.offer(&mut delay, key, &value, line),
            }
        }
        let missing = || malformed(Format::Gml, line, "the edge needs a `source` and a `target`");
        let (source, target) = source.zip(target).ok_or_else(missing)?;
        self.edges.push(UnresolvedEdge { source, target, delay, line });
        Ok(())
    }

    /// The next entry in the current list, or `None` at its end. Skips inner lists.
    fn next_value(&mut self) -> Result<Option<Entry<'a>>, ReadError> {
        let mut depth = 0;
        while let Some((item, line)) = self.items.next()? {
            match item {
                Item::Value(key, value) if depth == 0 => return Ok(Some((key, value, line))),
                Item::Value(..) => {}
                Item::Open(_) => depth += 1,
                Item::Close if depth == 0 => break,
                Item::Close => depth -= 1,
            }
        }
        Ok(None)
    }
}
