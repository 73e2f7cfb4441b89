//! The DOT language of Graphviz, parsed by recursive descent. Subgraphs are flattened, and a node
//! is named by its identifier.

mod tokens;

use std::collections::HashMap;
use std::ops::Range;

use super::attributes::{self, Candidate, Edge, EdgeAttributes};
use super::diagnostics::{ReadError, Warnings};
use super::links::{Direction, LinkCollector, Parsed};
use super::naming;
use super::options::ReadOptions;
use crate::format::Format;
use crate::limits::{SUBGRAPH_LIMIT, expanded_edge_limit};
use crate::problem::FileProblem;
use tokens::Tokens;

/// Whether the text starts with `[strict] graph|digraph [NAME] {`.
pub(super) fn matches(text: &str) -> bool {
    Tokens::new(text).is_ok_and(|mut tokens| Header::parse(&mut tokens).is_ok())
}

pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let mut tokens = Tokens::new(text)?;
    let mut parser = Parser {
        header: Header::parse(&mut tokens)?,
        tokens,
        links: LinkCollector::new(Format::Dot, options),
        attributes: EdgeAttributes::new(options),
        mentions: Vec::new(),
        edges: Vec::new(),
        edge_by_ends: HashMap::new(),
        expanded_edges: 0,
        edge_limit: expanded_edge_limit(text.len()),
    };
    parser.block(EdgeStyle::default(), 1)?;
    parser.tokens.accept(";")?;
    if ["strict", "graph", "digraph"].iter().any(|keyword| parser.tokens.is_at(keyword)) {
        return Err(FileProblem::Unsupported("several graphs in one file").at(parser.tokens.line));
    }
    if !parser.tokens.is_at_end() {
        return Err(parser.tokens.expected("the end of the file"));
    }
    parser.attributes.finish(&parser.edges, parser.links, warnings)
}

struct Header {
    /// Whether a second edge between the same nodes only updates the first one's attributes.
    strict: bool,
    directed: bool,
}

impl Header {
    /// Parses up to the opening brace, which is left in `tokens`.
    fn parse(tokens: &mut Tokens) -> Result<Self, ReadError> {
        let strict = tokens.accept("strict")?;
        let directed = tokens.accept("digraph")?;
        if !directed {
            tokens.expect("graph")?;
        }
        tokens.accept_id()?;
        if tokens.is_at("{") { Ok(Self { strict, directed }) } else { Err(tokens.expected("`{`")) }
    }
}

/// The attributes of an edge that matter to a topology.
#[derive(Clone, Copy, Default)]
struct EdgeStyle {
    delay: Option<Candidate>,
    /// Whether `dir` is `both` or `none`, if it is given.
    both_ways: Option<bool>,
}

impl EdgeStyle {
    fn or(self, defaults: Self) -> Self {
        let delay = attributes::better(defaults.delay, self.delay);
        Self { delay, both_ways: self.both_ways.or(defaults.both_ways) }
    }
}

struct Parser<'a> {
    header: Header,
    tokens: Tokens<'a>,
    links: LinkCollector<'a>,
    attributes: EdgeAttributes<'a>,
    /// The node of each mention so far, in order. A subgraph's nodes are a range of these.
    mentions: Vec<u32>,
    edges: Vec<Edge>,
    /// Indices into `edges`. Used in a strict graph only.
    edge_by_ends: HashMap<[u32; 2], usize>,
    /// The edges that statements have stood for so far, repeats included.
    expanded_edges: usize,
    edge_limit: usize,
}

impl Parser<'_> {
    /// Parses `{ STATEMENTS }`. Changes to the `defaults` for edges last until the closing brace.
    fn block(&mut self, mut defaults: EdgeStyle, depth: usize) -> Result<(), ReadError> {
        if depth > SUBGRAPH_LIMIT {
            let cause = format!("braces are nested deeper than the limit of {SUBGRAPH_LIMIT}");
            return Err(self.tokens.error(cause));
        }
        self.tokens.expect("{")?;
        while !self.tokens.accept("}")? {
            if self.tokens.accept("edge")? {
                defaults = self.attribute_lists(true)?.or(defaults);
            } else if self.tokens.accept("node")? || self.tokens.accept("graph")? {
                self.attribute_lists(false)?;
            } else if !self.tokens.accept(";")? {
                self.statement(defaults, depth)?;
            }
        }
        Ok(())
    }

    /// Parses a node, a subgraph, `NAME = VALUE`, or a chain of edges such as `a -> {b c} -> d`.
    fn statement(&mut self, defaults: EdgeStyle, depth: usize) -> Result<(), ReadError> {
        let line = self.tokens.line;
        let (operator, other) = if self.header.directed { ("->", "--") } else { ("--", "->") };
        let first = self.tokens.accept_id()?;
        if first.is_some() && self.tokens.accept("=")? {
            return self.tokens.expect_id("a value").map(drop);
        }
        let mut chain = vec![self.operand(first.as_deref(), defaults, depth)?];
        while self.tokens.accept(operator)? {
            let id = self.tokens.accept_id()?;
            chain.push(self.operand(id.as_deref(), defaults, depth)?);
        }
        if self.tokens.is_at(other) {
            let kind = if self.header.directed { "digraph" } else { "graph" };
            return Err(self.tokens.expected(&format!("`{operator}` in a {kind}")));
        }
        let style = self.attribute_lists(chain.len() > 1)?;
        for pair in chain.windows(2) {
            let (sources, targets) = (self.distinct_nodes(&pair[0]), self.distinct_nodes(&pair[1]));
            let pairs = sources.len().saturating_mul(targets.len());
            self.expanded_edges = self.expanded_edges.saturating_add(pairs);
            if self.expanded_edges > self.edge_limit {
                return Err(FileProblem::TooMany { what: "edges", limit: self.edge_limit }.at(line));
            }
            for from in sources {
                for &to in &targets {
                    self.add_edge([from, to], style, defaults, line);
                }
            }
        }
        Ok(())
    }

    /// Parses a subgraph, or the nodes `a, b, ...` if their `first` name has been taken already.
    /// Returns the range of `mentions` that it added.
    fn operand(
        &mut self,
        first: Option<&str>,
        defaults: EdgeStyle,
        depth: usize,
    ) -> Result<Range<usize>, ReadError> {
        let start = self.mentions.len();
        if let Some(first) = first {
            self.node(first)?;
            while self.tokens.accept(",")? {
                let name = self.tokens.expect_id("a node")?;
                self.node(&name)?;
            }
        } else if self.tokens.accept("subgraph")? || self.tokens.is_at("{") {
            self.tokens.accept_id()?;
            self.block(defaults, depth + 1)?;
        } else {
            return Err(self.tokens.expected("a node, a subgraph or `}`"));
        }
        Ok(start..self.mentions.len())
    }

    /// Records a mention of the node `name`, and skips the `:PORT` that may follow it.
    fn node(&mut self, name: &str) -> Result<(), ReadError> {
        let name =
            naming::label(name).ok_or_else(|| self.tokens.error("a node's name is blank"))?;
        self.mentions.push(self.links.names().intern(&name));
        while self.tokens.accept(":")? {
            self.tokens.expect_id("a port")?;
        }
        Ok(())
    }

    /// Parses any number of `[NAME = VALUE, ...]`. They are ignored unless they are `of_edge`.
    fn attribute_lists(&mut self, of_edge: bool) -> Result<EdgeStyle, ReadError> {
        let mut style = EdgeStyle::default();
        while self.tokens.accept("[")? {
            while !self.tokens.accept("]")? {
                let name = self.tokens.expect_id("an attribute or `]`")?;
                let line = self.tokens.line;
                let has_value = self.tokens.accept("=")?;
                let value =
                    if has_value { self.tokens.expect_id("a value")? } else { "true".into() };
                if name == "dir" {
                    style.both_ways = Some(value == "both" || value == "none");
                } else if of_edge {
                    self.attributes.offer(&mut style.delay, &name, &value, line);
                }
                if !self.tokens.accept(",")? {
                    self.tokens.accept(";")?;
                }
            }
        }
        Ok(style)
    }

    fn distinct_nodes(&self, mentions: &Range<usize>) -> Vec<u32> {
        let mut nodes = self.mentions[mentions.clone()].to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn add_edge(&mut self, ends: [u32; 2], own: EdgeStyle, defaults: EdgeStyle, line: usize) {
        if self.header.strict {
            let mut key = ends;
            if !self.header.directed {
                key.sort_unstable();
            }
            let index = *self.edge_by_ends.entry(key).or_insert(self.edges.len());
            if let Some(edge) = self.edges.get_mut(index) {
                edge.delay = attributes::better(edge.delay, own.delay);
                return;
            }
        }
        let style = own.or(defaults);
        let direction = match style.both_ways {
            Some(true) => Direction::BothWays,
            _ if self.header.directed => Direction::Directed,
            _ => Direction::UndirectedGraph,
        };
        self.edges.push(Edge { ends, delay: style.delay, direction, line });
    }
}
