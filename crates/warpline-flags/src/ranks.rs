//! Noticing that a launcher such as `mpirun` has started this process as one of several.

use std::env;

use super::exit::{Failure, Status};
use super::interrupt::Interrupt;
use warpline_kernel::{Cluster, Model, Simulation, internal};

fn number(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.parse().ok()
}

/// Asking MPI itself would cost a process that runs alone a daemon and a third of a second.
fn launched_ranks() -> usize {
    let with_pmix = || number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS"));
    number("OMPI_COMM_WORLD_SIZE").or(number("PMI_SIZE")).or_else(with_pmix).unwrap_or(1)
}

/// The cluster that this process is a rank of, if it is one.
pub(super) fn join(is_portable: bool) -> Result<Option<Cluster>, Failure> {
    let ranks = launched_ranks();
    let refuse = |problem: &str| {
        Err(Failure::bad_input(format!(
            "this process is one of {ranks} ranks, but {problem}; or give --cluster off, for \
             {ranks} separate runs"
        )))
    };
    match ranks {
        0 | 1 => Ok(None),
        _ if !is_portable => {
            refuse("the model is not `Portable`: start it with `Flags::run_portable`")
        }
        #[cfg(feature = "mpi")]
        _ => match Cluster::join()? {
            cluster if cluster.ranks() > 1 => Ok(Some(cluster)),
            _ => {
                refuse("MPI sees only this one: use the launcher of the MPI that it was built with")
            }
        },
        #[cfg(not(feature = "mpi"))]
        _ => refuse("it was built without MPI: build it with `--features mpi`"),
    }
}

/// The part of every rank but 0, which opens no file and says nothing: rank 0 hears of its failure.
pub(super) fn follow<M: Model>(simulation: Simulation<'static, M>) -> Result<Status, Failure> {
    let interrupt = Interrupt::catch(&internal::stop_handle(&simulation))?;
    Ok(match simulation.run() {
        Ok(_) => interrupt.status(),
        Err(error) if error.is_refusal() => Status::BadInput,
        Err(_) => Status::Failed,
    })
}
