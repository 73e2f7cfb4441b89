//! The flags of the gate-level model, and their limits.

use std::path::PathBuf;

use crate::ParameterError;
use crate::parameter::{defaults, require_count, require_probability};

/// A multiplier of this width has nearly a million gates.
const MOST_BITS: u32 = 350;
/// With this limit, the delay of a path through the largest circuit fits in 32 bits.
const MOST_DELAY: u32 = 100;
/// The limit on both the cycles and the period, so that their product is a valid time.
const MOST_CYCLES_OR_TICKS: u32 = 1 << 30;

/// The parameters of [`Gates`](super::Gates).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// An AIGER file, ASCII or binary, of up to 128 MiB and 4,194,304 variables, in place of the
    /// built-in multiplier
    #[arg(long, value_name = "FILE", conflicts_with = "bits")]
    pub circuit: Option<PathBuf>,
    /// The width of each factor of the built-in multiplier
    #[arg(long, value_name = "N", default_value_t = 32)]
    pub bits: u32,
    /// The clock cycles to run, unless --until is given
    #[arg(long, value_name = "N", default_value_t = 20)]
    pub cycles: u32,
    /// The length of a cycle [default: just enough for every gate to settle]
    #[arg(long, value_name = "TICKS")]
    pub period: Option<u32>,
    /// Each gate has a fixed delay, from 1 to this
    #[arg(long, value_name = "TICKS", default_value_t = 3)]
    pub max_delay: u32,
    /// The probability that an input flips at the start of a cycle
    #[arg(long, value_name = "P", default_value_t = 0.5)]
    pub activity: f64,
    /// Print the inputs, latches and outputs at the end of each cycle, in hexadecimal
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
        require_count("bits", self.bits, MOST_BITS)?;
        require_count("cycles", self.cycles, MOST_CYCLES_OR_TICKS)?;
        self.period
            .map_or(Ok(()), |period| require_count("period", period, MOST_CYCLES_OR_TICKS))?;
        require_count("max-delay", self.max_delay, MOST_DELAY)?;
        require_probability("activity", self.activity)
    }
}
