//! Reading a topology from a file: bytes, then text, then an edge list or GraphML.

mod decode;
mod delay;
mod edge_list;
mod format;
mod graphml;
mod load;
mod options;

use std::path::Path;

pub use options::ReadOptions;

use crate::error::TopologyError;
use crate::graph::Graph;
use crate::message::{place, quote};
use crate::problem::FileProblem;
use crate::topology::Topology;
use format::Format;

impl Topology {
    /// Reads an edge list (`from to [delay]`) or GraphML, told apart by content.
    ///
    /// Nodes are numbered in order of first mention (in GraphML, of declaration). Links with the
    /// same ends and delay are merged, so a file may list both directions. Whatever had to be
    /// guessed or skipped is in [`warnings`](Self::warnings).
    ///
    /// # Errors
    /// [`TopologyError::File`] if the file is unreadable, wrong or ambiguous, is larger than
    /// 128 MiB, has an edge-list line over 64 KiB or 1024 fields, or nests XML elements more than
    /// 256 deep.
    ///
    /// ```no_run
    /// use warpline_topology::{ReadOptions, Topology};
    ///
    /// let topology = Topology::read("backbone.graphml", &ReadOptions::new().with_weight("latency"))?;
    /// for warning in topology.warnings() {
    ///     eprintln!("warning: {warning}");
    /// }
    /// # Ok::<(), warpline_topology::TopologyError>(())
    /// ```
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, TopologyError> {
        let path = path.as_ref();
        let mut warnings = Warnings { path, messages: Vec::new() };
        let mut graph = read_graph(path, options, &mut warnings).map_err(|error| {
            TopologyError::File { path: path.to_owned(), line: error.line, problem: error.problem }
        })?;
        graph.path = Some(path.to_owned());
        graph.warnings = warnings.messages;
        Ok(Self::stored(graph))
    }
}

fn read_graph(
    path: &Path,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Graph, ReadError> {
    let encoding = options.encoding.as_deref().map(decode::encoding_named).transpose()?;
    let text = decode::decode(&load::load(path, encoding)?, encoding, warnings)?;
    let graph = match format::detect(&text)? {
        Format::EdgeList => edge_list::read(&text, options, warnings)?,
        Format::Xml => graphml::read(&text, options, warnings)?,
    };
    if graph.names.count() == 0 { Err(FileProblem::Empty.into()) } else { Ok(graph) }
}

/// A problem and its line, before the file's name is added.
#[derive(Debug)]
struct ReadError {
    line: Option<usize>,
    problem: FileProblem,
}

impl From<FileProblem> for ReadError {
    fn from(problem: FileProblem) -> Self {
        Self { line: None, problem }
    }
}

impl FileProblem {
    fn at(self, line: usize) -> ReadError {
        ReadError { line: Some(line), problem: self }
    }
}

struct Warnings<'a> {
    path: &'a Path,
    messages: Vec<String>,
}

impl Warnings<'_> {
    fn add(&mut self, line: impl Into<Option<usize>>, message: impl std::fmt::Display) {
        self.messages.push(format!("{}: {message}", place(self.path, line.into())));
    }

    /// Two-way links between the same nodes with different delays are often meant one-way.
    fn note_parallel_links(&mut self, graph: &Graph) {
        let parallel = (0..graph.names.count()).find_map(|from| {
            let pair = graph.links(from).windows(2).find(|pair| pair[0].to == pair[1].to)?;
            Some((from, pair[0], pair[1]))
        });
        if let Some((from, first, second)) = parallel {
            let (from, to) = (quote(graph.names.name(from)), quote(graph.names.name(first.to)));
            let message = format!(
                "{from} and {to} are linked with delays {} and {}, kept as parallel two-way \
                 links; pass --directed if each direction has its own delay",
                first.delay, second.delay
            );
            self.add(None, message);
        }
    }
}
