//! Signals and closed pipes.

use std::io;

use rustix::process::Signal;

use crate::support::{Sandbox, wait_for};

trials![
    a_signal_stops_at_a_committed_point,
    a_second_signal_exits_at_once,
    a_closed_pipe_ends_the_run_quietly,
    a_closed_stderr_changes_no_status,
];

fn a_signal_stops_at_a_committed_point() {
    for (signal, threads) in [(Signal::INT, 2), (Signal::TERM, 1)] {
        let sandbox = Sandbox::new();
        let run = sandbox.start(&format!("scribe --threads {threads} --output out --stats s"));
        sandbox.await_start("out");
        run.signal(signal);
        assert!(run.wait().exits(130).stderr.starts_with("Interrupted at time"));

        let (statistics, output) = (sandbox.json("s"), sandbox.read("out"));
        assert_eq!(statistics["stop_reason"], "interrupted");
        assert_eq!(statistics["committed_events"], output.lines().count() - 1);
        let until = statistics["end_time"].as_u64().unwrap() + 1;
        let whole = sandbox.run(&format!("scribe --engine sequential --until {until}")).stdout;
        assert!(whole.starts_with(&output));
    }
}

fn a_second_signal_exits_at_once() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("scribe --mute --dawdle 600000 --output out --stats s");
    sandbox.await_start("out");
    run.signal(Signal::INT);
    wait_for("the orderly stop", || run.stderr().contains("dawdling"));
    wait_for("the exit", || {
        run.signal(Signal::INT);
        run.has_ended()
    });
    run.wait().exits(130);
    assert!(!sandbox.has("s"));
}

fn closed_pipe() -> io::PipeWriter {
    io::pipe().unwrap().1
}

fn a_closed_pipe_ends_the_run_quietly() {
    let sandbox = Sandbox::new();
    for flags in ["--stats s --file log", "--output /dev/stdout", "--stats /dev/stdout"] {
        let run = sandbox.start_with(&format!("scribe {flags}"), |run| run.stdout(closed_pipe()));
        assert_eq!(run.wait().exits(0).stderr, "");
    }
    assert_eq!(sandbox.json("s")["committed_events"], sandbox.read("log").lines().count());
}

fn a_closed_stderr_changes_no_status() {
    let sandbox = Sandbox::new();
    for (flags, status) in [("--complain", 0), ("--until 5", 0), ("--panic-at 5", 1)] {
        let line = format!("scribe {flags}");
        sandbox.start_with(&line, |run| run.stderr(closed_pipe())).wait().exits(status);
    }
}
