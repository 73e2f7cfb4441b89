//! The plots of a run over real time, from its samples.

use warpline_kernel::internal::Sample;

use super::markup::{Html, html};
use super::plot::{Plot, TimeAxis};
use super::run::Run;

/// Events commit in bursts, so rates are averaged over at most this many intervals.
const INTERVALS: f64 = 64.0;

pub(super) fn plots(run: &Run<'_>) -> Html {
    let samples = run.recording.samples.all();
    let seconds = samples.last().map_or(0.0, |last| last.seconds).max(1e-9);
    let phases = if run.is_parallel() { sequential_phases(samples) } else { Vec::new() };
    let axis = TimeAxis { seconds, phases };
    let levels = |value: &dyn Fn(&Sample) -> f64| {
        samples.iter().map(|sample| (sample.seconds, value(sample))).collect()
    };
    let most_bytes = samples.iter().map(|sample| sample.memory_bytes).max().unwrap_or(0);
    let (bytes, memory_unit) = match most_bytes >> 20 {
        ..500 => (f64::from(1 << 20), " MiB"),
        _ => (f64::from(1 << 30), " GiB"),
    };
    let end = run.outcome.end_time.as_f64();
    let mut plots = vec![
        Plot {
            title: "GVT",
            caption: "Simulated time up to which all is committed",
            unit: "",
            min_top: 0.0,
            points: levels(&|sample| sample.gvt.min(end)),
        },
        Plot {
            title: "Event rate",
            caption: "Events committed a second",
            unit: "",
            min_top: 0.0,
            points: rates(samples, |seconds, committed, _| Some(committed / seconds)),
        },
        Plot {
            title: "Efficiency",
            caption: "The share of events that were not undone",
            unit: "%",
            min_top: 100.0,
            points: rates(samples, |_, committed, undone| {
                (committed + undone > 0.0).then(|| 100.0 * committed / (committed + undone))
            }),
        },
        Plot {
            title: "Memory",
            caption: "Resident in the whole process",
            unit: memory_unit,
            min_top: 0.0,
            points: levels(&|sample| sample.memory_bytes as f64 / bytes),
        },
    ];
    if samples.iter().any(|sample| sample.groups > 0) {
        let plot = |title, caption, points| Plot { title, caption, unit: "", min_top: 4.0, points };
        plots.extend([
            plot("Groups", "Sets of LPs kept on one thread", levels(&|now| now.groups as f64)),
            plot("LPs in groups", "The members of all", levels(&|now| now.grouped_lps as f64)),
        ]);
    }
    let plots: Html = plots.iter().map(|plot| plot.draw(&axis)).collect();
    let legend = if axis.phases.is_empty() {
        Html::default()
    } else {
        html!(r#"<p class="note"><i class="key"></i>The engine ran on one thread alone.</p>"#)
    };
    html!("{}<div class=\"plots\">\n{}</div>", legend, plots)
}

/// The start and end, in seconds, of the intervals that were mostly spent on one thread.
fn sequential_phases(samples: &[Sample]) -> Vec<(f64, f64)> {
    let mut phases: Vec<(f64, f64)> = Vec::new();
    for (from, to) in samples.iter().zip(samples.iter().skip(1)) {
        if to.solo_seconds - from.solo_seconds > (to.seconds - from.seconds) / 2.0 {
            match phases.last_mut().filter(|last| last.1 == from.seconds) {
                Some(last) => last.1 = to.seconds,
                None => phases.push((from.seconds, to.seconds)),
            }
        }
    }
    phases
}

/// The points of a step plot, with one step for each interval. `rate` gives the step's height from
/// the interval's seconds, committed events and undone events.
fn rates(samples: &[Sample], rate: fn(f64, f64, f64) -> Option<f64>) -> Vec<(f64, f64)> {
    let [first, inner @ .., last] = samples else { return Vec::new() };
    let shortest = last.seconds / INTERVALS;
    let mut ends = vec![first];
    for sample in inner {
        let since = sample.seconds - ends[ends.len() - 1].seconds;
        ends.extend((since.min(last.seconds - sample.seconds) >= shortest).then_some(sample));
    }
    ends.push(last);
    let step = |pair: &[&Sample]| {
        let (from, to) = (pair[0], pair[1]);
        let committed = to.committed_events.saturating_sub(from.committed_events);
        let undone = to.rolled_back_events - from.rolled_back_events;
        let value = rate((to.seconds - from.seconds).max(1e-9), committed as f64, undone as f64)?;
        Some([(from.seconds, value), (to.seconds, value)])
    };
    ends.windows(2).filter_map(step).flatten().collect()
}
