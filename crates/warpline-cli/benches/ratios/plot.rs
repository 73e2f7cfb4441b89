//! The `peers` cases as a bar chart in SVG.

use std::collections::BTreeMap;

use crate::cases::WORKLOADS;

/// The end of a case's name, its label, and a colour of Okabe and Ito's palette.
const SERIES: [(&str, &str, &str); 4] = [
    ("warpline", "Warpline", "#0072b2"),
    ("warpline-c", "Warpline, C model", "#56b4e9"),
    ("root-sim", "ROOT-Sim 3, the same C", "#e69f00"),
    ("ross", "ROSS, event loop only", "#cc79a7"),
];
const LEFT: f64 = 50.0;
const RIGHT: f64 = 780.0;
const TOP: f64 = 80.0;
const BOTTOM: f64 = 340.0;
const BAR: f64 = 31.0;

fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' {style}>{content}</text>\n")
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!("<rect x='{x:.1}' y='{y:.1}' width='{width}' height='{height:.1}' fill='{colour}'/>\n")
}

/// `ratios` has the cases' results by their names.
pub fn svg(ratios: &BTreeMap<String, f64>) -> String {
    let shown = ratios.iter().filter(|(name, _)| name.starts_with("peers/"));
    let highest = shown.fold(1.0, |highest: f64, (_, ratio)| highest.max(*ratio));
    let step = (highest / 4.0).ceil() / 2.0;
    let steps = (highest / step).ceil();
    let level = |ratio: f64| BOTTOM - (BOTTOM - TOP) * ratio / (steps * step);

    let title = "PHOLD on two cores: speed over a bare sequential loop (higher is better)";
    let mut parts = vec![
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 800 375' width='800' height='375' \
         font-family='sans-serif' font-size='13' fill='#222'>\n"
            .into(),
        format!("<title>{title}</title>\n"),
        rectangle(0.0, 0.0, 800.0, 375.0, "white"),
        text(LEFT, 24.0, "font-size='16'", title),
    ];
    let mut x = LEFT;
    for (_, label, colour) in SERIES {
        parts.extend([rectangle(x, 40.0, 12.0, 12.0, colour), text(x + 17.0, 51.0, "", label)]);
        x += 45.0 + 7.0 * label.len() as f64;
    }
    for ratio in (0..=steps as u32).map(|index| f64::from(index) * step) {
        let colour = if ratio == 1.0 { "#777" } else { "#ddd" };
        parts.push(rectangle(LEFT, level(ratio) - 0.5, RIGHT - LEFT, 1.0, colour));
        parts.push(text(LEFT - 6.0, level(ratio) + 4.0, "text-anchor='end'", &format!("{ratio}×")));
    }
    for (place, (workload, _)) in (0..).zip(WORKLOADS) {
        let middle = LEFT + (RIGHT - LEFT) * (f64::from(place) + 0.5) / WORKLOADS.len() as f64;
        parts.push(text(middle, BOTTOM + 22.0, "text-anchor='middle' font-size='14'", workload));
        for (offset, (name, _, colour)) in (-2..).zip(SERIES) {
            let x = middle + BAR * f64::from(offset);
            let ratio = ratios.get(&format!("peers/{workload}/{name}"));
            let top = level(*ratio.unwrap_or(&0.0));
            let label = ratio.map_or("n/a".into(), |ratio| format!("{ratio:.2}"));
            let style = "text-anchor='middle' font-size='11' stroke='white' stroke-width='3' \
                         paint-order='stroke'";
            parts.push(rectangle(x + 1.0, top, BAR - 2.0, BOTTOM - top, colour));
            parts.push(text(x + BAR / 2.0, top - 4.0, style, &label));
        }
    }
    parts.concat() + "</svg>\n"
}
