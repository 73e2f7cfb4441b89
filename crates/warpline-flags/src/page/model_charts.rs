//! The charts of what the model has recorded: its series, and its histograms.

use warpline_kernel::stats::{Histogram, TimeSeries};

use super::chart::{Axis, Chart};
use super::markup::{Html, html};
use super::numbers::{brief, percent};
use super::run::Run;
use crate::summary::{counted, rounded};

/// A model may have a series for each LP, but a page of thousands would not open.
const MOST_CHARTS: usize = 48;
const BARS: usize = 40;
/// About this many points of a series show their value when the pointer is over them.
const TOOLTIPS: usize = 32;

pub(super) fn series(run: &Run<'_>) -> Html {
    let all = &run.outcome.series;
    section(all.len(), all.iter().map(series_chart))
}

pub(super) fn histograms(run: &Run<'_>) -> Html {
    let all = || run.outcome.results.histograms();
    section(all().count(), all().map(|(name, histogram)| histogram_chart(name, histogram)))
}

fn section<'a>(count: usize, charts: impl Iterator<Item = Chart<'a>>) -> Html {
    let charts: Html = charts.take(MOST_CHARTS).map(|chart| chart.draw()).collect();
    match count {
        0 => Html::default(),
        1..=MOST_CHARTS => html!("<div class=\"plots\">\n{}</div>", charts),
        _ => {
            let note = format!("These are the first {MOST_CHARTS} of {count}.");
            html!("<p class=\"note\">{}</p><div class=\"plots\">\n{}</div>", note, charts)
        }
    }
}

fn series_chart(series: &TimeSeries) -> Chart<'_> {
    let mut points = series.points().to_vec();
    points.retain(|(_, value)| value.is_finite());
    let [from, to] = [points.first(), points.last()].map(|point| point.map_or(0.0, |it| it.0));
    let mut caption = format!("{} over simulated time", counted(points.len() as u64, "point"));
    if series.stride() > 1 {
        caption += &format!(", one in {} of those recorded", series.stride());
    }
    let shown: Vec<_> = points.iter().step_by(points.len().div_ceil(TOOLTIPS).max(1)).collect();
    let tooltip = |(index, (time, value)): (usize, &&(f64, f64))| {
        let next = shown.get(index + 1).map_or(to, |next| next.0);
        (*time, next, format!("{} at time {}", rounded(*value, 7), rounded(*time, 7)))
    };
    let tooltips = shown.iter().enumerate().map(tooltip).collect();
    Chart { title: series.name(), caption, x: Axis::between(from, to), unit: "", points, tooltips }
}

fn histogram_chart<'a>(title: &'a str, histogram: &Histogram) -> Chart<'a> {
    let [min, median, p99, max] =
        [0.0, 0.5, 0.99, 1.0].map(|share| histogram.quantile(share).unwrap_or(0.0));
    let mut caption = counted(histogram.count(), "number");
    if histogram.count() > 0 {
        caption += &format!(", median {}, 99% up to {}", brief(median), brief(p99));
    }
    // A few outliers must not squeeze all the rest into one bar.
    let end = if p99 > min { max.min(p99 + (p99 - min)) } else { max };
    if end < max {
        caption += &format!("; the tail goes on to {}", brief(max));
    }
    let bars = bars(histogram, min, end);
    let corners = |&(from, to, share): &(f64, f64, f64)| [from, to].map(|at| (at, 100.0 * share));
    let tooltip = |&(from, to, share): &(f64, f64, f64)| {
        (from, to, format!("{} from {} to {}", percent(share), rounded(from, 4), rounded(to, 4)))
    };
    let (points, tooltips) = (bars.iter().flat_map(corners), bars.iter().map(tooltip).collect());
    let x = Axis::between(bars[0].0, bars[BARS - 1].1);
    Chart { title, caption, x, unit: "%", points: points.collect(), tooltips }
}

/// Bars of equal width, each with its bounds and its share of all numbers. The numbers of a bin count as
/// spread evenly over it.
fn bars(histogram: &Histogram, min: f64, end: f64) -> Vec<(f64, f64, f64)> {
    let (low, high) = if end > min { (min, end) } else { (min - 1.0, min + 1.0) };
    let (width, total) = (high / BARS as f64 - low / BARS as f64, histogram.count() as f64);
    let edge = |bar: usize| low + width * bar as f64;
    let share_below = |bound: f64, is_last: bool| {
        let counts = histogram.bins().map(|bin| match bin.count as f64 {
            count if bin.high < bound || (is_last && bin.high <= high) => count,
            count if bin.low < bound => count * (bound - bin.low) / (bin.high - bin.low),
            _ => 0.0,
        });
        counts.sum::<f64>() / total.max(1.0)
    };
    let below: Vec<_> = (0..=BARS).map(|bar| share_below(edge(bar), bar == BARS)).collect();
    (0..BARS).map(|bar| (edge(bar), edge(bar + 1), below[bar + 1] - below[bar])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_hold_each_number_once() {
        let histogram: Histogram = [0.0, 0.0, 10.5, 40.0].into_iter().collect();
        let shares: Vec<_> = bars(&histogram, 0.0, 40.0).iter().map(|bar| bar.2).collect();
        assert_eq!((shares[0], shares[10], shares[39]), (0.5, 0.25, 0.25));
        assert_eq!(shares.iter().sum::<f64>(), 1.0);
    }

    #[test]
    fn any_numbers_give_a_chart_and_its_name_stays_text() {
        let cases: [&[f64]; 7] = [
            &[],
            &[0.0],
            &[1e20; 3],
            &[-5.0, -1.0, 3.0],
            &[f64::MIN, f64::MAX],
            &[1e-320, 2e-320],
            &[1e6, 1e6 + 1.0],
        ];
        for numbers in cases {
            let histogram = numbers.iter().copied().collect();
            let chart = String::from(histogram_chart("<b>", &histogram).draw());
            let line = chart.split("<polyline points=\"").nth(1).unwrap().split('"').next();
            let mut places = line.unwrap().split_terminator([',', ' ']);
            assert!(
                places.all(|it| (0.0..=100.0).contains(&it.parse::<f64>().unwrap())),
                "{chart}"
            );
            assert!(chart.contains("<h3>&lt;b&gt;</h3>") && !chart.contains("NaN"), "{chart}");
        }
    }
}
