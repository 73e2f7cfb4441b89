//! Flags, statuses, the summary and the statistics.

use crate::support::Sandbox;

trials![
    a_rank_that_cannot_join_is_refused,
    help_and_version_are_enough_to_start,
    a_shell_completes_models_and_flags,
    bad_values_reach_their_own_error,
    statistics_describe_the_run,
    engines_and_tuning_agree,
    ticks_are_read_exactly,
    a_fault_follows_the_earlier_output,
    the_check_finds_hidden_state,
    the_memory_limit_is_applied,
    the_model_cannot_steer_the_terminal,
];

fn help_and_version_are_enough_to_start() {
    let sandbox = Sandbox::new();
    let output = |line| sandbox.run(line).exits(0).stdout;
    assert_eq!(output("warpline --version"), format!("warpline {}\n", env!("CARGO_PKG_VERSION")));
    assert!(output("warpline --help").contains("warpline run phold"));
    let help = output("warpline run phold --help");
    assert!(help.contains("--events-per-lp") && help.contains("--memory-limit"), "{help}");
    sandbox.run("warpline").exits(2);
    sandbox.run("warpline run fold").fails(2, "fold");
}

fn a_shell_completes_models_and_flags() {
    let sandbox = Sandbox::new();
    for shell in ["zsh", "fish", "bash"] {
        let script = sandbox.run(&format!("warpline completions {shell}")).exits(0).stdout;
        assert!(script.contains("critical-path"), "{shell}");
        sandbox.write(shell, &script);
    }
    let complete = r#"source ./bash
        COMP_WORDS=(warpline "$@") COMP_CWORD=$#
        _warpline warpline "${@: -1}" "${@: -2:1}"
        echo "${COMPREPLY[@]}""#;
    sandbox.write("complete", complete);
    let offers = |words| sandbox.run(&format!("bash ./complete {words}")).exits(0).stdout;
    assert_eq!(offers("run pac"), "packets\n");
    assert_eq!(offers("run phold --repl"), "--replications\n");
    assert_eq!(offers("run phold --engine sh"), "shared\n");
    sandbox.run("warpline completions cmd").fails(2, "cmd");
}

fn bad_values_reach_their_own_error() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--until -1", "0 or more"),
        ("--until -inf", "0 or more"),
        ("--until nan", "0 or more"),
        ("--until 1e999", "too large"),
        ("--threads 0", "at least 1"),
        ("--threads -2", "at least 1"),
        ("--seed -1", "--seed"),
        ("--engine warp", "--engine"),
        ("--checkpoint 0", "`auto` or"),
        ("--allocator fast", "or `system`"),
        ("--allocator cache-aware,big", "no-huge-pages"),
        ("--allocator cache-aware,split=100", "from 1 to 99"),
        ("--memory-limit -1G", "512M"),
        ("--output tcp://127.0.0.1", "with a port"),
        ("--output udp://127.0.0.1:1", "a file or"),
        ("--lps -1", "--lps"),
        ("--remote -.5", "--remote must be from 0 to 1"),
        ("--mean -1e-3", "--mean must be"),
    ] {
        sandbox.run(&format!("warpline run phold {flags}")).fails(2, cause);
    }
}

fn statistics_describe_the_run() {
    let sandbox = Sandbox::new();
    let line = "warpline run --seed 7 phold --lps 64 --threads 2 --until 1e2 --digest --stats s";
    let run = sandbox.run(line).exits(0);
    let statistics = sandbox.json("s");
    let number = |name: &str| statistics[name].as_f64().unwrap_or_else(|| panic!("no {name}"));
    assert_eq!(["end_time", "seed", "lps", "threads"].map(number), [100.0, 7.0, 64.0, 2.0]);
    assert_eq!([&statistics["stop_reason"], &statistics["engine"]], ["until", "optimistic"]);
    assert!((6000.0..6800.0).contains(&number("committed_events")));
    assert_eq!(
        number("processed_events") - number("rolled_back_events"),
        number("committed_events")
    );
    assert!(number("rollbacks") <= number("rolled_back_events"));
    for name in ["wall_seconds", "peak_memory_bytes", "efficiency", "gvt_rounds"] {
        assert!(number(name) > 0.0, "{name}");
    }
    assert!(run.stderr.starts_with("Reached time 100\n"), "{}", run.stderr);
    assert!(run.stderr.contains(statistics["digest"].as_str().unwrap()));
    assert_eq!(run.stdout, "");
}

fn engines_and_tuning_agree() {
    let sandbox = Sandbox::new();
    let result = |flags: &str| {
        let run = sandbox.run(&format!("scribe --until 2000 --digest --quiet --stats s {flags}"));
        assert_eq!(run.stderr, "");
        let statistics = sandbox.json("s");
        assert_eq!(statistics["results"]["handled"], statistics["committed_events"]);
        (run.exits(0).stdout, statistics["digest"].as_str().unwrap().to_owned())
    };
    let expected = result("--engine sequential");
    assert_eq!(sandbox.json("s")["threads"], 1);
    for flags in ["--threads 2", "--threads 3 --checkpoint 4 --memory-limit 2GiB", "--check"] {
        assert!(result(flags) == expected, "{flags}");
    }
    assert_ne!(result("--seed 1").1, expected.1);
}

fn ticks_are_read_exactly() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 1.5e2 --stats s").exits(0);
    assert_eq!(sandbox.json("s")["end_time"].as_u64(), Some(150));
    assert!(sandbox.json("s").get("digest").is_none());
    sandbox.run("scribe --until 1.5").fails(2, "--until must be a whole number");
}

fn a_fault_follows_the_earlier_output() {
    let sandbox = Sandbox::new();
    let failed = sandbox.run("scribe --panic-at 50 --threads 2").fails(1, "panicked at time");
    assert_eq!(failed.stdout, sandbox.run("scribe --until 50").stdout);
}

fn the_check_finds_hidden_state() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 9 --cheat --threads 1").exits(0);
    sandbox.run("scribe --until 9 --cheat --check").fails(1, "not deterministic");
}

fn the_memory_limit_is_applied() {
    Sandbox::new().run("warpline run phold --until inf --memory-limit 512K").fails(1, "0.5 MiB");
}

fn the_model_cannot_steer_the_terminal() {
    let sandbox = Sandbox::new();
    let note = "a\x1b[2J\r\u{9b}\u{202e}b";
    for flags in ["--until 5 --stats s", "--panic-at 5"] {
        let line = format!("scribe {flags}");
        let stderr = sandbox.start_with(&line, |run| run.args(["--note", note])).wait().stderr;
        assert!(stderr.contains(r"a\u{1b}[2J\r\u{9b}\u{202e}b"), "{stderr:?}");
        assert!(!stderr.contains('\x1b'), "{stderr:?}");
    }
    assert_eq!(sandbox.json("s")["results"][note], note);
}

/// Launchers tell a process by this variable that it is one of several.
fn a_rank_that_cannot_join_is_refused() {
    let run = Sandbox::new().start_with("scribe --plain", |command| command.env("PMI_SIZE", "4"));
    run.wait().fails(2, "one of 4 ranks");
}
