//! C models, built by `warpline cc` and run as a user would.

#[macro_use]
#[path = "../tools/trials.rs"]
mod trials;

mod agents;
mod api1;
mod building;
mod compare;
mod contract;
mod cxx;
mod equivalence;
mod foreign_writes;
mod libc;
#[cfg_attr(not(feature = "mpi"), path = "../tools/no_ranks.rs")]
mod ranks;
mod released;
mod support;
mod synchronization;
#[path = "../tools/mod.rs"]
mod tools;

use std::process::ExitCode;

fn main() -> ExitCode {
    if !cfg!(all(target_os = "linux", target_env = "gnu")) {
        println!("skipped: C models need Linux with glibc");
        return ExitCode::SUCCESS;
    }
    let modules = [
        agents::trials,
        api1::trials,
        building::trials,
        contract::trials,
        cxx::trials,
        equivalence::trials,
        foreign_writes::trials,
        libc::trials,
        ranks::trials,
        released::trials,
        synchronization::trials,
    ];
    let trials = modules.iter().flat_map(|trials| trials()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
