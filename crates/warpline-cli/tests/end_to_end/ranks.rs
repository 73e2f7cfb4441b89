//! Runs under `mpirun`.

use std::fs;

use rustix::process::{Pid, Signal, kill_process};

use crate::saving::{
    MODELS, result, resumes_format_version_1, survives_a_failed_save, survives_kills,
};
use crate::support::{Process, Sandbox};

trials![
    needs "mpirun":
    every_model_agrees_on_several_ranks,
    a_run_can_change_its_ranks_at_a_save_point,
    files_of_format_version_1_open_on_several_ranks,
    ranks_that_differ_are_refused,
    a_fault_is_reported_once_after_the_same_output,
    a_failure_of_rank_0_ends_all,
    a_rank_that_dies_ends_the_job,
    a_frozen_rank_is_named_and_the_job_ends,
    a_last_save_that_fails_costs_no_results,
    ranks_share_the_cores_of_their_job,
    a_signal_to_one_rank_stops_all_at_a_committed_point,
    killed_ranks_lose_and_repeat_nothing,
    ranks_can_be_told_to_run_apart,
];

/// The ranks that `run` has started. MPICH's are the children of a helper process.
fn ranks_of(run: &Process) -> Vec<Pid> {
    let children = |id: &str| {
        let list = fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap_or_default();
        list.split_whitespace().map(String::from).collect::<Vec<_>>()
    };
    let is_helper = |id: &str| {
        fs::read_to_string(format!("/proc/{id}/comm")).is_ok_and(|name| name.starts_with("hydra"))
    };
    let ranks = children(&run.id().to_string()).into_iter();
    let ranks = ranks.flat_map(|id| if is_helper(&id) { children(&id) } else { vec![id] });
    ranks.filter_map(|id| Pid::from_raw(id.parse().unwrap())).collect()
}

/// Signals the last process that `mpirun` has started.
fn signal_a_rank(run: &Process, signal: Signal) {
    // It may have just ended.
    _ = ranks_of(run).pop().map(|rank| kill_process(rank, signal));
}

fn every_model_agrees_on_several_ranks() {
    let sandbox = Sandbox::new();
    for (ranks, (name, model, end)) in [2, 3].into_iter().cycle().zip(MODELS) {
        let model = format!("{model} --until {end} --digest --stats s");
        let output = sandbox.run(&format!("{model} --engine sequential")).exits(0).stdout;
        let expected = result(&sandbox);
        let run =
            sandbox.run(&format!("mpirun -np {ranks} {model} --threads {}", 4 - ranks)).exits(0);
        assert_eq!((result(&sandbox), &run.stdout), (expected, &output), "{name}");
        assert_eq!(sandbox.json("s")["ranks"], ranks);
        assert_eq!(run.stderr.matches("wall time").count(), 1, "{}", run.stderr);
    }
}

fn a_run_can_change_its_ranks_at_a_save_point() {
    let sandbox = Sandbox::new();
    let model = "scribe --digest --stats s --output log";
    sandbox.run(&format!("{model} --until 900 --engine sequential")).exits(0);
    let expected = (result(&sandbox), sandbox.read("log"));
    sandbox.run(&format!("mpirun -np 2 {model} --until 300 --save f")).exits(0);
    sandbox.run(&format!("mpirun -np 3 {model} --until 600 --resume f --save f")).exits(0);
    sandbox.run(&format!("{model} --until 900 --resume f")).exits(0);
    assert!((result(&sandbox), sandbox.read("log")) == expected);
}

fn files_of_format_version_1_open_on_several_ranks() {
    resumes_format_version_1("mpirun -np 2", &["--threads 1"]);
}

fn ranks_that_differ_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("log", "kept");
    for (other, cause) in [
        ("pcs", "the model is phold on rank 0, but pcs on rank 1"),
        ("phold --mean 2", "--mean is 1 on rank 0, but 2 on rank 1"),
        ("phold --seed 1", "the seed is 0 on rank 0, but 1 on rank 1"),
        ("phold --engine conservative", "the engine is"),
        ("phold --until 7", "the end is"),
        ("phold --rank-timeout 9", "the rank timeout is 1800 s on rank 0, but 9 s on rank 1"),
        ("phold --save log", "--save would replace"),
    ] {
        let job =
            format!("mpirun -np 1 warpline run phold --output log : -np 1 warpline run {other}");
        sandbox.run(&job).fails(2, cause);
    }
    // This rank exits before it joins. Open MPI then ends the job, and under MPICH the time-out does.
    let first = "warpline run phold --output log --rank-timeout 3";
    let run = sandbox.run(&format!("mpirun -np 1 {first} : -np 1 warpline run phold --lps 0"));
    assert!(run.status != Some(0) && run.stderr.contains("--lps must be"), "{}", run.stderr);
    assert_eq!(sandbox.read("log"), "kept");
    sandbox.run("mpirun -np 2 scribe --engine shared").fails(2, "needs all LPs in one process");
    sandbox.run("mpirun -np 2 scribe --plain").fails(2, "not `Portable`");
}

fn a_fault_is_reported_once_after_the_same_output() {
    let sandbox = Sandbox::new();
    let alone = sandbox.run("scribe --panic-at 200 --engine sequential").exits(1);
    let together = sandbox.run("mpirun -np 3 scribe --panic-at 200").fails(1, "panicked at time");
    assert_eq!(together.stdout, alone.stdout);
    assert_eq!(together.stderr.matches(&alone.stderr).count(), 1, "{}", together.stderr);
}

fn a_failure_of_rank_0_ends_all() {
    let sandbox = Sandbox::new();
    sandbox.run("mpirun -np 2 scribe --stats no/s").fails(2, "--stats");
    sandbox.run("mpirun -np 2 scribe --resume missing").fails(2, "missing");
    sandbox.run("mpirun -np 2 scribe --output /dev/full").fails(1, "--output");
}

fn a_rank_that_dies_ends_the_job() {
    let sandbox = Sandbox::new();
    let run = sandbox.start("mpirun -np 2 scribe --output log --stats s");
    sandbox.await_start("log");
    signal_a_rank(&run, Signal::KILL);
    assert_ne!(run.wait().status, Some(0));
}

fn a_frozen_rank_is_named_and_the_job_ends() {
    for frozen in [0, 2] {
        let sandbox = Sandbox::new();
        let run = sandbox.start("mpirun -np 3 scribe --mute --output log --rank-timeout 3");
        sandbox.await_start("log");
        kill_process(ranks_of(&run)[frozen], Signal::STOP).unwrap();
        let run = run.wait();
        let message = format!("error: on rank {frozen}: it has given no sign of life for 3 s");
        assert!(run.stderr.contains(&message), "{}", run.stderr);
        assert_ne!(run.status, Some(0));
    }
}

fn a_last_save_that_fails_costs_no_results() {
    survives_a_failed_save("mpirun -np 2", |run| signal_a_rank(run, Signal::USR1));
}

fn ranks_share_the_cores_of_their_job() {
    let sandbox = Sandbox::new();
    sandbox.run("mpirun -np 2 warpline run phold --lps 1024 --until 1 --stats s").exits(0);
    let cores = std::thread::available_parallelism().unwrap().get();
    assert_eq!(sandbox.json("s")["threads"], 2 * (cores / 2).max(1));
}

fn a_signal_to_one_rank_stops_all_at_a_committed_point() {
    let sandbox = Sandbox::new();
    let run = sandbox.start("mpirun -np 2 scribe --output log --stats s");
    sandbox.await_start("log");
    signal_a_rank(&run, Signal::USR1);
    run.wait().exits(130);
    let events = sandbox.json("s")["committed_events"].as_u64().unwrap();
    assert_eq!(sandbox.read("log").lines().count() as u64, 1 + events);
}

fn killed_ranks_lose_and_repeat_nothing() {
    let launchers = ["mpirun -np 2 scribe --threads 1", "mpirun -np 3 scribe --threads 1"];
    survives_kills(&launchers, |run| signal_a_rank(run, Signal::KILL));
}

fn ranks_can_be_told_to_run_apart() {
    let run = Sandbox::new().run("mpirun -np 2 scribe --cluster off --mute --until 5").exits(0);
    assert_eq!(run.stdout, "start\nstart\n");
}
