//! The page's tables. Each is empty if the run has nothing to put in it.

use indicatif::HumanCount;
use warpline_kernel::internal::Load;

use super::markup::{Html, html};
use super::numbers::{brief, percent};
use super::run::Run;
use crate::outcome::speedups;
use crate::summary::choices::{may_have_gap, share_rows};
use crate::summary::{Row, counted};

/// A group's row names this many of its members.
const MEMBERS: usize = 12;

/// One row: its label, the length of its bar, the figure beside the bar, and the last column.
type Bar = (String, f64, String, String);

fn bars(headings: [&str; 3], rows: &[Bar]) -> Html {
    let most = rows.iter().map(|row| row.1).fold(f64::MIN_POSITIVE, f64::max);
    let row = |(label, size, figure, more): &Bar| {
        html!(
            r#"<tr><th scope="row">{}</th><td class="bar"><i style="width:{}%"></i></td><td>{}</td><td>{}</td></tr>
"#,
            label,
            100.0 * size / most,
            figure,
            more
        )
    };
    html!(
        r#"<table class="bars"><thead><tr><th>{}</th><th colspan="2">{}</th><th>{}</th></tr></thead>
<tbody>{}</tbody></table>"#,
        headings[0],
        headings[1],
        headings[2],
        rows.iter().map(row).collect::<Html>()
    )
}

fn noted(note: &str, table: Html) -> Html {
    html!("<p class=\"note\">{}</p>\n{}", note, table)
}

pub(super) fn pairs(rows: &[Row]) -> Html {
    if rows.is_empty() {
        return Html::default();
    }
    let row =
        |(name, value): &Row| html!("<tr><th scope=\"row\">{}</th><td>{}</td></tr>\n", name, value);
    html!("<table class=\"pairs\">\n{}</table>", rows.iter().map(row).collect::<Html>())
}

pub(super) fn choices(run: &Run<'_>) -> Html {
    let statistics = &run.outcome.statistics;
    let (decisions, mut rows) = (&statistics.decisions, share_rows(statistics));
    if rows.is_empty() && decisions.is_empty() {
        return Html::default();
    }
    let mut note = String::from(match decisions.len() {
        0 => "The engine finished no trial of another placement or number of threads.",
        _ => {
            "The engine keeps a change only if clearly more events a second are committed with it."
        }
    });
    if may_have_gap(decisions) {
        note += " Early trials may be left out, the dropped ones first.";
    }
    let labels = (1..).map(|number| format!("trial {number}"));
    rows.extend(labels.zip(decisions.iter().map(ToString::to_string)));
    noted(&note, pairs(&rows))
}

pub(super) fn workers(run: &Run<'_>) -> Html {
    let (workers, solo) = (&run.recording.workers, &run.recording.solo);
    let row = |label: String, load: &Load| {
        let useful = load.useful_share().map_or("–".into(), percent);
        (label, load.events as f64, HumanCount(load.events).to_string(), useful)
    };
    let mut rows: Vec<_> = (0..).zip(workers).map(|(id, load)| row(id.to_string(), load)).collect();
    let mut note = String::from("Events that were undone count too.");
    if workers.iter().any(|load| load.lost.is_some()) {
        note += " Useful time is that spent neither waiting nor on such events.";
    }
    if workers.is_empty() {
        rows.push(row("0".into(), solo));
        note = "One thread ran all events.".into();
    } else if solo.events > 0 {
        rows.push(row("alone".into(), solo));
        note += " The last row is what one thread ran while the workers stood still.";
    }
    noted(&note, bars(["Worker", "Events run", "Useful time"], &rows))
}

pub(super) fn straggler_sources(run: &Run<'_>) -> Html {
    let (recording, rollbacks) = (run.recording, run.outcome.statistics.rollbacks);
    if recording.culprits.is_empty() {
        return noted("No straggler caused a rollback.", Html::default());
    }
    let rows: Vec<_> = (recording.culprits.iter())
        .map(|(lp, harm)| {
            let [count, events] = [harm.rollbacks, harm.events].map(HumanCount);
            (lp.to_string(), harm.rollbacks as f64, count.to_string(), events.to_string())
        })
        .collect();
    let listed: u64 = recording.culprits.iter().map(|(_, harm)| harm.rollbacks).sum();
    let note = format!(
        "An LP is charged when its event or visit reaches another LP too late. Such stragglers \
         caused {}, {} of them by these LPs. Undoing sends and visits led to {} more.",
        counted(recording.harm.rollbacks, "rollback"),
        percent(listed as f64 / recording.harm.rollbacks as f64),
        HumanCount(rollbacks.saturating_sub(recording.harm.rollbacks))
    );
    noted(&note, bars(["LP", "Rollbacks caused", "Events undone"], &rows))
}

pub(super) fn groups(run: &Run<'_>) -> Html {
    let statistics = &run.outcome.statistics;
    if statistics.visits == 0 {
        return noted("No LP visited or peeked at another, so none were needed.", Html::default());
    }
    let visits = format!(
        "Of {}, {} needed a rendezvous with another thread.",
        counted(statistics.visits, "visit"),
        percent(statistics.rendezvous as f64 / statistics.visits as f64)
    );
    if statistics.groups == 0 {
        return noted(&format!("{visits} No group was formed."), Html::default());
    }
    let note = format!(
        "{visits} The engine formed {}, with a mean life of {} in simulated time. \
         These are the largest of the last grouping.",
        counted(statistics.groups, "group"),
        brief(statistics.mean_group_lifetime)
    );
    let row = |group: &Vec<u32>| {
        let named: Vec<_> = group.iter().take(MEMBERS).map(u32::to_string).collect();
        let rest = if group.len() > MEMBERS { ", …" } else { "" };
        (counted(group.len() as u64, "LP"), named.join(", ") + rest)
    };
    noted(&note, pairs(&Vec::from_iter(run.recording.groups.iter().map(row))))
}

pub(super) fn critical_path(run: &Run<'_>) -> Html {
    let Some(path) = &run.outcome.critical_path else { return Html::default() };
    let row = |(cores, speedup): (usize, f64)| {
        let used = percent(speedup / cores as f64);
        (HumanCount(cores as u64).to_string(), speedup, format!("{speedup:.1}×"), used)
    };
    let note = format!(
        "The longest chain of dependent events has {} of {}. The figures are upper bounds, for \
         events of equal length and messages that cost nothing.",
        HumanCount(path.length()),
        counted(run.outcome.new_events(), "event")
    );
    let rows: Vec<_> = speedups(path).map(row).collect();
    noted(&note, bars(["Cores", "Most speed-up", "Cores kept busy"], &rows))
}
