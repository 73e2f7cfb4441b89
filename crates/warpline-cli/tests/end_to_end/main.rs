//! Tests of real processes: the `warpline` binary, and this executable as a model's own binary.

/// Lists a module's tests. One that is left out is reported as dead code.
macro_rules! trials {
    ($($test:ident),+ $(,)?) => {
        pub(crate) fn trials() -> Vec<libtest_mimic::Trial> {
            let module = module_path!().trim_start_matches("end_to_end::");
            vec![$(libtest_mimic::Trial::test(format!("{module}::{}", stringify!($test)), || {
                $test();
                Ok(())
            })),+]
        }
    };
}

mod batch_jobs;
mod browser;
mod collecting;
mod connections;
mod critical_path;
mod endings;
mod files;
mod flags;
mod models;
mod overwriting;
mod page;
#[cfg(feature = "mpi")]
mod ranks;
mod replications;
mod saving;
mod scribe;
mod shapes;
mod support;

use std::process::ExitCode;

fn main() -> ExitCode {
    if std::env::var_os(scribe::VARIABLE).is_some() {
        return scribe::main();
    }
    let modules = [
        flags::trials,
        models::trials,
        files::trials,
        overwriting::trials,
        endings::trials,
        batch_jobs::trials,
        collecting::trials,
        connections::trials,
        page::trials,
        browser::trials,
        critical_path::trials,
        replications::trials,
        saving::trials,
        #[cfg(feature = "mpi")]
        ranks::trials,
    ];
    let trials = modules.iter().flat_map(|trials| trials()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
