use warpline::StopReason;
use warpline_models::datagrid::Datagrid;

use crate::support::{Run, assert_near, parse, run};

/// Grids where transactions often conflict.
const CROWDED: [&str; 3] = [
    "--nodes 8 --keys-per-node 50 --min-writes 2 --max-writes 12",
    "--nodes 5 --keys-per-node 3 --min-writes 1 --max-writes 3 --replication 5",
    "--nodes 16 --keys-per-node 1000 --replication 3",
];

fn simulate(flags: &str, until: f64) -> Run<Datagrid> {
    run(Datagrid::new(parse(flags)).unwrap(), until)
}

#[test]
fn both_variants_give_the_same_results_and_states() {
    for flags in CROWDED.into_iter().chain(["", "--nodes 1 --replication 1"]) {
        let [direct, messages] = ["direct", "messages"]
            .map(|access| simulate(&format!("{flags} --access {access}"), 0.3));
        assert!(direct.number("commits") > 10.0, "{flags}");
        assert_eq!(direct.report.results, messages.report.results, "{flags}");
        let states = [&direct, &messages].map(|run| format!("{:?}", run.report.states));
        assert!(states[0] == states[1], "the states differ with {flags}");
    }
}

#[test]
fn a_drained_grid_has_equal_replicas_and_no_locks() {
    for (flags, nodes) in CROWDED.into_iter().zip([8.0, 5.0, 16.0]) {
        let run = simulate(&format!("{flags} --transactions 60"), f64::INFINITY);
        assert_eq!(run.report.stop_reason, StopReason::Exhausted);
        assert_eq!(run.number("commits"), 60.0 * nodes);
        assert!(run.number("aborts") > 20.0 && run.number("written_keys") > 10.0, "{flags}");
        assert_eq!((run.number("held_locks"), run.number("diverged_keys")), (0.0, 0.0), "{flags}");
    }
}

#[test]
fn replicas_and_statistics_agree_at_any_time() {
    let mut locks = 0.0;
    for (flags, step) in CROWDED.into_iter().flat_map(|flags| (1..10).map(move |at| (flags, at))) {
        let run = simulate(flags, 0.037 * f64::from(step));
        assert_eq!(run.number("diverged_keys"), 0.0);
        assert_eq!(run.number("commits"), run.number("client_commits"));
        assert_eq!(run.number("aborts"), run.number("client_aborts"));
        locks += run.number("held_locks");
    }
    assert!(locks > 100.0);
}

#[test]
fn only_commits_write() {
    let flags = "--nodes 16 --keys-per-node 400 --min-writes 20 --max-writes 20 --transactions 10";
    let run = simulate(flags, f64::INFINITY);
    assert!(run.number("abort_probability") > 0.2);
    assert_eq!(run.number("committed_writes"), 3200.0);
    // 3200 writes at random over 6400 keys.
    assert_near(run.number("written_keys"), 6400.0 * (1.0 - (-0.5_f64).exp()), 0.03);
}

#[test]
fn a_lone_node_never_aborts_and_takes_the_time_of_its_writes() {
    let run = simulate("--nodes 1 --replication 1", 30.0);
    assert_eq!(run.number("aborts"), 0.0);
    assert_near(run.number("committed_writes") / run.number("commits"), 55.0, 0.03);
    assert_near(run.number("mean_response_time"), 55.0 * 0.0002 + 0.00025, 0.03);
}
