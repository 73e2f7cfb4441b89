//! The flags of the packet model, and their limits.

use std::ops::RangeInclusive;

use crate::ParameterError;
use crate::network::Network;
use crate::parameter::{defaults, require_within};

/// Times and rates in this range suit any unit, and keep every sum and quotient finite.
pub(super) const TIME_AND_RATE_RANGE: RangeInclusive<f64> = 1e-30..=1e30;

/// The parameters of [`Packets`](super::Packets).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// The topology.
    #[command(flatten)]
    pub network: Network,
    /// The load offered to the busiest link, as a share of its capacity; it may be above 1
    /// [default: 0.7, or less in a very large network]
    #[arg(long, value_name = "LOAD")]
    pub load: Option<f64>,
    /// The packets that each node creates per unit of time, in place of --load
    #[arg(long, value_name = "RATE", conflicts_with = "load")]
    pub rate: Option<f64>,
    /// The time to put a packet on a link [default: a tenth of the mean link delay]
    #[arg(long, value_name = "TIME")]
    pub transmission: Option<f64>,
    /// The packets that may wait for a link, besides the one being sent
    #[arg(long, value_name = "N", default_value_t = 64)]
    pub buffer: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

impl Parameters {
    pub(super) fn check(&self) -> Result<(), ParameterError> {
        self.load.map_or(Ok(()), |load| require_within("load", load, 1e-9..=1000.0))?;
        self.rate.map_or(Ok(()), |rate| require_within("rate", rate, TIME_AND_RATE_RANGE))?;
        self.transmission
            .map_or(Ok(()), |time| require_within("transmission", time, TIME_AND_RATE_RANGE))
    }
}
