//! Numbers that are short enough for an axis.

use crate::summary::rounded;

/// Three significant digits, with a suffix or an exponent for a large or a small number.
pub(super) fn brief(number: f64) -> String {
    if number < 0.0 {
        return format!("-{}", brief(-number));
    }
    let number = rounded(number.abs(), 3).as_f64();
    let suffixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match suffixes.iter().find(|(unit, _)| number >= *unit) {
        _ if number != 0.0 && !(1e-3..1e15).contains(&number) => format!("{number:e}"),
        Some((unit, suffix)) => format!("{}{suffix}", rounded(number / unit, 3)),
        None => number.to_string(),
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{}%", (share * 1000.0).round() / 10.0)
}

/// The unit that suits a duration of `seconds`: its length in seconds, and its symbol.
pub(super) fn time_unit(seconds: f64) -> (f64, &'static str) {
    match seconds {
        ..1e-3 => (1e-6, "µs"),
        ..1.0 => (1e-3, "ms"),
        ..300.0 => (1.0, "s"),
        ..18_000.0 => (60.0, "min"),
        _ => (3600.0, "h"),
    }
}

pub(super) fn duration(seconds: f64) -> String {
    let (unit, symbol) = time_unit(seconds);
    format!("{} {symbol}", brief(seconds / unit))
}

/// The distance between the ticks of an axis: a round number that reaches `most` in at most five
/// steps.
pub(super) fn step(most: f64) -> f64 {
    let least = most / 5.0;
    if !least.is_normal() {
        return 1.0;
    }
    let power = 10_f64.powf(least.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
    steps.into_iter().find(|&step| step >= least).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_any_size_are_short() {
        let numbers = [0.0, 0.1 + 0.2, 999.9, 1234.0, 2.5e7, 1.234e-7, 1e300];
        assert_eq!(numbers.map(brief), ["0", "0.3", "1k", "1.23k", "25M", "1.23e-7", "1e300"]);
        assert_eq!([0.0, 5.0, 7.0, 100.0, 260.0].map(step), [1.0, 1.0, 2.0, 20.0, 100.0]);
        assert_eq!([0.25, 7200.0].map(duration), ["250 ms", "120 min"]);
    }
}
