//! C models, built by `warpline cc` and run as a user would. They need gcc, clang and pkg-config.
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
mod support;
mod synchronization;
