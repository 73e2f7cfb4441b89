//! The models that `warpline run` knows.

use std::process::ExitCode;

use warpline::cli::{Flags, warn};
use warpline_models::{ParameterError, datagrid, flood, packets, pcs, phold, phold_memory, robots};

#[derive(clap::Subcommand)]
pub(crate) enum Bundled {
    /// The PHOLD benchmark: a fixed number of events hop between LPs
    Phold(phold::Parameters),
    /// PHOLD with large states, of which each event rewrites a part
    PholdMemory(phold_memory::Parameters),
    /// A cellular network: calls, hand-offs and blocking
    Pcs(pcs::Parameters),
    /// A message floods a topology; prints when each node first hears it
    Flood(flood::Parameters),
    /// A packet network: queues on links, shortest-path routing and latency
    Packets(packets::Parameters),
    /// A replicated key-value store: transactions, locks and two-phase commit
    Datagrid(datagrid::Parameters),
    /// Robots explore a changing region, merge maps and form clusters
    Robots(robots::Parameters),
}

impl Bundled {
    pub(crate) fn run(self, flags: &Flags) -> Result<ExitCode, ParameterError> {
        Ok(match self {
            Self::Phold(parameters) => flags.run_portable(phold::Phold::new(parameters)?),
            Self::PholdMemory(parameters) => {
                flags.run_portable(phold_memory::PholdMemory::new(parameters)?)
            }
            Self::Pcs(parameters) => flags.run_portable(pcs::Pcs::new(parameters)?),
            Self::Datagrid(parameters) => flags.run_portable(datagrid::Datagrid::new(parameters)?),
            Self::Robots(parameters) => flags.run_portable(robots::Robots::new(parameters)?),
            Self::Flood(parameters) => {
                let model = flood::Flood::new(parameters)?;
                model.warnings().iter().for_each(warn);
                model.topology_summary().inspect(|summary| flags.note(summary));
                flags.run_portable(model)
            }
            Self::Packets(parameters) => {
                let model = packets::Packets::new(parameters)?;
                model.warnings().iter().for_each(warn);
                model.topology_summary().inspect(|summary| flags.note(summary));
                flags.run_portable(model)
            }
        })
    }
}
