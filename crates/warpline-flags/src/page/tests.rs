//! The advice, on runs that are made up to have one symptom each.

use std::time::Duration;

use clap::{Args, Command, FromArgMatches};
use warpline_kernel::internal::{Harm, Load, Recording, Sample};
use warpline_kernel::{Results, Statistics, StopReason, Timestamp};

use super::{Run, html};
use crate::flags::Flags;
use crate::outcome::{Outcome, RunInfo};
use crate::summary::choices::tests::decision;

const SECOND: Duration = Duration::from_secs(1);

fn loads(lost: [f64; 2]) -> Vec<Load> {
    lost.map(|lost| Load { events: 500, time: SECOND, lost: Some(SECOND.mul_f64(lost)) }).into()
}

/// The page of a healthy run of a second, after a `change`.
fn page(change: impl FnOnce(&mut Statistics, &mut Recording, &mut [Sample])) -> String {
    page_with("", change)
}

fn page_with(
    flags: &str,
    change: impl FnOnce(&mut Statistics, &mut Recording, &mut [Sample]),
) -> String {
    let command = Flags::augment_args(Command::new("test").no_binary_name(true));
    let matches = command.get_matches_from(flags.split_whitespace());
    let flags = &Flags::from_arg_matches(&matches).unwrap();
    let mut statistics = Statistics::default();
    (statistics.threads, statistics.processed_events, statistics.wall_time) = (2, 1000, SECOND);
    let mut recording = Recording { workers: loads([0.1, 0.1]), ..Recording::default() };
    let mut samples = [0, 1, 2, 3, 4].map(|quarter| Sample {
        seconds: quarter as f64 / 4.0,
        committed_events: quarter * 250,
        ..Sample::default()
    });
    change(&mut statistics, &mut recording, &mut samples);
    samples.into_iter().for_each(|sample| recording.samples.push(sample));
    let outcome = &Outcome {
        results: Results::default(),
        series: Vec::new(),
        stop_reason: StopReason::Until,
        end_time: Timestamp::Ticks(1),
        committed_events: 1000,
        digest: None,
        critical_path: None,
        statistics,
    };
    let info = &RunInfo { model: "<b>".into(), engine: "optimistic".into(), seed: 0, lps: 100 };
    html(&Run { flags, info, outcome, recording: &recording })
}

#[track_caller]
fn advises(text: &str, change: impl FnOnce(&mut Statistics, &mut Recording, &mut [Sample])) {
    let page = page(change);
    // Two threads are too many where the tests have one core.
    let items = page.lines().filter(|line| line.starts_with("<li>") && !line.contains("1 core."));
    let items: Vec<_> = items.collect();
    assert!(items.len() == 1 && items[0].contains(text), "{items:?}");
}

#[test]
fn each_symptom_has_its_own_advice() {
    advises("One thread alone ran 90%", |counts, _, _| counts.solo_events = 900);
    advises("No single LP", |counts, _, _| counts.rolled_back_events = 400);
    advises("LP 7 sent 60%", |counts, recording, _| {
        counts.rolled_back_events = 400;
        recording.harm.rollbacks = 100;
        recording.culprits = vec![(7, Harm { rollbacks: 60, events: 60 })];
    });
    advises("1.5 times the mean", |_, recording, _| recording.workers = loads([0.1, 0.7]));
    advises("Only 30%", |_, recording, _| recording.workers = loads([0.7, 0.7]));
    advises("<code>Model::placement</code>", |counts, _, _| counts.rendezvous = 100);
    advises("added 50%", |counts, _, _| counts.coasted_events = 500);
    advises("too short", |counts, _, _| counts.wall_time /= 100);
    advises("first 500 ms", |_, _, samples| samples[1].committed_events = 0);
    advises("from 500.00 MiB to 1000.00 MiB", |_, _, samples| {
        samples.iter_mut().for_each(|sample| sample.memory_bytes = sample.committed_events << 20);
    });
}

#[test]
fn the_page_lists_every_trial_and_the_shares() {
    let trials = [decision(1, false), decision(2, true)];
    let listed = page(|counts, _, _| {
        (counts.decisions, counts.solo_events, counts.safe_events) = (trials.into(), 100, 750);
    });
    assert!(listed.contains(&format!("trial 1</th><td>{}<", trials[0])));
    assert!(listed.contains(&format!("trial 2</th><td>{}<", trials[1])));
    assert!(listed.contains("on one thread</th><td>10.0%"));
    assert!(listed.contains("safe by lookahead</th><td>75.0%"));
    assert!(page(|counts, _, _| counts.decisions = vec![trials[0]; 32]).contains("left out"));
    assert!(page(|_, _, _| ()).contains("no trial"));
    assert!(!page(|counts, _, _| counts.threads = 1).contains("What the engine chose"));
}

#[test]
fn one_thread_in_safe_windows_is_not_called_sequential() {
    let of = |safe| page(|counts, _, _| (counts.threads, counts.safe_events) = (1, safe));
    assert!(of(0).contains("· sequential engine") && of(900).contains("· optimistic engine"));
}

#[test]
fn advice_suits_the_engine_and_the_flags() {
    let uneven = |flags| page_with(flags, |_, recording, _| recording.workers = loads([0.1, 0.7]));
    for flags in ["", "--engine conservative"] {
        assert!(uneven(flags).contains("<code>Model::placement</code>, try without"), "{flags}");
    }
    assert!(uneven("--engine conservative --rebalance off").contains("--rebalance auto"));
    assert!(!uneven("--engine shared").contains("--engine shared"));

    let solo = |flags| page_with(flags, |counts, _, _| counts.solo_events = 900);
    assert!(solo("--memory-limit 1G").contains("--memory-limit"));
    assert!(!solo("").contains("--memory-limit"));

    let coasted = page_with("--engine conservative", |counts, _, _| counts.coasted_events = 500);
    assert!(!coasted.contains("twice") && !coasted.contains("--checkpoint"));
    advises("rebuilt together", |counts, _, _| (counts.coasted_events, counts.visits) = (500, 9));
}

#[test]
fn a_healthy_run_gets_no_remedy_and_its_name_stays_text() {
    let page = page(|_, _, _| ());
    assert_eq!(page.contains("Nothing stands out."), warpline_kernel::internal::cores() > 1);
    assert!(page.contains("<h1>&lt;b&gt;</h1>") && !page.contains("<b>"));
}
