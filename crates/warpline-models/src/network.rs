//! The flags that choose a topology, shared by the models that run on one.

use std::path::PathBuf;

use warpline::topology::{ReadOptions, Topology, TopologyError};

use crate::ParameterError;
use crate::parameter::{defaults, require, require_count};

const MOST_NODES: u32 = 1 << 24;
/// A full mesh of this size has 16 million links, and each may hold a pending event.
const MOST_MESH_NODES: u32 = 1 << 12;

/// A topology file, or else a generated shape.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Network {
    /// An edge list or a GraphML file, in place of a generated shape
    #[arg(long, value_name = "FILE", conflicts_with_all = ["shape", "nodes"])]
    pub topology: Option<PathBuf>,
    /// Read the file's links as one-way
    #[arg(long)]
    pub directed: bool,
    /// The file's attribute or column that holds the delays
    #[arg(long, value_name = "NAME")]
    pub weight: Option<String>,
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
        let mut options = ReadOptions::new().with_directed(self.directed);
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
