//! Tests of real processes: the `warpline` binary, and this executable as a model's own binary.

/// Lists a module's tests. One that is left out is reported as dead code.
///
/// After `needs "program":`, the tests are skipped unless that program is on the path.
macro_rules! trials {
    (needs $program:literal: $($test:ident),+ $(,)?) => {
        trials!(unless crate::tools::missing($program) => $($test),+);
    };
    ($($test:ident),+ $(,)?) => {
        trials!(unless None::<String> => $($test),+);
    };
    (unless $reason_to_skip:expr => $($test:ident),+) => {
        pub(crate) fn trials() -> Vec<libtest_mimic::Trial> {
            use libtest_mimic::{Completion, Trial};
            let module = module_path!().trim_start_matches("end_to_end::");
            vec![$(Trial::ignorable_test(format!("{module}::{}", stringify!($test)), || {
                if let Some(reason) = $reason_to_skip {
                    return Ok(Completion::ignored_with(reason));
                }
                $test();
                Ok(Completion::Completed)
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
mod released;
mod replications;
mod saving;
mod scribe;
mod shapes;
mod support;
#[path = "../tools/mod.rs"]
mod tools;

#[cfg(not(feature = "mpi"))]
mod ranks {
    use libtest_mimic::{Completion, Trial};

    pub(crate) fn trials() -> Vec<Trial> {
        let skip = || Ok(Completion::ignored_with(crate::tools::missing_mpi_feature()));
        vec![Trial::ignorable_test("ranks::need_the_mpi_feature", skip)]
    }
}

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
        released::trials,
        ranks::trials,
    ];
    let trials = modules.iter().flat_map(|trials| trials()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
