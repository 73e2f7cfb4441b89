//! The models that `warpline run` knows.

use std::path::Path;
use std::process::ExitCode;

use warpline::cli::{Flags, warn};
use warpline_models::{
    ParameterError, datagrid, flood, gates, neurons, packets, pcs, phold, phold_memory, robots,
};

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
    /// A digital circuit, gate by gate: an AIGER file or a built-in multiplier
    Gates(gates::Parameters),
    /// A spiking network of leaky integrate-and-fire neurons
    Neurons(neurons::Parameters),
}

impl Bundled {
    /// The file that the model reads, after its flag.
    fn input(&self) -> Option<(&'static str, &Path)> {
        match self {
            Self::Flood(flood::Parameters { network, .. })
            | Self::Packets(packets::Parameters { network, .. }) => {
                Some(("--topology", network.topology.as_deref()?))
            }
            Self::Gates(parameters) => Some(("--circuit", parameters.circuit.as_deref()?)),
            Self::Phold(_)
            | Self::PholdMemory(_)
            | Self::Pcs(_)
            | Self::Datagrid(_)
            | Self::Robots(_)
            | Self::Neurons(_) => None,
        }
    }

    pub(crate) fn run(self, mut flags: Flags) -> Result<ExitCode, ParameterError> {
        if let Some((flag, path)) = self.input() {
            flags = flags.with_input(flag, path);
        }
        Ok(match self {
            Self::Phold(parameters) => flags.run_portable(phold::Phold::new(parameters)?),
            Self::PholdMemory(parameters) => {
                flags.run_portable(phold_memory::PholdMemory::new(parameters)?)
            }
            Self::Pcs(parameters) => flags.run_portable(pcs::Pcs::new(parameters)?),
            Self::Datagrid(parameters) => flags.run_portable(datagrid::Datagrid::new(parameters)?),
            Self::Robots(parameters) => flags.run_portable(robots::Robots::new(parameters)?),
            Self::Neurons(parameters) => flags.run_portable(neurons::Neurons::new(parameters)?),
            Self::Gates(parameters) => {
                let model = gates::Gates::new(parameters)?;
                model.warnings().iter().for_each(warn);
                flags.run_portable(model)
            }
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
