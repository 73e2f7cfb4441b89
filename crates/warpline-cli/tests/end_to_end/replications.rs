//! `--replications`, against single runs with the same seeds.

use rustix::process::Signal;

use crate::support::{Sandbox, wait_for};

trials![
    they_equal_single_runs_on_any_threads,
    long_output_keeps_its_order,
    the_first_seed_that_fails_is_named,
    an_interruption_keeps_the_finished_runs,
    flags_that_make_no_sense_are_refused,
];

fn they_equal_single_runs_on_any_threads() {
    let sandbox = Sandbox::new();
    let run = |flags: String| {
        let run = sandbox.run(&format!("scribe --until 300 --digest --stats s {flags}")).exits(0);
        (run, sandbox.json("s"))
    };
    let singles = [7, 8, 9].map(|seed| run(format!("--seed {seed}")));
    let handled = singles.each_ref().map(|it| it.1["results"]["handled"].as_f64().unwrap());
    let mean = handled.iter().sum::<f64>() / 3.0;
    let variance = handled.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / 2.0;
    let half_width = 4.302_652_73 * (variance / 3.0).sqrt();
    assert!(half_width > 0.0);

    for (threads, used) in [(1, 1), (2, 2), (5, 3), (6, 6)] {
        let (run, all) = run(format!("--seed 7 --replications 3 --threads {threads}"));
        assert!(run.stdout == singles.iter().map(|it| &*it.0.stdout).collect::<String>());
        assert_eq!((&all["threads"], &all["interrupted"]), (&used.into(), &false.into()));
        for (index, (_, single)) in singles.iter().enumerate() {
            for field in
                ["seed", "stop_reason", "end_time", "committed_events", "digest", "results"]
            {
                assert_eq!(all["replications"][index][field], single[field], "{field}");
            }
        }
        let estimates = all["estimates"].as_object().unwrap();
        assert_eq!(Vec::from_iter(estimates.keys()), ["handled"]);
        for (field, expected) in [("mean", mean), ("half_width", half_width), ("count", 3.0)] {
            assert!((estimates["handled"][field].as_f64().unwrap() - expected).abs() < 1e-6);
        }
        assert!(run.stderr.starts_with("Finished 3 replications\n"), "{}", run.stderr);
        assert!(run.stderr.contains(" ± ") && run.stderr.contains("seeds 7 to 9"));
    }
}

/// Each run writes more than may wait for its turn.
fn long_output_keeps_its_order() {
    let sandbox = Sandbox::new();
    let output = |flags| sandbox.run(&format!("scribe --until 150000 {flags}")).exits(0).stdout;
    let expected = output("--seed 0 --threads 1") + &output("--seed 1 --threads 1");
    assert!(output("--replications 2 --threads 2") == expected);
}

fn the_first_seed_that_fails_is_named() {
    let sandbox = Sandbox::new();
    let run = |flags: String| sandbox.run(&format!("scribe --until 50 --unlucky 8 {flags}"));
    let (mut expected, mut seed) = (String::new(), 0);
    loop {
        let single = run(format!("--seed {seed}"));
        expected += &single.stdout;
        if single.stderr.contains("bad luck") {
            break;
        }
        seed += 1;
    }
    assert!(seed > 0, "some run must come before the one that fails");
    for threads in [1, 4] {
        let failed = run(format!("--replications 100 --threads {threads} --stats s"));
        let failed = failed.fails(1, &format!("the replication with seed {seed} failed: "));
        assert!(failed.stderr.contains("bad luck") && !sandbox.has("s"));
        assert_eq!(failed.stdout, expected);
    }
}

fn an_interruption_keeps_the_finished_runs() {
    let sandbox = Sandbox::new();
    let line = "scribe --mute --until 20000 --threads 2 --replications";
    let process = sandbox.start(&format!("{line} 1000000 --stats cut"));
    wait_for("a third run", || process.stdout().lines().count() >= 3);
    process.signal(Signal::INT);
    let (summary, cut) = (process.wait().exits(130).stderr, sandbox.json("cut"));
    let finished = cut["replications"].as_array().unwrap().len();
    assert!(summary.starts_with(&format!("Interrupted after {finished} of")), "{summary}");
    sandbox.run(&format!("{line} {finished} --stats whole")).exits(0);
    assert_eq!(cut["estimates"], sandbox.json("whole")["estimates"]);
    assert_eq!(cut["interrupted"], true);

    // These never end, and the second soon waits for its turn to write.
    let process = sandbox.start("scribe --replications 50 --threads 2 --stats none");
    wait_for("much output", || process.stdout().len() > 5 << 20);
    process.signal(Signal::INT);
    assert!(process.wait().exits(130).stderr.starts_with("Interrupted after 0 of 50"));
    assert_eq!(sandbox.json("none")["estimates"], serde_json::json!({}));
}

fn flags_that_make_no_sense_are_refused() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("scribe --replications 1", "from 2 to"),
        ("scribe --replications -3", "from 2 to"),
        ("scribe --replications 2 --report page", "--report is about one run"),
        ("warpline run --critical-path phold --replications 2", "--critical-path is about one"),
        ("scribe --replications 2 --engine conservative", "lookahead"),
    ] {
        sandbox.run(line).fails(2, cause);
    }
    assert!(!sandbox.has("page"));
}
