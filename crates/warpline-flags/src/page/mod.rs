//! The web page of `--report`: one file with no script, which loads nothing.

mod advice;
mod chart;
mod markup;
mod model_charts;
mod numbers;
mod plot;
mod run;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;

use indicatif::HumanBytes;

use crate::summary;
use markup::{Html, html};

pub(crate) use run::Run;

pub(super) fn html(run: &Run<'_>) -> String {
    let Run { info, outcome, .. } = run;
    let advice: Html = advice::advice(run)
        .iter()
        .map(|(finding, remedy)| {
            html!("<li><strong>{}</strong> {}</li>\n", finding, with_code(remedy))
        })
        .collect();
    let results: Vec<_> = summary::result_rows(outcome).collect();
    let sections: Html = [
        ("advice", "Advice", html!("<ul class=\"advice\">\n{}</ul>", advice)),
        ("choices", "What the engine chose", tables::choices(run)),
        ("course", "Over time", timeline::plots(run)),
        ("path", "Critical path", tables::critical_path(run)),
        ("workers", "Load per worker", tables::workers(run)),
        ("rollbacks", "LPs that cause the most rollbacks", tables::straggler_sources(run)),
        ("groups", "Groups", tables::groups(run)),
        ("series", "The model's series", model_charts::series(run)),
        ("histograms", "The model's histograms", model_charts::histograms(run)),
        ("results", "Results", tables::pairs(&results)),
        ("run", "The run", tables::pairs(&summary::engine_rows(outcome, info))),
    ]
    .into_iter()
    .filter(|(.., body)| !body.is_empty())
    .map(|(id, title, body)| {
        html!("<section id=\"{}\">\n<h2>{}</h2>\n{}\n</section>\n", id, title, body)
    })
    .collect();
    let page = html!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}: a Warpline run</title>
<style>
{1}</style>
</head>
<body>
<header><h1>{0}</h1><p>{2}</p></header>
<main>
<dl class="figures">{3}</dl>
{4}</main>
<footer>Warpline {5}</footer>
</body>
</html>
"#,
        info.model,
        Html::trusted(include_str!("style.css").into()),
        subtitle(run),
        figures(run),
        sections,
        env!("CARGO_PKG_VERSION")
    );
    page.into()
}

/// Marks up what stands between backticks.
fn with_code(text: &str) -> Html {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => html!("{}", part),
        _ => html!("<code>{}</code>", part),
    };
    text.split('`').enumerate().map(part).collect()
}

fn subtitle(run: &Run<'_>) -> String {
    let threads = summary::counted(run.outcome.statistics.threads as u64, "thread");
    let has_run_in_order = !run.is_parallel() && run.outcome.statistics.safe_events == 0;
    let engine = if has_run_in_order { "sequential" } else { &run.info.engine };
    let lps = summary::counted(run.info.lps.into(), "LP");
    format!("{} · {lps} on {threads} · {engine} engine", summary::heading(run.outcome))
}

/// The few numbers at the top.
fn figures(run: &Run<'_>) -> Html {
    let (statistics, events) = (&run.outcome.statistics, run.outcome.new_events() as f64);
    let seconds = statistics.wall_time.as_secs_f64();
    let figures = [
        ("Events", numbers::brief(events)),
        ("Wall time", numbers::duration(seconds)),
        ("Events a second", numbers::brief(events / seconds.max(1e-9))),
        ("Efficiency", numbers::percent(statistics.efficiency())),
        ("Peak memory", HumanBytes(statistics.peak_memory_bytes).to_string()),
    ];
    figures
        .iter()
        .map(|(name, value)| html!("<div><dt>{}</dt><dd>{}</dd></div>", name, value))
        .collect()
}
