//! The advice, on runs that are made up to have one symptom each.

use std::time::Duration;

use clap::{Args, Command, FromArgMatches};
use warpline_kernel::internal::{Harm, Load, Recording, Sample};
use warpline_kernel::{Results, Statistics, StopReason, Timestamp};

use super::{Run, html};
use crate::flags::Flags;
use crate::outcome::{Outcome, RunInfo};

const SECOND: Duration = Duration::from_secs(1);

fn loads(lost: [f64; 2]) -> Vec<Load> {
    lost.map(|lost| Load { events: 500, time: SECOND, lost: Some(SECOND.mul_f64(lost)) }).into()
}

/// The page of a healthy run of a second, after a `change`.
fn page(change: impl FnOnce(&mut Statistics, &mut Recording, &mut [Sample])) -> String {
    let matches = Flags::augment_args(Command::new("test")).get_matches_from(["test"]);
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
fn a_healthy_run_gets_no_remedy_and_its_name_stays_text() {
    let page = page(|_, _, _| ());
    assert_eq!(page.contains("Nothing stands out."), warpline_kernel::internal::cores() > 1);
    assert!(page.contains("<h1>&lt;b&gt;</h1>") && !page.contains("<b>"));
}
