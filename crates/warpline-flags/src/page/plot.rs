//! A quantity against real time. The SVG stretches to any width, so the labels are HTML.

use super::markup::{Html, html};
use super::numbers::{brief, duration, step, time_unit};

/// About this many points show their value when the pointer is over them.
const TOOLTIPS: usize = 32;

pub(super) struct Plot<'a> {
    pub(super) title: &'a str,
    pub(super) caption: &'a str,
    /// The unit that is printed after each value.
    pub(super) unit: &'a str,
    /// The axis reaches at least this value.
    pub(super) min_top: f64,
    /// Seconds, in order, each with its value.
    pub(super) points: Vec<(f64, f64)>,
}

/// The horizontal axis, which all plots of a run share.
pub(super) struct TimeAxis {
    pub(super) seconds: f64,
    /// The start and end of each sequential phase, which is marked with a strip above the plot.
    pub(super) phases: Vec<(f64, f64)>,
}

impl TimeAxis {
    /// The horizontal position of `seconds`, from 0 to 100.
    fn x(&self, seconds: f64) -> f64 {
        100.0 * seconds / self.seconds
    }

    fn labels(&self) -> Html {
        let (unit, symbol) = time_unit(self.seconds);
        let step = step(self.seconds / unit);
        let ticks = (0..=5).map(|tick| f64::from(tick) * step);
        (ticks.take_while(|tick| tick * unit <= self.seconds))
            .map(|tick| {
                let x = self.x(tick * unit);
                html!(r#"<span style="left:{}%">{} {}</span>"#, x, brief(tick), symbol)
            })
            .collect()
    }

    fn strips(&self) -> Html {
        let strip = |&(from, to): &(f64, f64)| {
            let (x, width) = (self.x(from), self.x(to - from));
            html!(r#"<rect class="sequential" x="{}" y="-8" width="{}" height="4"/>"#, x, width)
        };
        self.phases.iter().map(strip).collect()
    }
}

impl Plot<'_> {
    pub(super) fn draw(&self, axis: &TimeAxis) -> Html {
        let most = self.points.iter().map(|point| point.1).fold(self.min_top, f64::max);
        let step = step(most);
        // Rounding must not add a step to an axis that ends at a round number.
        let steps = (most / step - 1e-9).ceil().max(1.0);
        let y = |value: f64| 100.0 - 100.0 * (value / step / steps);
        let ticks = (0..=steps as u32).map(|tick| (f64::from(tick) * step).min(f64::MAX));
        let grid: Html = ticks.clone().map(|tick| html!("M0 {}H100", y(tick))).collect();
        let labels: Html = ticks
            .map(|tick| html!(r#"<span style="top:{}%">{}</span>"#, y(tick), self.label(tick)))
            .collect();
        let line: Html =
            self.points.iter().map(|&(at, value)| html!("{},{} ", axis.x(at), y(value))).collect();
        let [from, to] = [self.points.first(), self.points.last()]
            .map(|point| axis.x(point.map_or(0.0, |point| point.0)));
        html!(
            r#"<figure><figcaption><h3>{0}</h3>{1}</figcaption><div class="plot">
<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="{0} over time">
{2}<path class="grid" d="{3}"/>
<polygon points="{4},100 {5}{6},100"/><polyline points="{5}"/>
{7}</svg><div class="y">{8}</div><div class="x">{9}</div></div></figure>
"#,
            self.title,
            self.caption,
            axis.strips(),
            grid,
            from,
            line,
            to,
            self.tooltips(axis),
            labels,
            axis.labels()
        )
    }

    fn label(&self, value: f64) -> String {
        brief(value) + self.unit
    }

    /// Invisible rectangles that show a value on hover. Each covers the positions nearest to its
    /// point.
    fn tooltips(&self, axis: &TimeAxis) -> Html {
        let stride = self.points.len().div_ceil(TOOLTIPS).max(1);
        let points: Vec<_> = self.points.iter().step_by(stride).collect();
        let mut left = 0.0;
        let tooltip = |(index, &&(at, value)): (usize, &&(f64, f64))| {
            let right = points.get(index + 1).map_or(100.0, |next| axis.x(at.midpoint(next.0)));
            let x = std::mem::replace(&mut left, right);
            html!(
                r#"<rect x="{}" width="{}" height="100"><title>{} at {}</title></rect>"#,
                x,
                right - x,
                self.label(value),
                duration(at)
            )
        };
        points.iter().enumerate().map(tooltip).collect()
    }
}
