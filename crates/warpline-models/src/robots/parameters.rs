//! The flags of the robots model, and their limits.

use super::cluster::MOST_MEMBERS;
use crate::parameter::{defaults, require, require_count, require_probability};
use crate::{Access, ParameterError};

const MOST_CELLS: u32 = 1 << 20;
const MOST_ROBOTS: u32 = 1 << 16;
/// The limit on the cells in all robots' maps together. At this number, the maps and the planner's
/// weights take a gigabyte.
const MOST_ENTRIES: u32 = 1 << 27;

/// The parameters of [`Robots`](super::Robots).
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// How maps and targets get from one robot to another
    #[arg(long, value_enum, default_value_t = Access::Direct)]
    pub access: Access,
    /// The number of cells
    #[arg(long, value_name = "N", default_value_t = 900)]
    pub cells: u32,
    /// The number of robots
    #[arg(long, value_name = "N", default_value_t = 100)]
    pub robots: u32,
    /// The probability that an obstacle blocks a way out of a cell
    #[arg(long, value_name = "P", default_value_t = 0.25)]
    pub obstacles: f64,
    /// The time between shifts of a cell's obstacles; inf for none
    #[arg(long, value_name = "SECONDS", default_value_t = 600.0)]
    pub shift_period: f64,
    /// The most robots in a cluster; 1 for no clusters
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub cluster_size: u32,
    /// The mean time until a robot leaves its cluster; inf for never
    #[arg(long, value_name = "SECONDS", default_value_t = 10_000.0)]
    pub tenure: f64,
    /// Robots ignore each other, and so share nothing
    #[arg(long)]
    pub solitary: bool,
    /// Print every cell's exits, every move, and the final maps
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
        let rule = format!("from 2 to {MOST_CELLS}");
        require("cells", self.cells, rule, (2..=MOST_CELLS).contains(&self.cells))?;
        require_count("robots", self.robots, MOST_ROBOTS.min(MOST_ENTRIES / self.cells))?;
        require_probability("obstacles", self.obstacles)?;
        require_count("cluster-size", self.cluster_size, MOST_MEMBERS as u32)?;
        for (flag, seconds) in [("shift-period", self.shift_period), ("tenure", self.tenure)] {
            require(flag, format!("{seconds:?}"), "at least 1, or inf", seconds >= 1.0)?;
        }
        Ok(())
    }
}
