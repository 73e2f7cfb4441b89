//! What a collector stores, and what it refuses.

use std::fs;
use std::os::unix::fs::symlink;

use rustix::process::Signal;

use crate::support::Sandbox;

trials![
    the_bytes_are_those_of_a_local_run,
    runs_overwrite_nothing,
    only_the_right_token_is_admitted,
    paths_cannot_leave_the_directory,
    a_failed_run_still_delivers_its_output,
    bad_flags_are_refused,
];

fn the_bytes_are_those_of_a_local_run() {
    let sandbox = Sandbox::new();
    let (collector, address) = sandbox.collector("--once");
    let model = "scribe --until 3000 --quiet --complain --burst 3000000 --file stdout --file a/b";
    let remote = sandbox.run(&format!("{model} --threads 2 --stream s --output tcp://{address}"));
    assert_eq!(remote.stderr + &remote.stdout, "");
    assert!(!sandbox.has("stdout") && !sandbox.has("in/run-0001/incomplete"));
    collector.wait().exits(0);

    fs::create_dir(sandbox.path("a")).unwrap();
    let local = sandbox.run(&format!("{model} --engine sequential")).exits(0);
    let stored = |name| sandbox.read(&format!("in/run-0001/{name}"));
    assert!(stored("stdout") == local.stdout && stored("stderr") == local.stderr);
    assert!(stored("files/stdout") == sandbox.read("stdout"));
    assert!(stored("files/a/b") == sandbox.read("a/b"));
    assert!(stored("streams/s") == local.stdout.split_once('\n').unwrap().1);
}

fn runs_overwrite_nothing() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("in/run-0001")).unwrap();
    sandbox.write("in/run-0001/stdout", "precious");
    let (collector, address) = sandbox.collector("");
    symlink("run-0001", sandbox.path("in/run-0002")).unwrap();
    let line = |seed| format!("scribe --until 999 --threads 1 --seed {seed}");
    let runs =
        [1, 2].map(|seed| sandbox.start(&format!("{} --output tcp://{address}", line(seed))));
    for run in runs {
        run.wait().exits(0);
    }
    collector.signal(Signal::INT);
    collector.wait().exits(130);

    let stored = [3, 4].map(|run| sandbox.read(&format!("in/run-000{run}/stdout")));
    assert!([1, 2].iter().all(|&seed| stored.contains(&sandbox.run(&line(seed)).stdout)));
    assert_eq!(sandbox.read("in/run-0001/stdout"), "precious");
}

fn only_the_right_token_is_admitted() {
    let sandbox = Sandbox::new();
    sandbox.write("token", "secret\n");
    let (collector, address) = sandbox.collector("--once --token-file token");
    let line = format!("scribe --until 5 --output tcp://{address}");
    sandbox.run(&line).fails(2, "a token is needed");
    sandbox.run(&format!("{line} --token secreT")).fails(2, "the token is wrong");
    assert!(!sandbox.has("in/run-0001"));
    sandbox.start_with(&line, |run| run.env("WARPLINE_TOKEN", "secret")).wait().exits(0);
    let log = collector.wait().exits(0).stderr;
    assert!(log.contains("the token is wrong") && !log.contains("secre"), "{log}");
}

fn paths_cannot_leave_the_directory() {
    let sandbox = Sandbox::new();
    let (collector, address) = sandbox.collector("");
    let absolute = format!("--file {}", sandbox.path("loot").display());
    for flags in ["--file ../../../loot", "--stream a/../../../../loot", &absolute] {
        let run = sandbox.run(&format!("scribe --threads 1 {flags} --output tcp://{address}"));
        run.fails(1, "loot\": the path must be relative");
    }
    assert!(!sandbox.has("loot"));
    assert_eq!(sandbox.read("in/run-0001/stdout"), "start\n");
    collector.signal(Signal::INT);
    collector.wait().fails(1, "incomplete runs: 3 of 3");
}

fn a_failed_run_still_delivers_its_output() {
    let sandbox = Sandbox::new();
    let (collector, address) = sandbox.collector("--once");
    sandbox.run(&format!("scribe --panic-at 50 --output tcp://{address}")).fails(1, "panicked");
    collector.wait().exits(0);
    assert_eq!(sandbox.read("in/run-0001/stdout"), sandbox.run("scribe --until 50").stdout);
}

fn bad_flags_are_refused() {
    let sandbox = Sandbox::new();
    let (_collector, taken) = sandbox.collector("");
    sandbox.write("empty", "\n");
    for (flags, cause) in [
        (format!("{taken} --dir in"), "in use"),
        ("127.0.0.1:0 --dir empty".into(), "\"empty\""),
        ("127.0.0.1:0 --dir in --token-file empty".into(), "the token must have"),
        ("127.0.0.1:0 --dir in --token-file missing".into(), "\"missing\""),
        ("127.0.0.1:0 --dir in --timeout -1".into(), "expected seconds"),
    ] {
        sandbox.run(&format!("warpline collect --listen {flags}")).fails(2, cause);
    }
}
