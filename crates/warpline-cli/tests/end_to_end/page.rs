//! What `--report` writes.

use rustix::process::Signal;

use crate::support::{Sandbox, full_disk, wait_for};

trials![
    every_engine_gives_a_whole_page,
    the_sender_of_the_stragglers_is_blamed,
    groups_are_listed,
    the_models_text_stays_text,
    an_interrupted_run_has_its_page,
    the_file_is_checked_first_and_written_last,
];

pub(crate) const HOSTILE: &str = r#"</td></table><img src=x onerror="alert('&amp;')"><script>"#;

/// All that stands between an `open` and the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> Vec<&'a str> {
    text.split(open).skip(1).map(|rest| rest.split(close).next().unwrap()).collect()
}

/// The label and the first number of each row in a section.
fn rows(page: &str, section: &str) -> Vec<(String, u64)> {
    let section = between(page, &format!("<section id=\"{section}\">"), "</section>")[0];
    let row = |row: &str| {
        let number = between(row, "<td>", "<")[0].replace(',', "").parse().unwrap();
        (row.split('<').next().unwrap().to_owned(), number)
    };
    between(section, "<th scope=\"row\">", "</tr>").into_iter().map(row).collect()
}

/// Checks the plots, which are drawn in a square of 100 with its origin at the top.
#[track_caller]
fn check_plots(page: &str) {
    assert_eq!(between(page, "<h3>", "<")[..4], ["GVT", "Event rate", "Efficiency", "Memory"]);
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',').unwrap();
        [x, y].map(|number| number.parse::<f64>().unwrap())
    };
    for (index, line) in between(page, "<polyline points=\"", "\"").into_iter().enumerate() {
        let points: Vec<_> = line.split_whitespace().map(point).collect();
        assert!(points.iter().flatten().all(|it| (0.0..=100.0).contains(it)), "{line}");
        assert!(points.is_sorted_by_key(|point| point[0]) && points.len() <= 256, "{line}");
        if index == 0 {
            assert!(points.is_sorted_by_key(|point| -point[1]), "GVT fell: {line}");
            assert_eq!((points[0], points[points.len() - 1][0]), ([0.0, 100.0], 100.0));
        }
    }
    assert!(page.ends_with("</html>\n") && !page.contains("NaN"));
}

fn every_engine_gives_a_whole_page() {
    let sandbox = Sandbox::new();
    for engine in ["sequential", "optimistic", "conservative", "shared"] {
        for size in ["--lps 256 --until 300", "--lps 2 --until 1e4", "--lps 2 --until 0"] {
            let flags = format!("--lookahead 0.1 --threads 2 --engine {engine} {size}");
            sandbox.run(&format!("warpline run phold {flags} --stats s --report page")).exits(0);
            let (page, statistics) = (sandbox.read("page"), sandbox.json("s"));
            check_plots(&page);
            assert!(page.contains("<h1>Phold</h1>") && page.contains("<li><strong>"));
            assert!(!["<script", "src=", "href=", "url("].iter().any(|it| page.contains(it)));
            let workers = rows(&page, "workers");
            let alone = usize::from(statistics["solo_events"] != 0);
            assert_eq!(statistics["threads"], workers.len() - alone, "{flags}");
            let events: u64 = workers.iter().map(|row| row.1).sum();
            assert_eq!(statistics["processed_events"], events, "{flags}");
        }
    }
}

fn the_sender_of_the_stragglers_is_blamed() {
    let (sandbox, mut caused) = (Sandbox::new(), 0);
    for engine in ["optimistic", "shared"] {
        let flags = format!("--engine {engine} --threads 2 --rebalance off --until 500");
        sandbox.run(&format!("scribe --shape laggard {flags} --report page")).exits(0);
        for (lp, rollbacks) in rows(&sandbox.read("page"), "rollbacks") {
            assert_eq!(lp, "5", "{engine}");
            caused += rollbacks;
        }
    }
    assert!(caused > 0);
}

fn groups_are_listed() {
    let sandbox = Sandbox::new();
    let mut until = 100;
    // Groups take real time to form.
    wait_for("a run with groups", || {
        until *= 2;
        let flags = format!("--until {until} --threads 2 --rebalance off");
        sandbox.run(&format!("scribe --shape pairs {flags} --stats s --report page")).exits(0);
        sandbox.json("s")["groups"] != 0
    });
    let page = sandbox.read("page");
    check_plots(&page);
    let groups = between(&page, "2 LPs</th><td>", "<");
    let is_pair = |group| ["0, 1", "2, 3", "4, 5", "6, 7"].contains(group);
    assert!(!groups.is_empty() && groups.iter().all(is_pair), "{groups:?}");
}

fn the_models_text_stays_text() {
    let sandbox = Sandbox::new();
    let line = "scribe --until 9 --report page --token secret-word";
    let note = format!("{HOSTILE}\u{202e}\x1b");
    sandbox.start_with(line, |run| run.args(["--note", &note])).wait().exits(0);
    let page = sandbox.read("page");
    let escaped = "&lt;/td&gt;&lt;/table&gt;&lt;img src=x onerror=&quot;alert(&#39;&amp;amp;&#39;)\
                   &quot;&gt;&lt;script&gt;\\u{202e}\\u{1b}";
    assert!(page.contains(&format!("{escaped}</th><td>{escaped}</td>")), "{page}");
    assert!(!page.contains("<img") && !page.contains("secret-word"));
}

fn an_interrupted_run_has_its_page() {
    let sandbox = Sandbox::new();
    for engine in ["sequential", "optimistic", "shared"] {
        let process = sandbox.start(&format!("scribe --engine {engine} --threads 2 --report page"));
        wait_for("output", || process.stdout().len() > 10_000);
        process.signal(Signal::INT);
        let summary = process.wait().exits(130).stderr;
        let page = sandbox.read("page");
        check_plots(&page);
        assert!(page.contains(summary.lines().next().unwrap()), "{summary}");
        assert!(page.contains("The run was interrupted."));
    }
}

fn the_file_is_checked_first_and_written_last() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--report no/page", "cannot write to --report"),
        ("--report page --stats ./page", "--stats and --report name the same file"),
        ("--report page --output ./page", "--report and --output name the same file"),
    ] {
        assert_eq!(sandbox.run(&format!("scribe {flags}")).fails(2, cause).stdout, "");
        assert!(!sandbox.has("page"));
    }
    sandbox.write("page", "older");
    sandbox.run("scribe --panic-at 5 --report page").exits(1);
    assert_eq!(sandbox.read("page"), "older");
    if full_disk().is_some() {
        sandbox.run("scribe --until 5 --stats /dev/full --report page").fails(1, "--stats");
        check_plots(&sandbox.read("page"));
    }
}
