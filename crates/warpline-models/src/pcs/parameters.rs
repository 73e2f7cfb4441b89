//! The flags of the PCS model, and their limits.

use std::ops::RangeInclusive;

use crate::ParameterError;
use crate::parameter::{defaults, require, require_count, require_probability, require_within};

const MOST_CELLS: u32 = 1 << 22;
const MOST_CHANNELS: u32 = 1 << 20;
/// The limit on the mean number of calls in progress. At this number, they and their pending events
/// take some gigabytes.
const MOST_CALLS: u32 = 1 << 25;
const SECONDS: RangeInclusive<f64> = 1e-6..=1e18;

/// The parameters of [`Pcs`](super::Pcs).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of cells
    #[arg(long, value_name = "N", default_value_t = 1024)]
    pub cells: u32,
    /// The channels in each cell
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub channels: u32,
    /// The offered load per channel, in erlangs; it may be above 1
    #[arg(long, value_name = "LOAD", default_value_t = 0.3)]
    pub utilization: f64,
    /// The mean length of a call
    #[arg(long, value_name = "SECONDS", default_value_t = 120.0)]
    pub call_duration: f64,
    /// The mean time that a caller stays in a cell; inf for no hand-offs
    #[arg(long, value_name = "SECONDS", default_value_t = 300.0)]
    pub residence: f64,
    /// The share of all events that print their cell's hand-off statistics
    #[arg(long, value_name = "F", default_value_t = 0.0)]
    pub log_fraction: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

impl Parameters {
    /// The load that new calls offer to one cell, in erlangs.
    pub(super) fn load(&self) -> f64 {
        self.utilization * f64::from(self.channels)
    }

    pub(super) fn check(&self) -> Result<(), ParameterError> {
        require_count("cells", self.cells, MOST_CELLS)?;
        require_count("channels", self.channels, MOST_CHANNELS)?;
        require_within("utilization", self.utilization, 1e-9..=1000.0)?;
        require_within("call-duration", self.call_duration, SECONDS)?;
        let rule = format!("at least {:?}, or inf", SECONDS.start());
        let residence = self.residence;
        require("residence", format!("{residence:?}"), rule, residence >= *SECONDS.start())?;
        require_probability("log-fraction", self.log_fraction)?;

        let calls_per_cell = self.load().min(f64::from(self.channels));
        let most_cells = (f64::from(MOST_CALLS) / calls_per_cell) as u32;
        let rule = format!(
            "at most {most_cells} with these --channels and --utilization, to keep the calls in \
             progress within {MOST_CALLS}"
        );
        require("cells", self.cells, rule, self.cells <= most_cells)
    }
}
