//! Reading a topology from a file.
//!
//! [`load`] gets the bytes, [`decode`] turns them into text, and [`detect`] picks the format. That
//! format's reader passes each link to a [`links::LinkCollector`], which applies the rules that
//! all formats share for delays and direction.
//!
//! Crates read gzip, the encodings and XML. The graph formats have readers of their own, because
//! each must name the line of a bad node or delay, bound its nesting and its counts, and build no
//! syntax tree of a file that may have 128 MiB. The crates that exist do not serve for that:
//!
//! | Format | Crate | Why not |
//! |---|---|---|
//! | DOT | `graphviz-rust` | It builds the whole tree with `pest`, and its errors are strings. |
//! | DOT | `dot-parser` | It builds the whole tree too, and is under the GPL. |
//! | GML | `gml_parser` | It builds the whole tree and copies it, and its own docs call it fragile. |
//! | GML | `graph-io-gml` | Its last release is from 2021, on an old `petgraph`. |
//! | Matrix Market | `sprs` | It reads only sparse files, and its errors have no line or cause. |
//! | Matrix Market | `nalgebra-sparse` | It parses the whole file with `pest`, and needs all of `nalgebra`. |
//!
//! Pajek, METIS, DIMACS, KONECT and TGF are lines of words, for which no well-kept crate is known.

mod attributes;
mod decode;
mod delay;
mod detect;
mod diagnostics;
mod dot;
mod gml;
mod graphml;
mod links;
mod load;
mod naming;
mod numbered;
mod options;
mod table;
mod tgf;

use std::path::Path;

pub use options::ReadOptions;

use crate::error::TopologyError;
use crate::format::Format;
use crate::graph::Graph;
use crate::problem::FileProblem;
use crate::topology::Topology;
use diagnostics::{ReadError, Warnings};

impl Topology {
    /// Reads a graph file in any [`Format`], gzipped or not. The format is detected.
    ///
    /// Nodes are numbered in the order in which the file declares or first mentions them. Links
    /// with the same ends and delay are merged, so a file may list both directions.
    /// [`summary`](Self::summary) says how the file was read, and [`warnings`](Self::warnings)
    /// lists what was doubtful or skipped.
    ///
    /// # Errors
    /// [`TopologyError::File`] if the file is unreadable, wrong or ambiguous, or exceeds a limit:
    /// 128 MiB after decompression, 64 KiB or 1024 fields in a table's row, 256 levels of nesting
    /// (32 in DOT), or far more nodes or edges than a file of its size could list.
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
        read_graph(path, options).map(Self::stored).map_err(|ReadError { line, problem }| {
            TopologyError::File { path: path.to_owned(), line, problem }
        })
    }
}

fn read_graph(path: &Path, options: &ReadOptions) -> Result<Graph, ReadError> {
    let mut warnings = Warnings { path, messages: Vec::new() };
    let encoding = options.encoding.as_deref().map(decode::encoding_named).transpose()?;
    let text = decode::decode(&load::load(path, encoding)?, encoding, &mut warnings)?;
    let format = match options.format {
        Some(format) => format,
        None => detect::format(&text, path, options, &mut warnings)?,
    };
    let read = match format {
        // The table reader tells these two apart, because that takes the table's separator.
        Format::EdgeList | Format::AdjacencyMatrix => table::read,
        Format::Graphml => graphml::read,
        Format::Gml => gml::read,
        Format::Dot => dot::read,
        Format::Tgf => tgf::read,
        Format::Pajek => numbered::pajek::read,
        Format::MatrixMarket => numbered::matrix_market::read,
        Format::Dimacs => numbered::dimacs::read,
        Format::Metis => numbered::metis::read,
        Format::Konect => numbered::konect::read,
    };
    let parsed = read(&text, options, &mut warnings)?;
    if parsed.graph.names.count() == 0 {
        return Err(FileProblem::Empty.into());
    }
    for flag in options.flags_without_effect(parsed.format) {
        warnings.add(None, format!("{flag} has no effect on a file read as {}", parsed.format));
    }
    let summary = Some(format!("{}: {}", path.display(), parsed.summary()));
    let mut graph = parsed.graph;
    (graph.path, graph.summary, graph.warnings) = (Some(path.into()), summary, warnings.messages);
    Ok(graph)
}
