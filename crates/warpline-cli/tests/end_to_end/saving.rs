//! Saving, resuming, and being killed in between.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Process, Sandbox, wait_for};

trials![
    files_of_format_version_1_open,
    a_file_of_format_version_1_continues_its_output_files,
    every_model_can_be_cut_in_two,
    kills_at_random_moments_lose_and_repeat_nothing,
    an_interrupted_run_goes_on,
    a_damaged_file_is_refused_with_the_cause,
    another_run_is_refused,
    no_other_file_is_harmed,
    text_added_after_a_run_is_never_cut,
    an_edit_anywhere_after_the_save_point_is_kept,
    text_added_after_a_kill_is_kept_beside_its_file,
    a_last_save_that_fails_costs_no_results,
];

/// Each was saved in `tests/saves/1` at half of its end.
pub(crate) const MODELS: [(&str, &str, u32); 9] = [
    ("phold", "warpline run phold --lps 8 --hot-spots 2 --hot-probability 0.2", 40),
    ("pcs", "warpline run pcs --cells 4 --channels 5 --log-fraction 0.2", 1000),
    ("lists", "warpline run phold-memory --lps 2 --state-bytes 64 --touch-bytes 8", 20),
    (
        "paged",
        "warpline run phold-memory --lps 2 --state-bytes 300 --touch-bytes 8 --state paged",
        20,
    ),
    ("flood", "warpline run flood --nodes 36", 6),
    ("packets", "warpline run packets --nodes 4", 30),
    ("datagrid", "warpline run datagrid --nodes 4 --keys-per-node 64 --max-writes 20", 2),
    ("robots", "warpline run robots --cells 20 --robots 4 --trace", 400),
    ("scribe", "scribe", 100),
];

/// What a run's statistics say of its result.
pub(crate) fn result(sandbox: &Sandbox) -> [Value; 5] {
    let statistics = sandbox.json("s");
    ["digest", "results", "committed_events", "stop_reason", "end_time"]
        .map(|name| statistics[name].clone())
}

/// Copies a file of `tests/saves/1` to `old`.
fn copy_released_save(sandbox: &Sandbox, name: &str) {
    let saved = format!("{}/tests/saves/1/{name}.save", env!("CARGO_MANIFEST_DIR"));
    fs::copy(saved, sandbox.path("old")).unwrap();
}

fn files_of_format_version_1_open() {
    resumes_format_version_1("", &["--engine sequential", "--threads 2", "--engine shared"]);
}

/// Resumes each model's released save under `launcher`, once with each of the `tunings`.
pub(crate) fn resumes_format_version_1(launcher: &str, tunings: &[&str]) {
    let sandbox = Sandbox::new();
    for (name, model, end) in MODELS {
        let model = format!("{model} --until {end} --digest --stats s");
        let whole = sandbox.run(&model).exits(0);
        let expected = result(&sandbox);
        copy_released_save(&sandbox, name);
        for tuning in tunings {
            let rest = sandbox.run(&format!("{launcher} {model} {tuning} --resume old")).exits(0);
            assert_eq!(result(&sandbox), expected, "{name} {tuning}");
            assert!(whole.stdout.ends_with(&rest.stdout), "{name} {tuning}");
            let statistics = sandbox.json("s");
            let [resumed, all] =
                ["resumed_events", "committed_events"].map(|name| statistics[name].as_u64());
            assert!(Some(0) < resumed && resumed < all, "{name} {tuning}");
        }
    }
}

/// The save is from two threads at tick 50, and records how far each output file had come.
fn a_file_of_format_version_1_continues_its_output_files() {
    let model = "scribe --file log-all --daily 20 --digest --stats s";
    let (whole, sandbox) = (Sandbox::new(), Sandbox::new());
    whole.run(&format!("{model} --until 100")).exits(0);
    sandbox.run(&format!("{model} --until 50")).exits(0);
    copy_released_save(&sandbox, "files");
    sandbox.run(&format!("{model} --until 100 --resume old")).exits(0);
    assert_eq!((result(&sandbox), logs(&sandbox)), (result(&whole), logs(&whole)));
    assert!(sandbox.json("s")["resumed_events"].as_u64() > Some(0));
}

fn every_model_can_be_cut_in_two() {
    let sandbox = Sandbox::new();
    for (name, model, end) in MODELS {
        let whole = format!("{model} --until {end} --digest --stats s");
        let output = sandbox.run(&format!("{whole} --engine sequential")).exits(0).stdout;
        let expected = result(&sandbox);
        let first = format!("{model} --until {} --threads 2 --save f --output log", end / 2);
        sandbox.run(&first).exits(0);
        sandbox
            .run(&format!("{whole} --engine shared --threads 3 --resume f --output log"))
            .exits(0);
        assert_eq!((result(&sandbox), sandbox.read("log")), (expected, output), "{name}");
    }
}

fn logs(sandbox: &Sandbox) -> BTreeMap<String, String> {
    let names = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    let names =
        names.map(|name| name.into_string().unwrap()).filter(|name| name.starts_with("log"));
    names.map(|name| (name.clone(), sandbox.read(&name))).collect()
}

/// Starts `launchers` in turn and ends each with `kill`, until one has finished by itself.
pub(crate) fn survives_kills(launchers: &[&str], kill: impl Fn(&Process)) {
    let model = "--until 60000 --output log --file log-all --daily 1500 --digest --stats s";
    let (whole, sandbox) = (Sandbox::new(), Sandbox::new());
    whole.run(&format!("scribe {model} --engine sequential")).exits(0);
    let (mut kills, mut random) = (0, 1_u64);
    for launcher in launchers.iter().cycle() {
        let resume = if sandbox.has("f") { "--resume f" } else { "" };
        let before = fs::read(sandbox.path("f")).ok();
        let mut run =
            sandbox.start(&format!("{launcher} {model} --save f --save-every 0.01 {resume}"));
        wait_for("a save", || run.has_ended() || fs::read(sandbox.path("f")).ok() != before);
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        std::thread::sleep(Duration::from_micros((random >> 33) % 25_000));
        if kills < 8 && !run.has_ended() {
            kill(&run);
        }
        let outcome = run.wait();
        assert!(!outcome.stderr.contains("cannot resume"), "{}", outcome.stderr);
        if outcome.status == Some(0) {
            break;
        }
        kills += 1;
        assert!(kills <= 8, "{}", outcome.stderr);
    }
    assert!(kills > 0);
    assert_eq!(result(&sandbox), result(&whole));
    assert!(logs(&whole).len() > 40 && logs(&sandbox) == logs(&whole), "the output differs");
}

fn kills_at_random_moments_lose_and_repeat_nothing() {
    let launchers =
        ["scribe --threads 2", "scribe --engine sequential", "scribe --engine shared --threads 2"];
    survives_kills(&launchers, |run| run.signal(Signal::KILL));
}

fn an_interrupted_run_goes_on() {
    let sandbox = Sandbox::new();
    let run = sandbox.start("scribe --threads 2 --save f --output log --stats s");
    sandbox.await_start("log");
    run.signal(Signal::INT);
    run.wait().exits(130);
    let end = sandbox.json("s")["end_time"].as_u64().unwrap() + 500;
    sandbox
        .run(&format!("scribe --until {end} --resume f --output log --digest --stats s"))
        .exits(0);
    let resumed = result(&sandbox);
    let whole =
        sandbox.run(&format!("scribe --until {end} --threads 1 --digest --stats s")).exits(0);
    assert!(resumed == result(&sandbox) && sandbox.read("log") == whole.stdout);
}

fn a_damaged_file_is_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 20 --save f").exits(0);
    let good = fs::read(sandbox.path("f")).unwrap();
    let refuses = |bytes: &[u8], cause: &str| {
        fs::write(sandbox.path("bad"), bytes).unwrap();
        let run =
            sandbox.run("scribe --until 40 --resume bad").fails(2, "cannot resume from \"bad\"");
        assert!(run.stdout.is_empty() && run.stderr.contains(cause), "{}", run.stderr);
    };
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    refuses(b"", "it is empty");
    refuses(b"from,to\n1,2\n", "not a Warpline save file");
    refuses(&with(8, 3), "format version 3, which needs a newer Warpline");
    refuses(&with(15, 0xff), "corrupt");
    refuses(&[&good[..], b"\n"].concat(), "corrupt");
    for at in (1..good.len()).step_by(37).chain([good.len() - 8, good.len() - 1]) {
        refuses(&good[..at], "truncated");
        refuses(&with(at, !good[at]), "");
    }
    sandbox.run("scribe --resume missing").fails(2, "missing");
    sandbox.run("scribe --resume .").fails(2, "not a regular file");
}

fn another_run_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.run("warpline run phold --lps 8 --until 10 --save f").exits(0);
    for (run, cause) in [
        ("pcs", "the model is phold in the file, but pcs here"),
        ("phold --lps 9", "the number of LPs is 8 in the file, but 9 here"),
        ("phold --lps 8 --remote 0.5", "--remote is 0.25 in the file, but 0.5 here"),
        ("phold --lps 8 --seed 3", "the seed is 0 in the file, but 3 here"),
        ("phold --lps 8 --until 5", "would end before that"),
        ("phold --lps 8 --replications 2", "--resume is about one run"),
    ] {
        sandbox.run(&format!("warpline run {run} --resume f")).fails(2, cause);
    }
    sandbox.write("links", "a b 1\nb c 2\n");
    sandbox.run("warpline run flood --topology links --until 2 --save f").exits(0);
    sandbox.write("links", "a b 1\nb c 3\n");
    sandbox.run("warpline run flood --topology links --resume f").fails(2, "the topology is");
    sandbox.run("scribe --plain --save f").fails(2, "`Portable`");
    sandbox.run("scribe --save-every 1").fails(2, "--save-every needs --save");
    sandbox.run("scribe --save f --save-every 0").fails(2, "above 0");
}

fn no_other_file_is_harmed() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 20 --file data --output log --save f").exits(0);
    let (saved, log) = (fs::read(sandbox.path("f")).unwrap(), sandbox.read("log"));
    let resume = "scribe --until 40 --file data --resume f";
    sandbox.run(&format!("{resume} --stats ./f")).fails(2, "name the same file");
    sandbox.run(&format!("{resume} --output log --seed 1")).fails(2, "the seed");
    sandbox.run(&format!("{resume} --output log --save no/f")).fails(2, "cannot be written");
    sandbox.run(&format!("{resume} --save f --panic-at 30 --output other")).fails(1, "panicked");
    for data in [sandbox.read("data") + "another run's line", "my own notes".into(), String::new()]
    {
        sandbox.write("data", &data);
        sandbox
            .run(&format!("{resume} --output log"))
            .fails(2, "\"data\" is not as the saved run left it");
        assert_eq!((sandbox.read("data"), &sandbox.read("log")), (data, &log));
    }
    assert!(fs::read(sandbox.path("f")).unwrap() == saved && !sandbox.has("f.partial"));
}

fn text_added_after_a_run_is_never_cut() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 20 --output log --save f").exits(0);
    let (log, resume) = (sandbox.read("log"), "scribe --until 40 --resume f --quiet --output");
    // What a run is known to have written goes without a word.
    for _ in 0..2 {
        assert_eq!(sandbox.run(&format!("{resume} log")).exits(0).stderr, "");
    }
    let (whole, rest) = (sandbox.read("log"), sandbox.read("log").split_off(log.len()));
    let edits = [format!("{rest}my remark\n"), rest.replace(' ', "_"), "mine".into()];
    for (edit, suffix) in edits.iter().zip(["", ".2", ".3"]) {
        sandbox.write("log", &format!("{log}{edit}"));
        let kept = format!("log.after-{}{suffix}", log.len());
        assert!(sandbox.run(&format!("{resume} log")).exits(0).stderr.contains(&kept));
        assert_eq!((&sandbox.read("log"), &sandbox.read(&kept)), (&whole, edit));
    }

    sandbox.write("other", "my notes");
    assert!(sandbox.run(&format!("{resume} other")).exits(0).stderr.contains("other.after-0"));
    assert_eq!(sandbox.read("other.after-0"), "my notes");
}

fn an_edit_anywhere_after_the_save_point_is_kept() {
    let sandbox = Sandbox::new();
    let model = "scribe --quiet --output log --file data";
    sandbox.run(&format!("{model} --until 20 --save f")).exits(0);
    let lengths = ["log", "data"].map(|name| (name, sandbox.read(name).len()));
    // The run also notes its end for a second save, whose point is later.
    let resume = format!("{model} --until 2000 --resume f --save g");
    for _ in 0..2 {
        assert_eq!(sandbox.run(&resume).exits(0).stderr, "");
    }
    for (name, length) in lengths {
        let whole = sandbox.read(name);
        assert!(whole.len() > length + 8192);
        let mut edited = whole.clone();
        edited.replace_range(length + 10..length + 14, "MINE");
        sandbox.write(name, &edited);
        let kept = format!("{name}.after-{length}");
        assert!(sandbox.run(&resume).exits(0).stderr.contains(&kept));
        assert!(sandbox.read(name) == whole && sandbox.read(&kept) == edited[length..]);
    }
}

fn text_added_after_a_kill_is_kept_beside_its_file() {
    let (whole, sandbox) = (Sandbox::new(), Sandbox::new());
    let model = "scribe --output log --file log-all --threads 1";
    sandbox.run(&format!("{model} --until 20 --save f")).exits(0);
    let saved = logs(&sandbox);
    let run = sandbox.start(&format!("{model} --resume f"));
    wait_for("output", || saved.iter().all(|(name, text)| sandbox.read(name).len() > text.len()));
    run.signal(Signal::KILL);
    run.wait();
    let text = sandbox.read("log") + "my remark\n";
    sandbox.write("log", &text);

    let lines = sandbox.read("log-all").lines().count();
    let model = format!("{model} --until {}", lines + 100);
    whole.run(&model).exits(0);
    let resumed = sandbox.run(&format!("{model} --resume f")).exits(0);
    let (mut expected, length) = (logs(&whole), saved["log"].len());
    expected.insert(format!("log.after-{length}"), text[length..].into());
    assert!(logs(&sandbox) == expected, "{:?}", logs(&sandbox).keys());
    let names_it = |line: &str| line.contains("not written again") && line.contains("log.after-");
    assert!(resumed.stderr.lines().any(names_it), "{}", resumed.stderr);
}

fn a_last_save_that_fails_costs_no_results() {
    survives_a_failed_save("", |run| run.signal(Signal::INT));
}

/// Takes away the directory of a run's save, and then ends the run with `interrupt`.
pub(crate) fn survives_a_failed_save(launcher: &str, interrupt: fn(&Process)) {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("gone")).unwrap();
    let flags = "--mute --output log --save gone/f --stats s --report page";
    let run = sandbox.start(format!("{launcher} scribe {flags}").trim());
    sandbox.await_start("log");
    fs::remove_dir(sandbox.path("gone")).unwrap();
    interrupt(&run);
    let run = run.wait().fails(1, "cannot save to \"gone/f\"");
    assert!(run.stderr.contains("handled") && sandbox.has("page"), "{}", run.stderr);
    assert_eq!(sandbox.json("s")["results"]["handled"], sandbox.json("s")["committed_events"]);
}
