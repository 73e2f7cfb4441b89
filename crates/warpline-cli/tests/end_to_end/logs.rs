//! The event log, backtraces, and the series and histograms of a model.

use serde_json::Value;

use crate::page::HOSTILE;
use crate::support::{Sandbox, full_disk};

trials![
    the_event_log_is_json_and_the_same_on_every_engine,
    the_filters_keep_just_their_events,
    logs_of_a_resumed_run_are_those_of_the_whole_run,
    a_resumed_run_adds_no_log_to_other_text,
    a_log_that_was_renamed_goes_on,
    logs_stay_here_when_output_goes_to_a_collector,
    bad_flags_are_refused_and_lose_nothing,
    a_panic_shows_its_event_and_on_request_its_backtrace,
    series_and_histograms_reach_the_files,
    a_csv_without_points_gets_a_warning,
];

fn events(log: &str) -> Vec<Value> {
    log.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

fn the_event_log_is_json_and_the_same_on_every_engine() {
    let sandbox = Sandbox::new();
    let run = "warpline run pcs --cells 16 --until 10 --threads 2 --stats s --event-log";
    sandbox.run(&format!("{run} expected --engine sequential")).exits(0);
    let (expected, count) = (sandbox.read("expected"), &sandbox.json("s")["committed_events"]);
    assert!(*count == events(&expected).len() && *count != 0);
    assert!(events(&expected).is_sorted_by_key(|event| event["time"].as_f64()));
    for engine in ["optimistic", "shared"] {
        sandbox.write("log", "an older log");
        sandbox.run(&format!("{run} log --engine {engine} --rebalance off")).exits(0);
        assert!(sandbox.read("log") == expected, "{engine}");
    }
    assert!(sandbox.run(&format!("{run} /dev/stdout")).exits(0).stdout == expected);
}

fn the_filters_keep_just_their_events() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 300 --event-log all").exits(0);
    let filters = "--event-log-lps 1,4-6 --event-log-from 50 --event-log-until 2e2";
    sandbox.run(&format!("scribe --until 300 --event-log some {filters}")).exits(0);
    let mut expected = events(&sandbox.read("all"));
    expected.retain(|event| {
        let [lp, time] = ["lp", "time"].map(|field| event[field].as_u64().unwrap());
        [1, 4, 5, 6].contains(&lp) && (50..200).contains(&time)
    });
    assert!(expected.len() > 50 && events(&sandbox.read("some")) == expected);
}

fn logs_of_a_resumed_run_are_those_of_the_whole_run() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| sandbox.run(&format!("scribe --mute --observe 10 {flags}")).exits(0);
    run("--until 300 --event-log whole.log --series-csv whole.csv");
    run("--until 100 --event-log log --series-csv csv --save save");
    // What this part adds is cut off again by the next.
    run("--until 200 --event-log log --series-csv csv --resume save");
    run("--until 300 --event-log log --series-csv csv --resume save");
    assert!(sandbox.read("log") == sandbox.read("whole.log"));
    assert_eq!(sandbox.read("csv"), sandbox.read("whole.csv"));
    assert_eq!(sandbox.read("csv").lines().count(), 31);
}

fn a_resumed_run_adds_no_log_to_other_text() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --mute --observe 10 --until 100 --save save").exits(0);
    let resume = "scribe --mute --observe 10 --until 200 --resume save";
    let (_collector, address) = sandbox.collector("");
    for (flag, name) in [("--event-log", "log"), ("--series-csv", "csv")] {
        sandbox.run(&format!("{resume} {flag} new-{name}")).exits(0);
        let expected = sandbox.read(&format!("new-{name}"));
        sandbox.write(name, "my notes\n");
        let collected = format!("{resume} --output tcp://{address} {flag}");
        sandbox.run(&format!("{collected} {name}")).fails(2, "it holds other text");
        sandbox.run(&format!("{collected} local-{name}")).exits(0);
        assert_eq!(sandbox.read(&format!("local-{name}")), expected);

        let kept = format!("{name}.after-0");
        assert!(sandbox.run(&format!("{resume} {flag} {name}")).exits(0).stderr.contains(&kept));
        assert_eq!((sandbox.read(name), &*sandbox.read(&kept)), (expected, "my notes\n"));
    }
    assert!(sandbox.read("csv").starts_with("time,series,value\n"));
}

fn a_log_that_was_renamed_goes_on() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| sandbox.run(&format!("scribe --mute --observe 10 {flags}")).exits(0);
    run("--until 300 --event-log whole.log --series-csv whole.csv");
    run("--until 100 --event-log log --series-csv csv --save save");
    run("--until 200 --event-log log --series-csv csv --resume save");
    std::fs::rename(sandbox.path("log"), sandbox.path("moved")).unwrap();
    let last = run("--until 300 --event-log moved --series-csv ./csv --resume save --quiet");
    assert_eq!(last.stderr, "");
    assert!(sandbox.read("moved") == sandbox.read("whole.log"));
    assert_eq!(sandbox.read("csv"), sandbox.read("whole.csv"));
}

fn logs_stay_here_when_output_goes_to_a_collector() {
    let sandbox = Sandbox::new();
    let (_collector, address) = sandbox.collector("");
    sandbox.run("scribe --until 50 --event-log expected").exits(0);
    sandbox.run(&format!("scribe --until 50 --event-log log --output tcp://{address}")).exits(0);
    assert_eq!(sandbox.read("log"), sandbox.read("expected"));
}

fn bad_flags_are_refused_and_lose_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("kept", "precious");
    for (flags, cause) in [
        ("--input kept --event-log kept", "--input and --event-log name the same file"),
        ("--event-log kept --series-csv ./kept", "--event-log and --series-csv name the same"),
        ("--event-log new --stats new", "name the same file"),
        ("--event-log no/log", "cannot be written"),
        ("--series-csv .", "cannot write to --series-csv"),
        ("--event-log kept --resume missing", "missing"),
        ("--event-log kept --replications 2", "--event-log is about one run"),
        ("--event-log-lps 1", "--event-log-lps needs --event-log"),
        ("--event-log kept --event-log-lps 8", "names LP 8, but the model has 8 LPs"),
        ("--event-log kept --event-log-lps 3-1", "ascending ranges"),
        ("--event-log kept --event-log-from 1.5", "--event-log-from must be a whole number"),
        ("--event-log kept --event-log-from 2 --event-log-until 1", "is later than"),
    ] {
        sandbox.run(&format!("scribe --until 9 {flags}")).fails(2, cause);
    }
    assert!(sandbox.read("kept") == "precious" && !sandbox.has("new"));
    if full_disk().is_some() {
        sandbox.run("scribe --until 9 --event-log /dev/full").fails(1, "the event log");
    }
}

fn a_panic_shows_its_event_and_on_request_its_backtrace() {
    let sandbox = Sandbox::new();
    let line = "scribe --panic-at 1 --threads 2";
    let plain = sandbox.run(line).fails(1, "LP 0 panicked at time 1").stderr;
    assert!(plain.ends_with(")\n  in the event `()` from LP 0\n"), "{plain}");
    let traced = sandbox.start_with(line, |run| run.env("RUST_BACKTRACE", "1")).wait().stderr;
    let frames = traced.strip_prefix(&plain).expect(&traced);
    let is_handler = |line: &str| line.contains("Scribe") && line.contains("handle");
    assert!(
        frames.starts_with("  stack backtrace:\n") && frames.lines().any(is_handler),
        "{frames}"
    );
}

fn series_and_histograms_reach_the_files() {
    let sandbox = Sandbox::new();
    let line = "scribe --mute --until 100 --observe 10 --report page --series-csv csv";
    sandbox.start_with(line, |run| run.args(["--note", HOSTILE])).wait().exits(0);
    let page = sandbox.read("page");
    assert!(page.contains("10 points over simulated time") && !page.contains("<img"));
    assert!(sandbox.read("csv").contains(&format!("100,\"{}\",", HOSTILE.replace('"', "\"\""))));

    let run = "warpline run packets --until 5 --stats s";
    sandbox.run(&format!("{run} --report page")).exits(0);
    assert!(sandbox.read("page").contains("<h3>latency</h3>"));
    let in_bins = |statistics: &Value| {
        let bins = statistics["histograms"]["latency"]["bins"].as_array().unwrap();
        bins.iter().map(|bin| bin[2].as_u64().unwrap()).sum::<u64>()
    };
    let delivered = |run: &Value| run["results"]["delivered_packets"].as_u64().unwrap();
    let one = sandbox.json("s");
    assert!(in_bins(&one) == delivered(&one) && delivered(&one) > 0, "{one}");
    assert_eq!(one["results"].get("latency"), None);
    sandbox.run(&format!("{run} --replications 3")).exits(0);
    let all = sandbox.json("s");
    let runs = all["replications"].as_array().unwrap();
    assert_eq!(in_bins(&all), runs.iter().map(delivered).sum::<u64>());
}

fn a_csv_without_points_gets_a_warning() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("warpline run phold --lps 8 --until 5 --series-csv csv").exits(0);
    assert!(run.stderr.contains("warning: --series-csv got no points"), "{}", run.stderr);
}
