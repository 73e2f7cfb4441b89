//! The public ways to run a model with [`Flags`].

use std::any::type_name;
use std::fmt::Debug;
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline_kernel::{Model, Portable, Simulation, internal};

use crate::exit;
use crate::flags::Flags;
use crate::run::{self, Job};
use crate::simulation::AnySimulation;

impl Flags {
    /// Runs `model` as the flags say, reports on standard error, and returns the exit status:
    /// 0 done, 1 the run failed, 2 bad flags or input, 130 interrupted. It refuses to save, to
    /// resume and to be one of several ranks, which need [`run_portable`](Self::run_portable).
    ///
    /// It takes over SIGINT, SIGTERM and SIGUSR1 for the rest of the process. The first of them
    /// ends the run at a committed point. A second one, or one outside a run, exits at once. With
    /// `--save`, only SIGINT counts as a second one, so that a batch system cannot cut the save
    /// short.
    #[must_use = "return this from `main`"]
    pub fn run<M: Model<State: Debug, Event: Debug>>(&self, model: M) -> ExitCode {
        self.start_unportable(short_name(type_name::<M>()), Box::new(Simulation::new(model)))
    }

    /// Like [`run`](Self::run), with saving and resuming. With the cargo feature `mpi`, it also
    /// joins the other ranks if `mpirun` or `srun` has started several, which a process can do only
    /// once.
    #[must_use = "return this from `main`"]
    pub fn run_portable<M: Portable<State: Debug, Event: Debug>>(&self, model: M) -> ExitCode {
        let mut simulation = Simulation::new(model);
        internal::make_portable(&mut simulation);
        let name = short_name(type_name::<M>());
        run::run(self, Job { name, simulation: Box::new(simulation), is_portable: true })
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
        let name = &program.file_name().unwrap_or_default().to_string_lossy();
        run::run(self, Job { name, simulation: Box::new(simulation), is_portable: true })
    }

    fn start_unportable(&self, name: &str, simulation: Box<dyn AnySimulation + '_>) -> ExitCode {
        match self.saving_flag() {
            Some(flag) => exit::refuse(format!(
                "{flag} needs a model that is `Portable`, and started with `Flags::run_portable`"
            )),
            None => run::run(self, Job { name, simulation, is_portable: false }),
        }
    }
}

/// A type's name with no path and no parameters.
fn short_name(name: &str) -> &str {
    let path = name.split('<').next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
