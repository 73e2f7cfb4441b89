//! The flags that every model shares. A new one is a field here and a line in `configure`.

use std::fmt::Debug;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use clap::builder::{OsStringValueParser, TypedValueParser};

use super::exit::{self, Failure};
use super::outcome::Setup;
use super::token::TokenFlags;
use super::until::Until;
use super::values::{self, Output};
use crate::memory::Policy;
use crate::{Checkpoints, Engine, Model, Simulation};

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
    until: Option<Until>,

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
    critical_path: bool,

    /// Test that the model is deterministic, which is slow
    #[arg(long, help_heading = RUN)]
    pub(super) check: bool,

    /// How events are run
    #[arg(long, value_enum, default_value_t, help_heading = TUNING)]
    pub(super) engine: Engine,

    /// The threads that run events [default: the cores available]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    threads: Option<usize>,

    /// Speculate less to stay below this much memory, such as 512M, 2GiB or 1.5GB
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    memory_limit: Option<u64>,

    /// Copy an LP's state before every Nth event, or as measured costs suggest
    #[arg(long, value_name = "auto|N", default_value = "auto", value_parser = values::checkpoints)]
    #[arg(allow_hyphen_values = true, help_heading = TUNING)]
    checkpoint: Checkpoints,

    /// The memory manager. Its options are no-separation, no-huge-pages, no-offset, no-streaming
    /// and split=PERCENT
    #[arg(long, value_name = "cache-aware[,OPTION...]|system", default_value = "cache-aware")]
    #[arg(value_parser = Policy::parse, help_heading = TUNING)]
    allocator: Policy,

    /// Bring LPs that often visit each other together on one thread
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(super) groups: Switch,

    /// Move LPs between threads to even out the load, and use fewer threads while that is faster
    #[arg(long, value_enum, default_value_t = Switch::Auto, help_heading = TUNING)]
    pub(super) rebalance: Switch,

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
    digest: bool,

    /// Show no progress and no summary
    #[arg(long, help_heading = OUTPUT)]
    pub(super) quiet: bool,

    #[command(flatten)]
    pub(super) token: TokenFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Switch {
    Auto,
    Off,
}

impl Flags {
    /// Runs `model` as the flags say, reports on standard error, and returns the exit status:
    /// 0 done, 1 the run failed, 2 bad flags or input, 130 interrupted.
    ///
    /// It takes over SIGINT and SIGTERM for the rest of the process. The first of them ends the run
    /// at a committed point. A second one, or one outside a run, exits at once.
    #[must_use = "return this from `main`"]
    pub fn run<M: Model>(&self, model: M) -> ExitCode
    where
        M::State: Debug,
        M::Event: Debug,
    {
        let setup = self.setup(short_name(std::any::type_name::<M>()), model.lps());
        let run = |simulation| super::run::run(self, simulation, setup);
        exit::conclude(self.configure(model).and_then(run))
    }

    /// For the C APIs: [`run`](Self::run), with settings that no flag has.
    #[doc(hidden)]
    pub fn run_adjusted<M: Model<State: Debug, Event: Debug>>(
        &self,
        model: M,
        adjust: impl FnOnce(Simulation<'static, M>) -> Simulation<'static, M>,
    ) -> ExitCode {
        if self.replications.is_some() {
            return exit::refuse(
                "WARPLINE_REPLICATIONS: a process can run only one C model at a time; \
                 start the program once for each WARPLINE_SEED",
            );
        }
        let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
        let setup =
            self.setup(&program.file_name().unwrap_or_default().to_string_lossy(), model.lps());
        let run = |simulation| super::run::run(self, adjust(simulation), setup);
        exit::conclude(self.configure(model).and_then(run))
    }

    fn setup(&self, model: &str, lps: u32) -> Setup {
        let engine = if self.critical_path { Engine::Sequential } else { self.engine };
        let engine = engine.to_possible_value().unwrap_or_default().get_name().into();
        Setup { model: model.into(), engine, seed: self.seed, lps }
    }

    /// Clap would miss a conflict between flags on the two sides of a subcommand.
    fn check_together(&self) -> Result<(), Failure> {
        let of_one_run =
            [("--report", self.report.is_some()), ("--critical-path", self.critical_path)];
        match of_one_run.iter().find(|(_, is_given)| *is_given && self.replications.is_some()) {
            Some((flag, _)) => Err(Failure::bad_input(format!(
                "{flag} is about one run, so it cannot be used with --replications"
            ))),
            None => Ok(()),
        }
    }

    /// Applies the flags that touch nothing outside the process.
    fn configure<M: Model>(&self, model: M) -> Result<Simulation<'static, M>, Failure>
    where
        M::State: Debug,
        M::Event: Debug,
    {
        self.check_together()?;
        let mut simulation = Simulation::new(model)
            .with_engine(self.engine)
            .with_seed(self.seed)
            .with_checkpoints(self.checkpoint)
            .with_allocator(self.allocator)
            .with_groups(self.groups == Switch::Auto)
            .with_rebalancing(self.rebalance == Switch::Auto)
            .with_check(self.check)
            .with_critical_path(self.critical_path)
            .with_digest(self.digest);
        if let Some(until) = &self.until {
            simulation = simulation.until(until.time().map_err(Failure::bad_input)?);
        }
        if let Some(threads) = self.threads {
            simulation = simulation.with_threads(threads);
        }
        if let Some(bytes) = self.memory_limit {
            simulation = simulation.with_memory_limit(bytes);
        }
        Ok(simulation)
    }
}

/// A type's name with no path and no parameters.
fn short_name(name: &str) -> &str {
    let path = name.split('<').next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
