//! A line between two axes of any range, for the model's own figures. As in a [plot](super::plot), the
//! SVG stretches to any width, so the labels are HTML.

use super::markup::{Html, html};
use super::numbers::{brief, step};
use crate::summary::rounded;

/// Larger values are drawn as this, so that the distance between any two is finite.
const LARGEST: f64 = 1e300;

/// A range of values with round ticks.
pub(super) struct Axis {
    low: f64,
    high: f64,
    step: f64,
}

impl Axis {
    /// From exactly `low` to `high`, or around them if they are about equal.
    pub(super) fn between(low: f64, high: f64) -> Self {
        let [low, high] = [low, high].map(|value| value.clamp(-LARGEST, LARGEST));
        if high - low > (1e-12 * high.abs()).max(1e-300) {
            // The ends need not be ticks, so a little more than five steps leave at least three.
            return Self { low, high, step: step(0.8 * (high - low)) };
        }
        let margin = if low.abs() > 1e-290 { low.abs() / 2.0 } else { 1.0 };
        Self { low: low - margin, high: high + margin, step: step(2.0 * margin) }
    }

    /// From a tick to a tick, with 0 and all `values` between them.
    pub(super) fn including_zero(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) =
            values.fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)));
        let Self { low, high, step } = Self::between(low, if low == high { 1.0 } else { high });
        // Rounding must not add a step to an axis that ends at a round number.
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        Self { low: first * step, high: last * step, step }
    }

    /// From 0 to 100.
    pub(super) fn position(&self, value: f64) -> f64 {
        (100.0 * ((value - self.low) / (self.high - self.low))).clamp(0.0, 100.0)
    }

    /// Each tick's position and label.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let first = (self.low / self.step - 1e-9).ceil();
        let needs_digits = self.low.abs().max(self.high.abs()) > 100.0 * self.step;
        let values = (0..10).map(move |tick| (first + f64::from(tick)) * self.step);
        values.take_while(|&value| value <= self.high + 1e-9 * self.step).map(move |value| {
            let label = if needs_digits { rounded(value, 14).to_string() } else { brief(value) };
            (self.position(value), label)
        })
    }
}

pub(super) struct Chart<'a> {
    pub(super) title: &'a str,
    pub(super) caption: String,
    pub(super) x: Axis,
    /// The unit that is printed after each value of the vertical axis.
    pub(super) unit: &'a str,
    /// In the order of `x`. All are finite.
    pub(super) points: Vec<(f64, f64)>,
    /// What the pointer shows between two values of `x`.
    pub(super) tooltips: Vec<(f64, f64, String)>,
}

impl Chart<'_> {
    pub(super) fn draw(&self) -> Html {
        let (x, y) = (&self.x, Axis::including_zero(self.points.iter().map(|point| point.1)));
        let grid: Html = y.ticks().map(|(at, _)| html!("M0 {}H100", 100.0 - at)).collect();
        let y_label = |(at, label): (f64, String)| {
            html!(r#"<span style="top:{}%">{}{}</span>"#, 100.0 - at, label, self.unit)
        };
        let x_label =
            |(at, label): (f64, String)| html!(r#"<span style="left:{}%">{}</span>"#, at, label);
        let place =
            |&(at, value): &(f64, f64)| html!("{},{} ", x.position(at), 100.0 - y.position(value));
        let [from, to] = [self.points.first(), self.points.last()]
            .map(|point| place(&(point.map_or(0.0, |point| point.0), 0.0)));
        let tooltip = |(from, to, text): &(f64, f64, String)| {
            let (left, width) = (x.position(*from), x.position(*to) - x.position(*from));
            html!(
                r#"<rect x="{}" width="{}" height="100"><title>{}</title></rect>"#,
                left,
                width,
                text
            )
        };
        html!(
            r#"<figure><figcaption><h3>{0}</h3>{1}</figcaption><div class="plot">
<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="{0}">
<path class="grid" d="{2}"/>
<polygon points="{3}{4}{5}"/><polyline points="{4}"/>
{6}</svg><div class="y">{7}</div><div class="x">{8}</div></div></figure>
"#,
            self.title,
            self.caption,
            grid,
            from,
            self.points.iter().map(place).collect::<Html>(),
            to,
            self.tooltips.iter().map(tooltip).collect::<Html>(),
            y.ticks().map(y_label).collect::<Html>(),
            x.ticks().map(x_label).collect::<Html>()
        )
    }
}
