//! The table that ends a run.

pub(crate) mod choices;

use std::time::Duration;

use indicatif::{HumanBytes, HumanCount};
use warpline_kernel::{CriticalPath, Statistics, StopReason, Timestamp, Value};

use crate::outcome::{Outcome, RunInfo, speedups};
use crate::text::printable;

/// The most that labels are padded to, so that one long name does not push every value to the
/// right.
const LABEL_WIDTH: usize = 32;

/// A label and its value.
pub(crate) type Row = (String, String);

pub(crate) fn summary(outcome: &Outcome, info: &RunInfo) -> String {
    let mut rows = engine_rows(outcome, info);
    rows.extend(choices::share_rows(&outcome.statistics));
    rows.extend(choices::summary_rows(&outcome.statistics.decisions));
    rows.extend(outcome.critical_path.iter().flat_map(path_rows));
    rows.extend(result_rows(outcome));
    table(heading(outcome), &rows)
}

pub(crate) fn table(heading: String, rows: &[Row]) -> String {
    let widths = rows.iter().map(|(label, _)| label.chars().count());
    let width = widths.max().unwrap_or(0).min(LABEL_WIDTH);
    rows.iter().fold(heading, |text, (label, value)| text + &format!("\n  {label:width$}  {value}"))
}

pub(crate) fn heading(outcome: &Outcome) -> String {
    let ending = match outcome.stop_reason {
        StopReason::Until => "Reached",
        StopReason::Exhausted => "Ran out of events at",
        StopReason::Stopped => "The model stopped at",
        StopReason::AllDone => "Every LP was done at",
        StopReason::Interrupted => "Interrupted at",
        _ => "Ended at",
    };
    format!("{ending} time {}", outcome.end_time)
}

pub(crate) fn engine_rows(outcome: &Outcome, info: &RunInfo) -> Vec<Row> {
    let (statistics, events) = (&outcome.statistics, outcome.new_events());
    let seconds = statistics.wall_time.as_secs_f64();
    let mut threads = counted(statistics.threads as u64, "thread");
    if statistics.ranks > 1 {
        threads += &format!(" in {} ranks", statistics.ranks);
    }
    let lps = counted(info.lps.into(), "LP");
    let undone = undone(statistics);
    let visits = format!(
        "{}, {} rendezvous, {}",
        HumanCount(statistics.visits),
        HumanCount(statistics.rendezvous),
        counted(statistics.groups, "group")
    );
    let moved = format!("{} moved", counted(statistics.migrations, "LP"));
    let may_undo = statistics.threads > 1 || statistics.rolled_back_events > 0;
    let rows = [
        ("engine", Some(format!("{}, {threads}, {lps}, seed {}", info.engine, info.seed))),
        (
            "resumed after",
            (statistics.resumed_events > 0).then(|| counted(statistics.resumed_events, "event")),
        ),
        ("committed", Some(throughput(events, statistics.wall_time))),
        ("rolled back", may_undo.then_some(undone)),
        ("visits", (statistics.visits > 0).then_some(visits)),
        ("rebalancing", (statistics.migrations > 0).then_some(moved)),
        ("wall time", Some(format!("{seconds:.3} s"))),
        ("peak memory", Some(HumanBytes(statistics.peak_memory_bytes).to_string())),
        ("digest", outcome.digest.map(|digest| digest.to_string())),
    ];
    rows.into_iter().filter_map(|(label, value)| Some((label.into(), value?))).collect()
}

fn undone(statistics: &Statistics) -> String {
    let events = counted(statistics.rolled_back_events, "event");
    let cause = match (statistics.rolled_back_events, statistics.rollbacks) {
        // Only a straggler or an anti-message counts as a rollback. Events are also undone when a
        // thread has run past a pause or the end.
        (1.., 0) => "that had run ahead, with no stragglers".into(),
        (_, rollbacks) => format!("in {}", counted(rollbacks, "rollback")),
    };
    format!("{events} {cause}, {:.1}% efficiency", 100.0 * statistics.efficiency())
}

fn path_rows(path: &CriticalPath) -> [Row; 3] {
    let length = counted(path.length(), "event");
    let (mut cores, mut most) = (String::new(), String::new());
    for (count, speedup) in speedups(path) {
        let speedup = rounded(speedup, if speedup < 1000.0 { 3 } else { 4 }).to_string();
        cores += &format!("{count:<6}");
        most += &format!("{speedup:<6}");
    }
    [
        ("critical path".into(), format!("{length}, parallelism {:.1}", path.parallelism())),
        ("  on cores".into(), cores.trim_end().into()),
        ("  most speed-up".into(), most.trim_end().into()),
    ]
}

/// Reals get seven significant digits. The statistics file has them all, and the histograms too.
pub(crate) fn result_rows(outcome: &Outcome) -> impl Iterator<Item = Row> {
    outcome.results.iter().filter_map(|(name, value)| match value {
        Value::Histogram(_) => None,
        Value::Real(real) => Some((printable(name), rounded(*real, 7).to_string())),
        other => Some((printable(name), printable(&other.to_string()))),
    })
}

pub(crate) fn throughput(events: u64, time: Duration) -> String {
    let rate = HumanCount((events as f64 / time.as_secs_f64().max(1e-9)) as u64);
    format!("{}, {rate} a second", counted(events, "event"))
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// `real` to so many significant `digits`, in a form that prints with an exponent if need be.
pub(crate) fn rounded(real: f64, digits: usize) -> Timestamp {
    Timestamp::Real(format!("{real:.*e}", digits - 1).parse().unwrap_or(real))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undone_events_are_never_in_0_rollbacks() {
        let mut statistics = Statistics::default();
        (statistics.processed_events, statistics.rolled_back_events) = (100, 5);
        let expected = "5 events that had run ahead, with no stragglers, 95.0% efficiency";
        assert_eq!(undone(&statistics), expected);
        statistics.rollbacks = 1;
        assert_eq!(undone(&statistics), "5 events in 1 rollback, 95.0% efficiency");
    }
}
