//! Collecting the nodes and edges of a GraphML document. Nested graphs are flattened.

use super::keys::{Keys, LabelSource, Value};
use super::xml::{Element, Item, Xml, malformed};
use crate::files::diagnostics::ReadError;
use crate::files::naming;
use crate::message::quote;
use crate::names::Names;
use crate::problem::FileProblem;

pub(super) struct Edge {
    pub source: String,
    pub target: String,
    pub weight: Option<Value>,
    /// The edge's `directed` attribute.
    pub directed: Option<bool>,
    /// Whether the `edgedefault` attribute of the edge's graph is `directed`.
    pub directed_by_default: Option<bool>,
    pub line: usize,
}

pub(super) struct Label {
    pub text: String,
    source: LabelSource,
}

#[derive(Default)]
pub(super) struct Document<'a> {
    pub keys: Keys<'a>,
    pub ids: Names,
    /// Each node's label, in the order of `ids`.
    pub labels: Vec<Option<Label>>,
    pub edges: Vec<Edge>,
    has_graph: bool,
}

/// What an open element means.
#[derive(Clone, Copy)]
enum Scope {
    Root,
    EdgeKey,
    Graph {
        directed: Option<bool>,
    },
    Node(u32),
    Edge(usize),
    /// Data of a node, or markup inside it, where yEd keeps the label that it draws.
    Drawing(u32),
    /// An element whose text is wanted.
    Text {
        target: Target,
        line: usize,
    },
    Ignored,
}

/// What the text of an element is used for.
#[derive(Clone, Copy)]
enum Target {
    Default,
    Label(u32, LabelSource),
    Weight(usize),
}

impl<'a> Document<'a> {
    pub fn parse(text: &str, weight: Option<&'a str>) -> Result<Self, ReadError> {
        let mut document = Self { keys: Keys::new(weight), ..Self::default() };
        let mut xml = Xml::new(text);
        let mut scopes = Vec::new();
        let mut gathered = String::new();
        while let Some(item) = xml.next()? {
            match (item, scopes.last().copied()) {
                (Item::Open(element), parent) => scopes.push(document.open(&element, parent)?),
                (Item::Text(piece), Some(Scope::Text { .. })) => gathered.push_str(&piece),
                (Item::Text(_), _) => {}
                (Item::Close, _) => {
                    if let Some(Scope::Text { target, line }) = scopes.pop() {
                        document
                            .store(target, Value { text: std::mem::take(&mut gathered), line })?;
                    }
                }
            }
        }
        Ok(document)
    }

    fn open(&mut self, element: &Element, parent: Option<Scope>) -> Result<Scope, ReadError> {
        let line = element.line;
        let text = |target| Scope::Text { target, line };
        let unsupported = |what| Err(FileProblem::Unsupported(what).at(line));
        let Some(parent) = parent else {
            return match element.name() {
                "graphml" => Ok(Scope::Root),
                name => Err(FileProblem::NotGraphml(name.to_owned()).at(line)),
            };
        };
        Ok(match (parent, element.name()) {
            (Scope::Root, "key") if self.keys.declare(element)? => {
                if !self.edges.is_empty() {
                    return unsupported("edge keys declared after the graph");
                }
                Scope::EdgeKey
            }
            (Scope::EdgeKey, "default") => text(Target::Default),
            (Scope::Root, "graph") if self.has_graph => {
                return unsupported("several graphs in one file");
            }
            (Scope::Root | Scope::Graph { .. } | Scope::Node(_) | Scope::Edge(_), "graph") => {
                self.has_graph = true;
                let default = element.attribute("edgedefault")?;
                Scope::Graph { directed: default.map(|default| default == "directed") }
            }
            (Scope::Graph { .. }, "node") => self.add_node(element)?,
            (Scope::Graph { directed }, "edge") => self.add_edge(element, directed)?,
            (Scope::Graph { .. }, "hyperedge") => return unsupported("hyperedges"),
            (Scope::Graph { .. } | Scope::Node(_), "locator") => {
                return unsupported("locators, which point to other files,");
            }
            (Scope::Root | Scope::Node(_) | Scope::Edge(_), "node" | "edge") => {
                return unsupported("nodes and edges that are not directly inside a <graph>");
            }
            (Scope::Node(node), "data") => {
                let source = self.keys.label_source(&element.required("data", "key")?);
                source.map_or(Scope::Drawing(node), |source| text(Target::Label(node, source)))
            }
            (Scope::Drawing(node), "NodeLabel") => text(Target::Label(node, LabelSource::Drawing)),
            (Scope::Drawing(node), _) => Scope::Drawing(node),
            (Scope::Edge(edge), "data")
                if self.keys.is_weight(&element.required("data", "key")?) =>
            {
                text(Target::Weight(edge))
            }
            _ => Scope::Ignored,
        })
    }

    fn add_node(&mut self, element: &Element) -> Result<Scope, ReadError> {
        let id = element.required("node", "id")?;
        let node =
            naming::declare(&mut self.ids, &id).map_err(|problem| problem.at(element.line))?;
        self.labels.push(None);
        Ok(Scope::Node(node))
    }

    fn add_edge(
        &mut self,
        element: &Element,
        directed_by_default: Option<bool>,
    ) -> Result<Scope, ReadError> {
        let line = element.line;
        let directed =
            match element.attribute("directed")?.map(|value| value.to_lowercase()).as_deref() {
                None => None,
                Some("true" | "1") => Some(true),
                Some("false" | "0") => Some(false),
                Some(other) => {
                    return Err(malformed(
                        format!("`directed` is {}, not true or false", quote(other)),
                        line,
                    ));
                }
            };
        let source = element.required("edge", "source")?;
        let target = element.required("edge", "target")?;
        self.edges.push(Edge { source, target, weight: None, directed, directed_by_default, line });
        Ok(Scope::Edge(self.edges.len() - 1))
    }

    fn store(&mut self, target: Target, value: Value) -> Result<(), ReadError> {
        match target {
            Target::Default => self.keys.set_default(value),
            Target::Weight(edge) => {
                let line = value.line;
                if self.edges[edge].weight.replace(value).is_some() {
                    return Err(FileProblem::DuplicateWeight.at(line));
                }
            }
            Target::Label(node, source) => {
                let label = &mut self.labels[node as usize];
                if let Some(text) = naming::label(&value.text)
                    && label.as_ref().is_none_or(|label| source < label.source)
                {
                    *label = Some(Label { text, source });
                }
            }
        }
        Ok(())
    }
}
