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
        let cluster = join_within(timeout.unwrap_or(Cluster::DEFAULT_TIMEOUT))?;
        if cluster.ranks() > 1 {
            return Ok(Some(cluster));
        }
        problems.push("MPI sees only this one: use the launcher of the MPI that it was built with");
    }
    Err(Failure::bad_input(format!(
        "this process is one of {ranks} ranks, but {}; or give --cluster off, for {ranks} separate \
         runs",
        problems.join("; and ")
    )))
}

/// Joins the cluster, or ends the process after `timeout`. MPI waits for ever for a rank that has
/// exited without starting it, and MPICH's launcher does not end such a job.
#[cfg(feature = "mpi")]
fn join_within(timeout: Duration) -> Result<Cluster, Failure> {
    use std::sync::mpsc::{self, RecvTimeoutError};

    let (_joining, joined) = mpsc::channel::<()>();
    let watch = move || {
        if joined.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
            let seconds = timeout.as_secs_f64();
            let problem = format!(
                "not all ranks have joined within {seconds} s: one has exited, is frozen, or needs a \
                 longer --rank-timeout to start"
            );
            crate::text::labelled("error", problem);
            signal_hook::low_level::exit(crate::exit::Status::Failed as i32);
        }
    };
    (std::thread::Builder::new().name("warpline-join".into()).spawn(watch))
        .map_err(|error| Failure::failed(format!("cannot start a thread: {error}")))?;
    Ok(Cluster::join()?.with_timeout(timeout))
}
