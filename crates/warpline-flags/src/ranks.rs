//! Noticing that a launcher such as `mpirun` or `srun` has started this process as one of several.

use std::env;
use std::time::Duration;

use warpline_kernel::Cluster;

use crate::exit::Failure;

/// How this process was started.
struct Launcher {
    ranks: usize,
    /// Whether the launcher offers PMI or PMIx, through which MPI finds the other ranks.
    has_pmi: bool,
}

impl Launcher {
    /// Reads the launchers' variables. Asking MPI itself would cost a process that runs alone a
    /// daemon and a third of a second.
    fn detect() -> Self {
        let number = |variable| env::var(variable).ok()?.parse::<usize>().ok();
        // These come first, because `mpirun` in a Slurm job starts its daemons with `srun`.
        match number("OMPI_COMM_WORLD_SIZE").or(number("PMI_SIZE")) {
            Some(ranks) => Self { ranks, has_pmi: true },
            // Only `srun` sets this. `SLURM_NTASKS` is also set in a batch script, which runs once.
            None => Self {
                ranks: number("SLURM_STEP_NUM_TASKS").unwrap_or(1),
                has_pmi: number("PMIX_RANK").is_some(),
            },
        }
    }
}

/// Joins the cluster that this process is a rank of, if it is one of several.
///
/// Ranks that cannot join are refused, since each would run the whole model and write the same
/// files.
#[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
pub(crate) fn join(
    is_portable: bool,
    timeout: Option<Duration>,
) -> Result<Option<Cluster>, Failure> {
    let Launcher { ranks, has_pmi } = Launcher::detect();
    if ranks <= 1 {
        return Ok(None);
    }
    let mut problems = Vec::new();
    if !is_portable {
        problems.push("the model is not `Portable`: start it with `Flags::run_portable`");
    } else if cfg!(not(feature = "mpi")) {
        problems.push("it was built without MPI: build it with `--features mpi`");
    }
    if !has_pmi {
        problems.push(
            "srun gave it no way to reach the others: use `srun --mpi=pmix` (`--mpi=pmi2` for \
             MPICH), or `srun -n 1` for a single process",
        );
    }
    #[cfg(feature = "mpi")]
    if problems.is_empty() {
        let cluster = Cluster::join()?;
        if cluster.ranks() > 1 {
            return Ok(Some(timeout.into_iter().fold(cluster, Cluster::with_timeout)));
        }
        problems.push("MPI sees only this one: use the launcher of the MPI that it was built with");
    }
    Err(Failure::bad_input(format!(
        "this process is one of {ranks} ranks, but {}; or give --cluster off, for {ranks} separate \
         runs",
        problems.join("; and ")
    )))
}
