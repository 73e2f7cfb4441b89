//! Tests of real processes: the `warpline` binary, and this executable as a model's own binary.

#[macro_use]
#[path = "../tools/trials.rs"]
mod trials;

mod batch_jobs;
mod browser;
mod collecting;
mod connections;
mod critical_path;
mod endings;
mod files;
mod flags;
mod frames;
mod logs;
mod memory;
mod models;
mod overwriting;
mod page;
#[cfg_attr(not(feature = "mpi"), path = "../tools/no_ranks.rs")]
mod ranks;
mod released;
mod replications;
mod saving;
mod scribe;
mod shapes;
mod support;
#[path = "../tools/mod.rs"]
mod tools;

use std::process::ExitCode;

fn main() -> ExitCode {
    if std::env::var_os(frames::VARIABLE).is_some() {
        return frames::main();
    }
    if std::env::var_os(scribe::VARIABLE).is_some() {
        return scribe::main();
    }
    let modules = [
        flags::trials,
        models::trials,
        memory::trials,
        files::trials,
        overwriting::trials,
        endings::trials,
        batch_jobs::trials,
        collecting::trials,
        connections::trials,
        logs::trials,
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
