//! Known answers: ties, faults, warnings and the libraries.

use crate::support::Workshop;

trials![
    ties_follow_root_sim_3,
    a_committed_fault_is_named_after_the_output_before_it,
    an_undone_fault_leaves_no_trace,
    stops_warnings_and_bad_variables,
    getline_grows_a_block_of_the_lp,
    the_libraries_match_theory,
];

const ENGINES: [&str; 2] = ["ENGINE=sequential", "THREADS=2"];

const MISDEEDS: [(&str, &str); 13] = [
    ("abort", "it called abort()"),
    ("exit", "it called exit(3)"),
    ("assert", "assertion `zero` failed"),
    ("pointer", "it used a bad pointer"),
    ("string", "it used a bad pointer"),
    ("content", "it used a bad pointer"),
    ("recurse", "it used a bad pointer, or overflowed its stack"),
    ("allocating", "it used a bad pointer, or overflowed its stack"),
    ("handled", "it used a bad pointer"),
    ("free", "it freed or resized a block that is not allocated"),
    ("past", "it sent an event to LP 0 for time 1.5"),
    ("nobody", "it sent an event to LP 4294967296, but the model has 2 LPs"),
    ("divide", "it divided by zero"),
];

/// Only x86 traps on a division by zero.
fn misdeeds() -> impl Iterator<Item = (&'static str, &'static str)> {
    MISDEEDS.into_iter().filter(|(name, _)| cfg!(target_arch = "x86_64") || *name != "divide")
}

fn script() -> Workshop {
    Workshop::with_model("script", "")
}

fn ties_follow_root_sim_3() {
    let script = script();
    for engine in ENGINES {
        let order = "3:31:61 2:4:6c 1:0:0 1:1:e0 1:1:62 1:1:61 1:2:7a ";
        assert_eq!(script.run(engine, "ties").is_clean().stdout, order);
    }
}

fn a_committed_fault_is_named_after_the_output_before_it() {
    let script = script();
    for (misdeed, cause) in misdeeds() {
        for engine in ENGINES {
            let outcome = script.run(engine, &format!("committed {misdeed}"));
            outcome.says(1, &format!("error: LP 1 failed at time 2.5: {cause}"));
            assert_eq!(outcome.stdout, "about to\n");
        }
    }
}

/// The model itself fails if the misdeed never ran.
fn an_undone_fault_leaves_no_trace() {
    let script = script();
    for (misdeed, _) in misdeeds() {
        let outcome = script.run("THREADS=2 REBALANCE=off", &format!("undone {misdeed}"));
        // Only the test's own flag is untracked.
        outcome.says(0, "warning: a global");
        assert_eq!(
            (&*outcome.stdout, outcome.stderr.lines().count()),
            ("disarmed\n", 1),
            "{misdeed}"
        );
    }
}

fn stops_warnings_and_bad_variables() {
    let script = script();
    assert_eq!(script.run("THREADS=2", "committed nothing").is_clean().stdout, "about to\narmed\n");
    assert_eq!(script.run("THREADS=2", "committed stop").is_clean().stdout, "about to\n");
    assert_eq!(script.run("UNTIL=2.5", "committed abort").is_clean().stdout, "");
    script.run("", "committed global").says(0, "warning: a global or static variable changed");
    script.run("", "committed rand").says(0, "warning: a handler called rand()");
    script.run("THREADS=many", "ties").says(2, "WARPLINE_THREADS: invalid value 'many'");
    script.run("CHECK=yes", "ties").says(2, "WARPLINE_CHECK must be 0 or 1");
    script.run("REPLICATIONS=4", "ties").says(2, "only one C model at a time");
    let page =
        &script.run("REPORT=page CRITICAL_PATH=1", "ties").files[std::path::Path::new("page")];
    assert!(page.contains("<h1>model</h1>") && page.contains("Most speed-up"), "{page}");
}

fn getline_grows_a_block_of_the_lp() {
    let lines = "about to\na line that outgrows its block\nshort\narmed\n";
    assert_eq!(script().run("THREADS=2", "committed lines").is_clean().stdout, lines);
}

fn the_libraries_match_theory() {
    let outcome = Workshop::with_model("libraries", "-O1").run("", "");
    assert_eq!(outcome.says(0, "RootsimInit needs both").stdout, "sound\nsound\n");
}
