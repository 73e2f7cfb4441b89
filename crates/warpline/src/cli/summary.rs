//! The table that ends a run.

use indicatif::{HumanBytes, HumanCount};

use super::statistics::Setup;
use super::text::printable;
use crate::{Model, Report, StopReason, Timestamp, Value};

/// One long name of a result should not push every value off the screen.
const LABEL_WIDTH: usize = 32;

pub(super) fn summary<M: Model>(report: &Report<M>, setup: &Setup<'_>) -> String {
    let mut rows = engine_rows(report, setup);
    rows.extend(report.results.iter().map(|(name, value)| (printable(name), result(value))));
    let widths = rows.iter().map(|(label, _)| label.chars().count());
    let width = widths.max().unwrap_or(0).min(LABEL_WIDTH);
    let ending = match report.stop_reason {
        StopReason::Until => "Reached",
        StopReason::Exhausted => "Ran out of events at",
        StopReason::Stopped => "The model stopped at",
        StopReason::AllDone => "Every LP was done at",
        StopReason::Interrupted => "Interrupted at",
    };
    let heading = format!("{ending} time {}", report.end_time.into());
    rows.iter().fold(heading, |text, (label, value)| text + &format!("\n  {label:width$}  {value}"))
}

fn engine_rows<M: Model>(report: &Report<M>, setup: &Setup<'_>) -> Vec<(String, String)> {
    let (statistics, events) = (&report.statistics, report.committed_events);
    let seconds = statistics.wall_time.as_secs_f64();
    let threads = counted(statistics.threads as u64, "thread");
    let lps = counted(setup.lps.into(), "LP");
    let rate = HumanCount((events as f64 / seconds.max(1e-9)) as u64);
    let undone = format!(
        "{} in {}, {:.1}% efficiency",
        counted(statistics.rolled_back_events, "event"),
        counted(statistics.rollbacks, "rollback"),
        100.0 * statistics.efficiency()
    );
    let visits = format!(
        "{}, {} rendezvous, {}",
        HumanCount(statistics.visits),
        HumanCount(statistics.rendezvous),
        counted(statistics.groups, "group")
    );
    let rebalancing = format!(
        "{} moved, {} on one thread",
        counted(statistics.migrations, "LP"),
        counted(statistics.solo_events, "event")
    );
    let rows = [
        ("engine", Some(format!("{}, {threads}, {lps}, seed {}", setup.engine, setup.seed))),
        ("committed", Some(format!("{}, {rate} a second", counted(events, "event")))),
        ("rolled back", (statistics.threads > 1).then_some(undone)),
        ("visits", (statistics.visits > 0).then_some(visits)),
        (
            "rebalancing",
            (statistics.migrations + statistics.solo_events > 0).then_some(rebalancing),
        ),
        ("wall time", Some(format!("{seconds:.3} s"))),
        ("peak memory", Some(HumanBytes(statistics.peak_memory_bytes).to_string())),
        ("digest", report.digest.map(|digest| digest.to_string())),
    ];
    rows.into_iter().filter_map(|(label, value)| Some((label.into(), value?))).collect()
}

fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Reals get seven significant digits. The statistics file has them all.
fn result(value: &Value) -> String {
    match value {
        Value::Real(real) => {
            Timestamp::Real(format!("{real:.6e}").parse().unwrap_or(*real)).to_string()
        }
        other => printable(&other.to_string()),
    }
}
