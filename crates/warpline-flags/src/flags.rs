//! The flags that every model shares. A new one is a field here and a line in `simulation.rs`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{OsStringValueParser, TypedValueParser};
use warpline_kernel::memory::Policy;
use warpline_kernel::{Checkpoints, Engine};

use crate::exit::Failure;
use crate::token::TokenFlags;
use crate::until::Until;
use crate::values::{self, LpSet, OUTPUT, Output};

const SAVING: &str = "Saving";
const EVENT_LOG: &str = "Event log";
const RUN: &str = "Running";
const TUNING: &str = "Tuning (never changes the result)";

/// The common flags of `warpline run`, to flatten into a `clap` parser. See the [module](crate).
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
pub struct Flags {
    /// Run only the events before this time; `inf` for no limit [default: the model's own end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = RUN)]
    pub(crate) until: Option<Until>,

    /// The seed of every LP's random stream
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = values::seed)]
    #[arg(allow_hyphen_values = true, help_heading = RUN)]
    pub(crate) seed: u64,

    /// Run N times, with this seed and the next ones, and give each result's mean and 95%
    /// confidence interval
    #[arg(long, value_name = "N", value_parser = values::replications)]
    #[arg(allow_hyphen_values = true, help_heading = RUN)]
    pub(crate) replications: Option<NonZeroUsize>,

    /// Run sequentially, and find the most speed-up that the model allows on 2 to 1,024 cores
    #[arg(long, help_heading = RUN)]
    pub(crate) critical_path: bool,

    /// Test that the model is deterministic, which is slow
    #[arg(long, help_heading = RUN)]
    pub(crate) check: bool,

    /// How events are run
    #[arg(long, value_enum, default_value_t, help_heading = TUNING)]
    pub(crate) engine: Engine,

    /// The threads that run events, in each rank [default: the cores available]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(crate) threads: Option<usize>,

    /// Stay below this much memory, such as 512M, 2GiB or 1.5GB: speculate less, and then use one
    /// thread [default: the container's limit]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(crate) memory_limit: Option<u64>,

    /// Copy an LP's state before every Nth speculative event, or as measured costs suggest
    #[arg(long, value_name = "auto|N", default_value = "auto", value_parser = values::checkpoints)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    pub(crate) checkpoint: Checkpoints,

    /// The memory manager. Its options are no-separation, no-huge-pages, no-offset, no-streaming
    /// and split=PERCENT
    #[arg(long, value_name = "cache-aware[,OPTION...]|system", default_value = "cache-aware")]
    #[arg(value_parser = warpline_kernel::internal::parse_policy, help_heading = TUNING)]
    pub(crate) allocator: Policy,

    /// Bring LPs that often visit each other together on one thread, unless the model places its LPs
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(crate) groups: Switch,

    /// Learn where LPs run best, unless the model places them, and use fewer threads while that is
    /// faster
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(crate) rebalance: Switch,

    /// Under mpirun or srun, run together with the other ranks
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = RUN)]
    pub(crate) cluster: Switch,

    /// End the job when a rank has given no sign of life for this long [default: 1800]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_hyphen_values = true, help_heading = RUN)]
    pub(crate) rank_timeout: Option<Duration>,

    /// Write the committed state to this file when the run ends or is interrupted
    #[arg(long, value_name = "FILE", help_heading = SAVING)]
    pub(crate) save: Option<PathBuf>,

    /// Also save along the way
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_hyphen_values = true, help_heading = SAVING)]
    pub(crate) save_every: Option<Duration>,

    /// Go on from a saved run of the same model, parameters and seed
    #[arg(long, value_name = "FILE", help_heading = SAVING)]
    pub(crate) resume: Option<PathBuf>,

    /// Send the model's standard output to a file, or all its output to `warpline collect`
    #[arg(long, value_name = "FILE|tcp://HOST:PORT", help_heading = OUTPUT)]
    #[arg(value_parser = OsStringValueParser::new().try_map(values::output))]
    pub(crate) output: Option<Output>,

    /// Write the statistics and the model's results to this file, as JSON
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub(crate) stats: Option<PathBuf>,

    /// Write a web page about the run to this file, with plots and advice
    #[arg(long, value_name = "FILE.html", help_heading = OUTPUT)]
    pub(crate) report: Option<PathBuf>,

    /// Write the series that the model's observer records to this file, as CSV
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub(crate) series_csv: Option<PathBuf>,

    /// Add a hash of all committed events to the summary and the statistics
    #[arg(long, help_heading = OUTPUT)]
    pub(crate) digest: bool,

    /// Show no progress and no summary
    #[arg(long, help_heading = OUTPUT)]
    pub(crate) quiet: bool,

    #[command(flatten)]
    pub(crate) token: TokenFlags,

    /// Write each committed event to this file, in order, as a line of JSON
    #[arg(long, value_name = "FILE", help_heading = EVENT_LOG)]
    pub(crate) event_log: Option<PathBuf>,

    /// Log only the events of these LPs, such as 0,5,10-19
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = EVENT_LOG)]
    pub(crate) event_log_lps: Option<LpSet>,

    /// Log only the events at this time or later
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = EVENT_LOG)]
    pub(crate) event_log_from: Option<Until>,

    /// Log only the events before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = EVENT_LOG)]
    pub(crate) event_log_until: Option<Until>,

    /// The files that the program has declared as its inputs, each with its name for messages.
    #[arg(skip)]
    pub(crate) inputs: Vec<(String, PathBuf)>,

    /// The same for its outputs.
    #[arg(skip)]
    pub(crate) outputs: Vec<(String, PathBuf)>,
}

impl Flags {
    /// Declares a file that the program reads, so that no output can overwrite it.
    ///
    /// A run is refused with status 2, before anything is written, if `--output`, `--stats`,
    /// `--report`, `--save`, a log or a [declared output](Self::with_output) is the same file, also
    /// through a symbolic or a hard link. The error calls the file `name`, which is usually its
    /// flag.
    ///
    /// ```
    /// # use clap::Parser;
    /// #[derive(Parser)]
    /// struct Arguments {
    ///     #[arg(long)]
    ///     map: std::path::PathBuf,
    ///     #[command(flatten)]
    ///     flags: warpline::cli::Flags,
    /// }
    ///
    /// let Arguments { map, flags } = Arguments::parse_from(["traffic", "--map", "city.csv"]);
    /// let flags = flags.with_input("--map", &map);
    /// ```
    #[must_use = "the declaration is part of the flags that this returns"]
    pub fn with_input(mut self, name: &str, path: impl AsRef<Path>) -> Self {
        self.inputs.push((name.into(), path.as_ref().into()));
        self
    }

    /// Prints `note: {message}` to standard error, unless `--quiet` is given.
    pub fn note(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            crate::text::labelled("note", message);
        }
    }

    /// Declares a file that the model writes, such as a
    /// [`Stream`](warpline_kernel::output::Stream).
    ///
    /// A run is refused as for [`with_input`](Self::with_input) if it is the same file as an input
    /// or another output. This neither opens nor creates the file.
    #[must_use = "the declaration is part of the flags that this returns"]
    pub fn with_output(mut self, name: &str, path: impl AsRef<Path>) -> Self {
        self.outputs.push((name.into(), path.as_ref().into()));
        self
    }

    /// The value of `--output`, if it is a file.
    pub(crate) fn output_file(&self) -> Option<&Path> {
        match &self.output {
            Some(Output::File(path)) => Some(path),
            _ => None,
        }
    }

    /// The first of the flags about saving that was given.
    pub(crate) fn saving_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--save", self.save.is_some()),
            ("--save-every", self.save_every.is_some()),
            ("--resume", self.resume.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// The first of the filters of the event log that was given.
    pub(crate) fn event_filter_flag(&self) -> Option<&'static str> {
        (self.event_log_lps.as_ref().map(|_| "--event-log-lps"))
            .or(self.event_log_from.as_ref().map(|_| "--event-log-from"))
            .or(self.event_log_until.as_ref().map(|_| "--event-log-until"))
    }

    /// Refuses flags that do not go together. Clap's own check would miss a conflict between a flag
    /// before a subcommand and one after it.
    pub(crate) fn check_conflicts(&self) -> Result<(), Failure> {
        let refuse = |problem: String| Err(Failure::bad_input(problem));
        let of_one_run = (self.report.as_ref().map(|_| "--report"))
            .or(self.critical_path.then_some("--critical-path"))
            .or(self.event_log.as_ref().map(|_| "--event-log"))
            .or(self.series_csv.as_ref().map(|_| "--series-csv"))
            .or(self.saving_flag());
        if let Some(flag) = of_one_run.filter(|_| self.replications.is_some()) {
            return refuse(format!(
                "{flag} is about one run, so it cannot be used with --replications"
            ));
        } else if self.save_every.is_some() && self.save.is_none() {
            return refuse("--save-every needs --save FILE".into());
        } else if let Some(flag) = self.event_filter_flag().filter(|_| self.event_log.is_none()) {
            return refuse(format!("{flag} needs --event-log FILE"));
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Switch {
    Auto,
    Off,
}
