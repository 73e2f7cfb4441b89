//! A model that fits in a memory limit sequentially finishes on threads, within twice that limit.

use serde_json::Value;

use crate::support::Sandbox;

trials![
    events_that_own_megabytes_keep_to_a_limit,
    events_that_own_megabytes_are_bounded_with_no_limit,
    a_flood_of_mail_keeps_to_a_limit,
];

const FRAMES: &str = "frames --until 400";
const ENGINES: [&str; 2] = ["--engine optimistic", "--engine shared"];
/// The load balancer would otherwise soon leave these models to one thread.
const THREADS: &str = "--threads 2 --rebalance off";

/// Returns the run's digest, and its peak memory in MiB.
#[track_caller]
fn run(line: &str) -> (Value, u64) {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{line} --digest --stats s --output /dev/null")).exits(0);
    let statistics = sandbox.json("s");
    (statistics["digest"].clone(), statistics["peak_memory_bytes"].as_u64().unwrap() >> 20)
}

/// Finds a limit that `model` just fits sequentially. Each engine must finish within twice that.
fn keeps_within_twice_a_tight_limit(model: &str) {
    let (expected, needed) = run(&format!("{model} --engine sequential"));
    let limit = needed + needed / 4;
    run(&format!("{model} --engine sequential --memory-limit {limit}M"));
    for engine in ENGINES {
        let (digest, peak) = run(&format!("{model} {engine} {THREADS} --memory-limit {limit}M"));
        assert_eq!(digest, expected, "{engine}");
        assert!(peak <= 2 * limit, "{engine} took {peak} MiB under a limit of {limit}");
    }
}

fn events_that_own_megabytes_keep_to_a_limit() {
    keeps_within_twice_a_tight_limit(FRAMES);
}

/// All events together own over 1 GiB.
fn events_that_own_megabytes_are_bounded_with_no_limit() {
    // A thread takes up to about 100 MiB more, however long the run is.
    const MOST_PER_THREAD: u64 = 160;
    let (expected, needed) = run(&format!("{FRAMES} --engine sequential"));
    for engine in ENGINES {
        let (digest, peak) = run(&format!("{FRAMES} {engine} {THREADS}"));
        assert_eq!(digest, expected, "{engine}");
        assert!(peak <= needed + 2 * MOST_PER_THREAD, "{engine} took {peak} MiB, not {needed}");
    }
}

fn a_flood_of_mail_keeps_to_a_limit() {
    keeps_within_twice_a_tight_limit("warpline run flood --shape mesh --nodes 400");
}
