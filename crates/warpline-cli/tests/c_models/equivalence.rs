//! C models give the sequential result on every engine.

use crate::support::{Outcome, Workshop, lacks};

trials![
    heaps_and_output_roll_back,
    large_heaps_roll_back_page_by_page,
    writes_that_follow_reads_of_other_heaps_roll_back,
    pointers_reach_other_heaps_with_gcc,
    pointers_reach_other_heaps_with_clang,
    api_2_observes_the_same_committed_states,
];

/// Two seeds take these in turn.
const SPECULATIVE: [&str; 6] = [
    "THREADS=2 ENGINE=shared REBALANCE=off",
    "THREADS=3 ENGINE=shared STRESS=4",
    "THREADS=2",
    "THREADS=2 STRESS=1",
    "THREADS=3 STRESS=2 CHECKPOINT=5",
    "THREADS=4 STRESS=3 CHECKPOINT=1",
];

/// Returns the last sequential outcome. Each of the `exercised` statistics must come above 0.
fn agrees(workshop: &Workshop, arguments: &str, more: &[&str], exercised: &[&str]) -> Outcome {
    let mut totals = vec![0; exercised.len()];
    let [first, second] = [1, 2].map(|seed| {
        let run = |settings: &str| {
            let outcome = workshop.run(&format!("SEED={seed} {settings}"), arguments);
            outcome.is_clean();
            (outcome, ["digest", "end_time", "stop_reason"].map(|name| workshop.statistic(name)))
        };
        let expected = run("ENGINE=sequential");
        for settings in SPECULATIVE.iter().skip(seed - 1).step_by(2).chain(more) {
            assert!(run(settings) == expected, "seed {seed} differs with {settings}");
            for (total, name) in totals.iter_mut().zip(exercised) {
                *total += workshop.statistic(name).as_u64().unwrap();
            }
        }
        expected.0
    });
    assert!(!totals.contains(&0), "{exercised:?} came to {totals:?}");
    assert_ne!(first.stdout, second.stdout, "the seed must matter");
    second
}

fn heaps_and_output_roll_back() {
    let workshop = Workshop::with_model("churn", "-O2 -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2");
    let more = ["THREADS=2 ENGINE=conservative LOOKAHEAD=1"];
    let exercised = ["rollbacks", "coasted_events", "migrations"];
    let outcome = agrees(&workshop, "addresses", &more, &exercised);
    let windows = "SEED=2 THREADS=2 ENGINE=optimistic LOOKAHEAD=1 REBALANCE=off";
    assert!(workshop.run(windows, "addresses") == outcome);
    assert!(workshop.statistic("safe_events").as_u64().unwrap() > 0);
    assert!(outcome.stdout.starts_with("before\n") && outcome.stdout.ends_with("\nafter\n"));
    let lines = |name: &str| outcome.files[std::path::Path::new(name)].lines().count();
    let gifts: usize = (0..12).map(|lp| lines(&format!("lp{lp}.txt"))).sum();
    assert!(gifts > 3000 && lines("ledger.txt") == gifts + 2);
    // The check gives the heaps other addresses.
    assert!(workshop.run("CHECK=1", "").is_clean() == &workshop.run("ENGINE=sequential", ""));
}

fn large_heaps_roll_back_page_by_page() {
    let workshop = Workshop::with_model("tables", "-O2 -Wl,--wrap=ioctl");
    let outcome = agrees(&workshop, "2", &["CHECK=1"], &["rollbacks", "coasted_events"]);
    let without_help = workshop.run("SEED=2 THREADS=2 STRESS=1 REBALANCE=off", "2 old-linux");
    assert!(without_help == outcome && workshop.statistic("rollbacks").as_u64().unwrap() > 0);

    // One whole copy of each LP would take 192 MiB.
    workshop.run("THREADS=2 REBALANCE=off CHECKPOINT=64 ALLOCATOR=system", "32").is_clean();
    let figure = |name| workshop.statistic(name).as_u64().unwrap();
    assert!(figure("checkpoints") >= 6 && figure("peak_memory_bytes") < 100 << 20);
}

fn writes_that_follow_reads_of_other_heaps_roll_back() {
    let workshop = Workshop::with_model("peeks", "-O2 --cross-state");
    let exercised = ["rollbacks", "rendezvous", "history_reads"];
    let reads = agrees(&workshop, "reads", &[], &exercised);
    assert_ne!(reads, agrees(&workshop, "writes", &["CHECK=1"], &exercised));
    let on_own_thread = ["THREADS=2 STRESS=5 CHECKPOINT=1 REBALANCE=off GROUPS=off"];
    agrees(&workshop, "near", &on_own_thread, &["history_reads"]);
    // A heap this large is kept page by page.
    agrees(&workshop, "large reads", &[], &exercised);

    // Peeks at one LP do not depend on each other, whereas visits to it form a single chain.
    let parallelism = |arguments| {
        workshop.run("CRITICAL_PATH=1", arguments).is_clean();
        workshop.statistic("critical_path")["parallelism"].as_f64().unwrap()
    };
    assert!(parallelism("hub reads") > 1.5);
    assert_eq!(parallelism("hub writes"), 1.0);
}

fn pointers_reach_other_heaps(compiler: &str) {
    if lacks(compiler) {
        return;
    }
    let workshop =
        Workshop::with_model("bank", &format!("-O2 --cross-state --compiler {compiler}"));
    let outcome = agrees(&workshop, "", &["CHECK=1"], &["rollbacks", "rendezvous"]);
    assert!(outcome.stdout.ends_with("total 1000\n") && outcome.stdout.contains(" saw "));
}

fn pointers_reach_other_heaps_with_gcc() {
    pointers_reach_other_heaps("gcc");
}

fn pointers_reach_other_heaps_with_clang() {
    pointers_reach_other_heaps("clang");
}

fn api_2_observes_the_same_committed_states() {
    let workshop = Workshop::with_model("cells", "--api 2 -O1");
    let outcome = agrees(&workshop, "--lp 16 --gvt 40 --visits 150", &["CHECK=1"], &["rollbacks"]);
    let visits =
        outcome.stdout.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap());
    let rounds: Vec<u32> =
        visits.collect::<Vec<u32>>().chunks(16).map(|round| *round.iter().min().unwrap()).collect();
    assert!(matches!(rounds[..], [.., before, last] if before < 150 && last >= 150), "{rounds:?}");

    let run = |flags: &str| workshop.run("", &format!("--lp 9 --simulation-time 20 {flags}"));
    assert_eq!(
        run("--serial --seed 4").is_clean(),
        &run("--wt 2 --npwd --seed 4 --no-core-binding")
    );
    assert_eq!((workshop.statistic("threads"), workshop.statistic("seed")), (2.into(), 4.into()));
    // So many tiny LPs are copied for every event.
    let wide = |settings| workshop.run(settings, "--lp 4900 --simulation-time 4");
    assert!(wide("THREADS=1").is_clean() == &wide("THREADS=2 STRESS=1 REBALANCE=off"));
    assert!(workshop.statistic("rollbacks").as_u64().unwrap() > 0);
    run("--misbehave").says(1, "error: OnGVT of LP 0: ScheduleNewEvent is not allowed");
    run("--lp 10").says(2, "square number");
    run("--wt -1").says(2, "--wt needs a whole number");
    workshop.run("", "").says(2, "--lp");
}
