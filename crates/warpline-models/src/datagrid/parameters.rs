//! The flags of the data-grid model, and their limits.

use crate::parameter::{defaults, require, require_count, require_within};
use crate::{Access, ParameterError};

const MOST_NODES: u32 = 1 << 12;
/// The limit on the copies of keys in the whole grid, which take a gigabyte at this number.
const MOST_COPIES: u32 = 1 << 28;
const MOST_WRITES: u32 = 1 << 12;

/// The parameters of [`Datagrid`](super::Datagrid).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// How write sets and statistics get from one LP to another
    #[arg(long, value_enum, default_value_t = Access::Direct)]
    pub access: Access,
    /// The number of nodes, each with one client
    #[arg(long, value_name = "N", default_value_t = 64)]
    pub nodes: u32,
    /// How many nodes keep each key
    #[arg(long, value_name = "N", default_value_t = 2)]
    pub replication: u32,
    /// The keys in the whole grid, over the number of nodes
    #[arg(long, value_name = "N", default_value_t = 4096)]
    pub keys_per_node: u32,
    /// The fewest keys that a transaction writes
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub min_writes: u32,
    /// The most keys that a transaction writes
    #[arg(long, value_name = "N", default_value_t = 100)]
    pub max_writes: u32,
    /// The mean time that a message takes between nodes
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0005)]
    pub latency: f64,
    /// The mean time that a transaction runs for each key, before it tries to commit
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0002)]
    pub write_time: f64,
    /// Stop each client after this many commits [default: never]
    #[arg(long, value_name = "N")]
    pub transactions: Option<u32>,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

impl Parameters {
    pub(super) fn keys(&self) -> u32 {
        self.nodes * self.keys_per_node
    }

    pub(super) fn check(&self) -> Result<(), ParameterError> {
        require_count("nodes", self.nodes, MOST_NODES)?;
        let rule = format!("from 1 to --nodes ({})", self.nodes);
        let replication = self.replication;
        require("replication", replication, rule, (1..=self.nodes).contains(&replication))?;
        require_count("keys-per-node", self.keys_per_node, MOST_COPIES / self.nodes / replication)?;
        let most = self.keys().min(MOST_WRITES);
        let rule = format!("from 1 to {most} in a grid of {} keys", self.keys());
        require("max-writes", self.max_writes, rule, (1..=most).contains(&self.max_writes))?;
        let rule = format!("from 1 to --max-writes ({})", self.max_writes);
        let holds = (1..=self.max_writes).contains(&self.min_writes);
        require("min-writes", self.min_writes, rule, holds)?;
        require_within("latency", self.latency, 1e-6..=1e3)?;
        require_within("write-time", self.write_time, 1e-6..=1e3)?;
        self.transactions.map_or(Ok(()), |count| require_count("transactions", count, u32::MAX))
    }
}
