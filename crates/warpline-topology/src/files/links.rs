//! Collecting a file's links, under the rules for delays and direction that all formats share.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::delay::{self, Delays};
use super::diagnostics::{ReadError, Warnings};
use super::naming;
use super::options::ReadOptions;
use crate::format::Format;
use crate::graph::{Graph, GraphBuilder};
use crate::message::count;
use crate::names::Names;

/// What a file says about a link's direction. `--directed` decides whether links are one-way,
/// because some tools mark every graph directed. A warning says when the file disagrees.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Unstated,
    Directed,
    /// The graph as a whole is marked undirected. `--directed` overrides this.
    UndirectedGraph,
    /// This entry stands for both directions, even with `--directed`.
    BothWays,
}

/// A graph, and how its file was read.
pub(super) struct Parsed {
    pub graph: Graph,
    pub format: Format,
    /// What the reader chose, as phrases such as "delays from column 3".
    pub choices: Vec<String>,
    any_one_way: bool,
}

impl Parsed {
    /// The text of [`Topology::summary`](crate::Topology::summary), without the file's name.
    pub fn summary(&self) -> String {
        let nodes = self.graph.names.count();
        // A two-way link is stored at both of its ends, and is counted at the lower one.
        let links_at = |from| {
            self.graph.links(from).iter().filter(|link| self.any_one_way || from <= link.to).count()
        };
        let kind = if self.any_one_way { "one-way link" } else { "two-way link" };
        let (links, nodes) =
            (count((0..nodes).map(links_at).sum(), kind), count(nodes as usize, "node"));
        format!("read as {} ({}): {nodes}, {links}", self.format, self.choices.join("; "))
    }
}

pub(super) struct LinkCollector<'a> {
    format: Format,
    options: &'a ReadOptions,
    builder: GraphBuilder,
    aliases: HashMap<String, Vec<u32>>,
    pub delays: Delays,
    links: usize,
    /// How many links state no delay, and the line of the first.
    without_delay: (usize, Option<usize>),
    any_one_way: bool,
    /// The line of the first link whose stated direction `--directed`, or its absence, overrides.
    first_overridden: Option<usize>,
    /// Over all directed links, the sum of the link's hash minus the hash of its reverse. It is
    /// zero if each has its reverse, in which case reading them as two-way changes nothing.
    asymmetry: u64,
}

impl<'a> LinkCollector<'a> {
    pub fn new(format: Format, options: &'a ReadOptions) -> Self {
        Self {
            format,
            options,
            builder: GraphBuilder::default(),
            aliases: HashMap::new(),
            delays: Delays::default(),
            links: 0,
            without_delay: (0, None),
            any_one_way: false,
            first_overridden: None,
            asymmetry: 0,
        }
    }

    pub fn names(&mut self) -> &mut Names {
        &mut self.builder.names
    }

    /// Names all nodes at once, from their ids and their labels in the same order.
    pub fn name_by_labels(&mut self, ids: &Names, labels: &[Option<String>]) {
        (self.builder.names, self.aliases) = naming::name_nodes(ids, labels);
    }

    /// The delay in `text`. It is `None` if the text is blank or `--unweighted` is given.
    pub fn delay(&mut self, text: &str, line: usize) -> Result<Option<f64>, ReadError> {
        if self.options.unweighted { Ok(None) } else { self.delays.parse(text, line) }
    }

    pub fn add(&mut self, ends: [u32; 2], delay: Option<f64>, direction: Direction, line: usize) {
        let [from, to] = ends;
        self.links += 1;
        if delay.is_none() {
            self.without_delay.0 += 1;
            self.without_delay.1.get_or_insert(line);
        }
        let delay = delay.unwrap_or(delay::MISSING);
        let directed = self.options.directed;
        if direction == if directed { Direction::UndirectedGraph } else { Direction::Directed } {
            self.first_overridden.get_or_insert(line);
            let hasher = BuildHasherDefault::<DefaultHasher>::default();
            let hash = |from: u32, to: u32| hasher.hash_one((from, to, delay.to_bits()));
            self.asymmetry =
                self.asymmetry.wrapping_add(hash(from, to)).wrapping_sub(hash(to, from));
        }
        let one_way = directed && direction != Direction::BothWays;
        self.any_one_way |= one_way;
        self.builder.link(from, to, delay, one_way);
    }

    /// Warns if some links lack the delay, which messages call `name`.
    pub fn warn_of_missing_delays(&self, name: &str, warnings: &mut Warnings) {
        if let ((missing, Some(line)), false) = (self.without_delay, self.options.unweighted) {
            let links = self.links;
            warnings.add(
                line,
                format!("{missing} of {links} edges have no {name}, so their delay is 1"),
            );
        }
    }

    /// Makes the graph. `delay_source` completes "delays from …" in the summary.
    pub fn finish(self, delay_source: &str, warnings: &mut Warnings) -> Result<Parsed, ReadError> {
        self.delays.finish(warnings)?;
        if self.asymmetry != 0 {
            let message = match self.format {
                _ if self.options.directed => {
                    "the graph is marked undirected, but --directed makes each edge one-way, source to target"
                }
                Format::AdjacencyMatrix | Format::MatrixMarket => {
                    "the matrix is not symmetric, but links are two-way unless you pass --directed"
                }
                _ => "edges are marked directed, but links are two-way unless you pass --directed",
            };
            warnings.add(self.first_overridden, message);
        }
        let delays = if self.without_delay.0 == self.links {
            "every delay is 1".to_owned()
        } else {
            format!("delays from {delay_source}")
        };
        let mut graph = self.builder.finish();
        graph.aliases = self.aliases;
        Ok(Parsed {
            graph,
            format: self.format,
            choices: vec![delays],
            any_one_way: self.any_one_way,
        })
    }
}
