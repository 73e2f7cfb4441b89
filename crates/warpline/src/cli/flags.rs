//! The flags that every model shares. A new one is a field here and a line in `start.rs`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{OsStringValueParser, TypedValueParser};

use super::token::TokenFlags;
use super::until::Until;
use super::values::{self, Output};
use crate::memory::Policy;
use crate::{Checkpoints, Engine};

const SAVING: &str = "Saving";
const RUN: &str = "Running";
const TUNING: &str = "Tuning (never changes the result)";
pub(super) const OUTPUT: &str = "Output";

/// The common flags of `warpline run`, to flatten into a `clap` parser. See the [module](super).
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
pub struct Flags {
    /// Run only the events before this time; `inf` for no limit [default: the model's own end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = RUN)]
    pub(super) until: Option<Until>,

    /// The seed of every LP's random stream
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = values::seed)]
    #[arg(allow_hyphen_values = true, help_heading = RUN)]
    pub(super) seed: u64,

    /// Run N times, with this seed and the next ones, and give each result's mean and 95%
    /// confidence interval
    #[arg(long, value_name = "N", value_parser = values::replications)]
    #[arg(allow_hyphen_values = true, help_heading = RUN)]
    pub(super) replications: Option<NonZeroUsize>,

    /// Run sequentially, and find the most speed-up that the model allows on 2 to 1,024 cores
    #[arg(long, help_heading = RUN)]
    pub(super) critical_path: bool,

    /// Test that the model is deterministic, which is slow
    #[arg(long, help_heading = RUN)]
    pub(super) check: bool,

    /// How events are run
    #[arg(long, value_enum, default_value_t, help_heading = TUNING)]
    pub(super) engine: Engine,

    /// The threads that run events, in each rank [default: the cores available]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) threads: Option<usize>,

    /// Speculate less to stay below this much memory, such as 512M, 2GiB or 1.5GB
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) memory_limit: Option<u64>,

    /// Copy an LP's state before every Nth event, or as measured costs suggest
    #[arg(long, value_name = "auto|N", default_value = "auto", value_parser = values::checkpoints)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(super) checkpoint: Checkpoints,

    /// The memory manager. Its options are no-separation, no-huge-pages, no-offset, no-streaming
    /// and split=PERCENT
    #[arg(long, value_name = "cache-aware[,OPTION...]|system", default_value = "cache-aware")]
    #[arg(value_parser = Policy::parse, help_heading = TUNING)]
    pub(super) allocator: Policy,

    /// Bring LPs that often visit each other together on one thread
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(super) groups: Switch,

    /// Move LPs between threads to even out the load, and use fewer threads while that is faster
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(super) rebalance: Switch,

    /// Under mpirun or srun, run together with the other ranks
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = RUN)]
    pub(super) cluster: Switch,

    /// Write the committed state to this file when the run ends or is interrupted
    #[arg(long, value_name = "FILE", help_heading = SAVING)]
    pub(super) save: Option<PathBuf>,

    /// Also save along the way
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_hyphen_values = true, help_heading = SAVING)]
    pub(super) save_every: Option<Duration>,

    /// Go on from a saved run of the same model, parameters and seed
    #[arg(long, value_name = "FILE", help_heading = SAVING)]
    pub(super) resume: Option<PathBuf>,

    /// Send the model's standard output to a file, or all its output to `warpline collect`
    #[arg(long, value_name = "FILE|tcp://HOST:PORT", help_heading = OUTPUT)]
    #[arg(value_parser = OsStringValueParser::new().try_map(values::output))]
    pub(super) output: Option<Output>,

    /// Write the statistics and the model's results to this file, as JSON
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub(super) stats: Option<PathBuf>,

    /// Write a web page about the run to this file, with plots and advice
    #[arg(long, value_name = "FILE.html", help_heading = OUTPUT)]
    pub(super) report: Option<PathBuf>,

    /// Add a hash of all committed events to the summary and the statistics
    #[arg(long, help_heading = OUTPUT)]
    pub(super) digest: bool,

    /// Show no progress and no summary
    #[arg(long, help_heading = OUTPUT)]
    pub(super) quiet: bool,

    #[command(flatten)]
    pub(super) token: TokenFlags,
}

impl Flags {
    /// Prints `note: {message}` to standard error, unless `--quiet` is given.
    pub fn note(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            super::text::labelled("note", message);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Switch {
    Auto,
    Off,
}
