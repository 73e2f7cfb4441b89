//! The flags that choose a topology, shared by the models that run on one.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use warpline::topology::{Format, ReadOptions, Topology, TopologyError};

use crate::ParameterError;
use crate::parameter::{defaults, require, require_count};

const MOST_NODES: u32 = 1 << 24;
/// A full mesh of this size has 16 million links, and each may hold a pending event.
const MOST_MESH_NODES: u32 = 1 << 12;

/// A topology file, or else a generated shape.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Network {
    /// A graph file, such as an edge list, GraphML, GML or DOT, in place of a generated shape
    #[arg(long, value_name = "FILE", conflicts_with_all = ["shape", "nodes"])]
    pub topology: Option<PathBuf>,
    /// Read the file's links as one-way
    #[arg(long)]
    pub directed: bool,
    /// The file's attribute or column that holds the delays
    #[arg(long, value_name = "NAME")]
    pub weight: Option<String>,
    /// Make every delay 1, whatever the file says
    #[arg(long, conflicts_with = "weight")]
    pub unweighted: bool,
    /// The file's format [default: detected]
    #[arg(long, value_name = "FORMAT", value_parser = format_parser())]
    pub topology_format: Option<Format>,
    /// The two columns that hold the ends of each link, by name or number [default: detected]
    #[arg(long, value_name = "FROM,TO", value_parser = parse_ends)]
    pub ends: Option<(String, String)>,
    /// What separates a table's fields: a character, `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHARACTER", value_parser = parse_separator)]
    pub separator: Option<char>,
    /// The line that is a table's header, or 0 if it has none [default: detected]
    #[arg(long, value_name = "LINE")]
    pub header_line: Option<usize>,
    /// Read # and % in a table as parts of names, and not as the start of comments
    #[arg(long)]
    pub no_comments: bool,
    /// The file's encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "LABEL")]
    pub encoding: Option<String>,
    /// The shape to generate; every delay is 1
    #[arg(long, value_enum, default_value_t = Shape::Torus)]
    pub shape: Shape,
    /// The number of nodes in the shape
    #[arg(long, value_name = "N", default_value_t = 1024)]
    pub nodes: u32,
}

/// A generated topology. A grid is the squarest rectangle with exactly the nodes asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Shape {
    /// Each node is linked to the next, and the last to the first
    Ring,
    /// Node 0 is linked to every other
    Star,
    /// Every node is linked to every other
    Mesh,
    /// A grid with up to four neighbours
    Square,
    /// A square grid that wraps both ways
    Torus,
    /// A grid with up to six neighbours
    Hexagon,
}

impl Default for Network {
    fn default() -> Self {
        defaults()
    }
}

impl Network {
    pub(crate) fn build(&self) -> Result<Topology, ParameterError> {
        let topology = match &self.topology {
            Some(path) => Topology::read(path, &self.read_options()),
            None => {
                self.check_shape()?;
                self.shape.generate(self.nodes)
            }
        };
        topology.map_err(|error| ParameterError::Topology { flag: self.flag(), error })
    }

    /// The flag to blame if the topology does not suit a model.
    pub(crate) fn flag(&self) -> &'static str {
        if self.topology.is_some() { "topology" } else { "nodes" }
    }

    fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::new()
            .with_directed(self.directed)
            .with_unweighted(self.unweighted)
            .with_comments(!self.no_comments);
        if let Some(format) = self.topology_format {
            options = options.with_format(format);
        }
        if let Some((from, to)) = &self.ends {
            options = options.with_ends(from, to);
        }
        if let Some(separator) = self.separator {
            options = options.with_separator(separator);
        }
        if let Some(line) = self.header_line {
            options = options.with_header_line(line);
        }
        if let Some(weight) = &self.weight {
            options = options.with_weight(weight);
        }
        if let Some(encoding) = &self.encoding {
            options = options.with_encoding(encoding);
        }
        options
    }

    fn check_shape(&self) -> Result<(), ParameterError> {
        let file_flags = [
            ("directed", self.directed),
            ("weight", self.weight.is_some()),
            ("unweighted", self.unweighted),
            ("topology-format", self.topology_format.is_some()),
            ("ends", self.ends.is_some()),
            ("separator", self.separator.is_some()),
            ("header-line", self.header_line.is_some()),
            ("no-comments", self.no_comments),
            ("encoding", self.encoding.is_some()),
        ];
        if let Some((flag, _)) = file_flags.into_iter().find(|&(_, given)| given) {
            let problem = "it says how to read a file, so it needs --topology FILE".to_owned();
            return Err(ParameterError::Unusable { flag, problem });
        }
        require_count("nodes", self.nodes, MOST_NODES)?;
        let fits = self.shape != Shape::Mesh || self.nodes <= MOST_MESH_NODES;
        require("nodes", self.nodes, format!("at most {MOST_MESH_NODES} for a mesh"), fits)
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let formats = || Format::ALL.iter().copied();
    PossibleValuesParser::new(formats().map(Format::name))
        .try_map(move |name| formats().find(|format| format.name() == name).ok_or("unknown format"))
}

fn parse_ends(text: &str) -> Result<(String, String), &'static str> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [from, to] if !from.is_empty() && !to.is_empty() => Ok((from.to_owned(), to.to_owned())),
        _ => Err("give two columns with a comma between them, such as `source,target` or `2,3`"),
    }
}

fn parse_separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, `tab` or `space`"),
    }
}

impl Shape {
    fn generate(self, nodes: u32) -> Result<Topology, TopologyError> {
        let height = (1..=nodes.isqrt()).rfind(|&rows| nodes.is_multiple_of(rows)).unwrap_or(1);
        let width = nodes / height;
        match self {
            Self::Ring => Topology::ring(nodes),
            Self::Star => Topology::star(nodes),
            Self::Mesh => Topology::mesh(nodes),
            Self::Square => Topology::square(width, height),
            Self::Torus => Topology::torus(width, height),
            Self::Hexagon => Topology::hexagon(width, height),
        }
    }
}
