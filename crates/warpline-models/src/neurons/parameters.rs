//! The flags of the spiking network, and their limits.

use crate::ParameterError;
use crate::parameter::{defaults, require, require_within};

/// With fewer, no neuron would be inhibitory.
const FEWEST_NEURONS: u32 = 5;
const MOST_NEURONS: u32 = 1 << 22;
/// The table of synapses takes 256 MiB at this limit, and each may hold pending events.
const MOST_SYNAPSES: u32 = 1 << 26;

/// The parameters of [`Neurons`](super::Neurons).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of neurons, of which a fifth are inhibitory
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub neurons: u32,
    /// The synapses that each neuron receives from the network, a fifth of them inhibitory
    #[arg(long, value_name = "N", default_value_t = 200)]
    pub synapses: u32,
    /// How far an excitatory or external spike raises the potential; the threshold is 20
    #[arg(long, value_name = "MILLIVOLTS", default_value_t = 0.5)]
    pub weight: f64,
    /// How many times as far an inhibitory spike lowers it
    #[arg(long, value_name = "RATIO", default_value_t = 5.0)]
    pub inhibition: f64,
    /// The rate of external spikes, over the rate whose mean effect just reaches the threshold
    #[arg(long, value_name = "RATIO", default_value_t = 1.2)]
    pub drive: f64,
    /// The time that a spike takes to reach its targets
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 1.5)]
    pub delay: f64,
    /// Spikes before this time are left out of the results
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 50.0)]
    pub warm_up: f64,
    /// Chooses the random wiring, which --seed leaves alone
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub wiring_seed: u32,
    /// Print the time and the neuron of every spike
    #[arg(long)]
    pub trace: bool,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

impl Parameters {
    pub(super) fn check(&self) -> Result<(), ParameterError> {
        let rule = format!("from {FEWEST_NEURONS} to {MOST_NEURONS}");
        let holds = (FEWEST_NEURONS..=MOST_NEURONS).contains(&self.neurons);
        require("neurons", self.neurons, rule, holds)?;
        let most = MOST_SYNAPSES / self.neurons;
        let rule = format!("at most {most} with {} neurons", self.neurons);
        require("synapses", self.synapses, rule, self.synapses <= most)?;
        require_within("weight", self.weight, 1e-3..=100.0)?;
        require_within("inhibition", self.inhibition, 0.0..=1000.0)?;
        require_within("drive", self.drive, 1e-3..=1000.0)?;
        require_within("delay", self.delay, 1e-3..=100.0)?;
        require_within("warm-up", self.warm_up, 0.0..=1e9)
    }
}
