//! From the flags to a simulation: refusing those that do not go together, and applying the rest.

use std::fmt::Debug;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::destination::is_same_place;
use super::exit::{self, Failure};
use super::flags::Switch;
use super::outcome::Setup;
use super::values::Output;
use super::{Flags, ranks};
use warpline_kernel::{Engine, Model, Portable, Simulation, internal};

impl Flags {
    /// Runs `model` as the flags say, reports on standard error, and returns the exit status:
    /// 0 done, 1 the run failed, 2 bad flags or input, 130 interrupted. It refuses to save, to resume
    /// and to be one of several ranks, which need [`run_portable`](Self::run_portable).
    ///
    /// It takes over SIGINT, SIGTERM and SIGUSR1 for the rest of the process. The first of them ends the run
    /// at a committed point. A second one, or one outside a run, exits at once.
    #[must_use = "return this from `main`"]
    pub fn run<M: Model<State: Debug, Event: Debug>>(&self, model: M) -> ExitCode {
        match self.saving_flag() {
            Some(flag) => exit::refuse(format!(
                "{flag} needs a model that is `Portable`, and started with `Flags::run_portable`"
            )),
            None => self.start(short_name::<M>(), Simulation::new(model), false),
        }
    }

    /// Like [`run`](Self::run), with saving and resuming. With the cargo feature `mpi`, it also joins
    /// the other ranks if `mpirun` or `srun` has started several, which a process can do only once.
    #[must_use = "return this from `main`"]
    pub fn run_portable<M: Portable<State: Debug, Event: Debug>>(&self, model: M) -> ExitCode {
        let mut simulation = Simulation::new(model);
        internal::make_portable(&mut simulation);
        self.start(short_name::<M>(), simulation, true)
    }

    /// For the C APIs, whose states cannot leave their process.
    #[doc(hidden)]
    pub fn run_foreign<M>(&self, mut simulation: Simulation<'static, M>) -> ExitCode
    where
        M: Model<State: Debug, Event: Debug + Serialize + DeserializeOwned>,
    {
        if self.replications.is_some() {
            return exit::refuse(
                "WARPLINE_REPLICATIONS: a process can run only one C model at a time; \
                 start the program once for each WARPLINE_SEED",
            );
        } else if self.saving_flag().is_some() {
            return exit::refuse(
                "a C model cannot be saved or resumed, since its state may point into code and \
                 globals, which move; unset WARPLINE_SAVE, WARPLINE_SAVE_EVERY and WARPLINE_RESUME",
            );
        }
        internal::make_resident(&mut simulation);
        let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
        self.start(&program.file_name().unwrap_or_default().to_string_lossy(), simulation, true)
    }

    fn start<M: Model<State: Debug, Event: Debug>>(
        &self,
        name: &str,
        simulation: Simulation<'static, M>,
        is_portable: bool,
    ) -> ExitCode {
        // A launcher may kill all ranks when one exits, so they stay until the error has been printed.
        let mut cluster = None;
        let run = || {
            if self.cluster == Switch::Auto {
                cluster = ranks::join(is_portable)?;
            }
            let setup = self.setup(name, internal::lps(&simulation));
            super::run::run(self, self.configure(simulation)?, cluster.clone(), setup)
        };
        exit::conclude(self.check_together().and_then(|()| run()))
    }

    fn setup(&self, model: &str, lps: u32) -> Setup {
        let engine = if self.critical_path { Engine::Sequential } else { self.engine };
        let engine = engine.to_possible_value().unwrap_or_default().get_name().into();
        Setup { model: model.into(), engine, seed: self.seed, lps }
    }

    fn saving_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--save", self.save.is_some()),
            ("--save-every", self.save_every.is_some()),
            ("--resume", self.resume.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// Clap would miss a conflict between flags on the two sides of a subcommand.
    fn check_together(&self) -> Result<(), Failure> {
        let refuse = |problem: String| Err(Failure::bad_input(problem));
        let of_one_run = (self.report.as_ref().map(|_| "--report"))
            .or(self.critical_path.then_some("--critical-path"))
            .or(self.saving_flag());
        if let Some(flag) = of_one_run.filter(|_| self.replications.is_some()) {
            return refuse(format!(
                "{flag} is about one run, so it cannot be used with --replications"
            ));
        } else if self.save_every.is_some() && self.save.is_none() {
            return refuse("--save-every needs --save FILE".into());
        }
        let output = match &self.output {
            Some(Output::File(path)) => Some(path),
            _ => None,
        };
        let written = [
            ("--output", output),
            ("--stats", self.stats.as_ref()),
            ("--report", self.report.as_ref()),
        ];
        for (flag, path) in [("--save", &self.save), ("--resume", &self.resume)] {
            for (other_flag, other) in written {
                if let (Some(path), Some(other)) = (path, other)
                    && is_same_place(path, other)
                {
                    return refuse(format!("{flag} and {other_flag} name the same file, {path:?}"));
                }
            }
        }
        Ok(())
    }

    /// Applies the flags, and touches nothing outside the process.
    fn configure<M: Model<State: Debug, Event: Debug>>(
        &self,
        simulation: Simulation<'static, M>,
    ) -> Result<Simulation<'static, M>, Failure> {
        let mut simulation = simulation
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
fn short_name<T>() -> &'static str {
    let name = std::any::type_name::<T>();
    let path = name.split('<').next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
