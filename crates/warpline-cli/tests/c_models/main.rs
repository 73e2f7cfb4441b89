//! C models, built by `warpline cc` and run as a user would.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod agents;
mod api1;
mod building;
mod compare;
mod contract;
mod cxx;
mod equivalence;
mod foreign_writes;
mod libc;
#[cfg(feature = "mpi")]
mod ranks;
mod released;
mod skipping;
mod support;
#[path = "../tools/mod.rs"]
mod tools;

#[cfg(not(feature = "mpi"))]
mod ranks {
    #[test]
    fn need_the_mpi_feature() {
        crate::skipping::announce(&crate::tools::missing_mpi_feature());
    }
}
mod synchronization;
