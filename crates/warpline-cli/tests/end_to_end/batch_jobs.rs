//! Runs with the variables and the signals that Slurm gives them.

use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Outcome, Process, Sandbox, wait_for};

trials![
    plain_srun_with_several_tasks_is_refused,
    one_task_or_a_batch_script_runs_alone,
    a_repeated_sigterm_does_not_lose_the_save,
    a_second_ctrl_c_exits_even_when_saving,
];

const SRUN: [(&str, &str); 3] =
    [("SLURM_NTASKS", "4"), ("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")];

fn run_with(sandbox: &Sandbox, flags: &str, variables: &[(&str, &str)]) -> Outcome {
    let line = format!("scribe --until 5 --output log --stats s {flags}");
    sandbox.start_with(&line, |run| run.envs(variables.iter().copied())).wait()
}

fn plain_srun_with_several_tasks_is_refused() {
    let sandbox = Sandbox::new();
    let run = run_with(&sandbox, "--save f", &SRUN).fails(2, "one of 4 ranks");
    for remedy in ["srun --mpi=pmix", "srun -n 1", "--cluster off"] {
        assert!(run.stderr.contains(remedy), "{}", run.stderr);
    }
    assert_eq!(run.stderr.contains("--features mpi"), cfg!(not(feature = "mpi")));
    run_with(&sandbox, "--plain", &SRUN).fails(2, "`Portable`");
    assert!(["log", "s", "f"].iter().all(|name| !sandbox.has(name)));

    run_with(&sandbox, "--cluster off", &SRUN).exits(0);
    assert_eq!(sandbox.json("s")["ranks"], 1);
}

fn one_task_or_a_batch_script_runs_alone() {
    let sandbox = Sandbox::new();
    let batch_script = [("SLURM_NTASKS", "4"), ("SLURM_PROCID", "0")];
    let one_task = [("SLURM_NTASKS", "4"), ("SLURM_STEP_NUM_TASKS", "1")];
    let mpirun_with_one_rank = [("SLURM_STEP_NUM_TASKS", "4"), ("OMPI_COMM_WORLD_SIZE", "1")];
    for variables in [batch_script, one_task, mpirun_with_one_rank] {
        run_with(&sandbox, "", &variables).exits(0);
    }
}

/// Starts a run that saves and is slow to end, and sends it `signal`.
fn stopping_run(sandbox: &Sandbox, milliseconds: u32, signal: Signal) -> Process {
    let flags = "--mute --save f --output log --stats s";
    let run = sandbox.start(&format!("scribe {flags} --dawdle {milliseconds}"));
    sandbox.await_start("log");
    run.signal(signal);
    wait_for("the orderly stop", || run.stderr().contains("dawdling"));
    run
}

fn a_repeated_sigterm_does_not_lose_the_save() {
    for first in [Signal::TERM, Signal::USR1] {
        let sandbox = Sandbox::new();
        let run = stopping_run(&sandbox, 1500, first);
        // Signals within a tenth of a second count as one.
        std::thread::sleep(Duration::from_millis(200));
        run.signal(Signal::TERM);
        assert!(run.wait().exits(130).stderr.contains("Interrupted at time"));

        let stopped = sandbox.json("s");
        let until = stopped["end_time"].as_u64().unwrap() + 10;
        sandbox.run(&format!("scribe --mute --resume f --until {until} --stats s")).exits(0);
        assert_eq!(sandbox.json("s")["resumed_events"], stopped["committed_events"]);
    }
}

fn a_second_ctrl_c_exits_even_when_saving() {
    let sandbox = Sandbox::new();
    let mut run = stopping_run(&sandbox, 600_000, Signal::TERM);
    wait_for("the exit", || {
        run.signal(Signal::INT);
        run.has_ended()
    });
    run.wait().exits(130);
    assert!(!sandbox.has("s"));
}
