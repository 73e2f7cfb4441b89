//! The files of `--output` and `--stats`.

use std::os::unix::fs::symlink;
use std::process::Command;
use std::{fs, thread};

use crate::support::{Sandbox, full_disk, wait_for};

trials![
    output_replaces_an_older_file,
    unwritable_paths_are_refused_before_the_run,
    older_files_survive_bad_flags_and_failures,
    one_file_cannot_take_both,
    statistics_follow_the_output_on_stdout,
    links_are_followed,
    fifos_are_written,
    a_full_disk_is_an_error,
];

fn output_replaces_an_older_file() {
    let sandbox = Sandbox::new();
    sandbox.write("out", &"old".repeat(10_000));
    assert_eq!(sandbox.run("scribe --until 20 --output out").exits(0).stdout, "");
    assert_eq!(sandbox.read("out"), sandbox.run("scribe --until 20").stdout);
    sandbox.run("warpline run phold --until 1 --output out").exits(0);
    assert_eq!(sandbox.read("out"), "");
}

fn unwritable_paths_are_refused_before_the_run() {
    let sandbox = Sandbox::new();
    for flag in ["--stats", "--output"] {
        for path in ["missing/file", "."] {
            let run = sandbox.run(&format!("scribe --until 5 --file begun {flag} {path}"));
            run.fails(2, &format!("{flag} {path:?}"));
        }
    }
    assert!(!sandbox.has("begun"));
}

fn older_files_survive_bad_flags_and_failures() {
    let sandbox = Sandbox::new();
    sandbox.write("old", "precious");
    sandbox.run("scribe --output old --until 0.5").exits(2);
    sandbox.run("scribe --output old --stats missing/file").exits(2);
    sandbox.run("scribe --stats old --output missing/file").exits(2);
    sandbox.run("scribe --stats old --panic-at 3").exits(1);
    assert_eq!(sandbox.read("old"), "precious");
    sandbox.run("scribe --stats new --panic-at 3").exits(1);
    assert!(!sandbox.has("new"));
}

fn one_file_cannot_take_both() {
    let sandbox = Sandbox::new();
    sandbox.write("old", "precious");
    symlink("old", sandbox.path("link")).unwrap();
    fs::hard_link(sandbox.path("old"), sandbox.path("twin")).unwrap();
    for (one, other) in [("new", "./new"), ("old", "link"), ("twin", "old")] {
        let run = sandbox.run(&format!("scribe --until 5 --stats {one} --output {other}"));
        run.fails(2, "the same file");
    }
    assert_eq!(sandbox.read("old"), "precious");
    assert!(!sandbox.has("new"));
    sandbox.run("scribe --until 5 --stats /dev/null --output /dev/null").exits(0);
}

fn statistics_follow_the_output_on_stdout() {
    let sandbox = Sandbox::new();
    let both = sandbox.run("scribe --until 9 --stats /dev/stdout").exits(0).stdout;
    let json = both.strip_prefix(&sandbox.run("scribe --until 9").stdout).unwrap();
    assert_eq!(serde_json::from_str::<serde_json::Value>(json).unwrap()["end_time"], 9);
}

fn links_are_followed() {
    let sandbox = Sandbox::new();
    symlink("real", sandbox.path("link")).unwrap();
    // The link dangles the first time.
    for until in [5, 6] {
        sandbox.run(&format!("scribe --until {until} --stats link")).exits(0);
        assert_eq!(sandbox.json("real")["end_time"], until);
        assert!(sandbox.path("link").is_symlink());
    }
}

fn fifos_are_written() {
    let sandbox = Sandbox::new();
    let readers = ["out", "stats"].map(|name| {
        let path = sandbox.path(name);
        assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
        thread::spawn(|| fs::read_to_string(path).unwrap())
    });
    sandbox.run("scribe --until 9 --output out --stats stats").exits(0);
    wait_for("the readers", || readers.iter().all(|reader| reader.is_finished()));
    let [output, statistics] = readers.map(|reader| reader.join().unwrap());
    assert_eq!(output, sandbox.run("scribe --until 9").stdout);
    assert!(statistics.contains("\"end_time\": 9"));
}

fn a_full_disk_is_an_error() {
    let (sandbox, Some(full)) = (Sandbox::new(), full_disk()) else { return };
    sandbox.run("scribe --output /dev/full").fails(1, "\"/dev/full\": No space left");
    let run = sandbox.run("scribe --until 5 --stats /dev/full").fails(1, "No space left");
    assert!(run.stderr.contains("Reached time 5"));
    let run = sandbox.start_with("scribe", |run| run.stdout(full));
    run.wait().fails(1, "standard output: No space left");
}
