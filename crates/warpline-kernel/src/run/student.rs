//! Student's t distribution, for whole degrees of freedom.

use std::f64::consts::FRAC_PI_2;

/// Beyond this, the critical value changes by less than one part in 50,000.
const MOST_DEGREES: usize = 1 << 16;

/// The t for which |T| < t has a probability of 95%. `degrees` must be at least 1.
pub(super) fn critical_value(degrees: usize) -> f64 {
    let degrees = degrees.min(MOST_DEGREES);
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..f64::MANTISSA_DIGITS {
        let angle = f64::midpoint(low, high);
        *if coverage(angle, degrees) < 0.95 { &mut low } else { &mut high } = angle;
    }
    (degrees as f64).sqrt() * low.tan()
}

/// The probability of |T| < √`degrees` tan `angle`, which is a finite series in the cosine.
fn coverage(angle: f64, degrees: usize) -> f64 {
    let ((sine, cosine), is_odd) = (angle.sin_cos(), degrees % 2 == 1);
    let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
    for power in (degrees % 2..degrees - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}

#[cfg(test)]
mod tests {
    #[test]
    fn critical_values_match_the_tables() {
        let table =
            [(1, 12.7062), (2, 4.3027), (3, 3.1824), (9, 2.2622), (30, 2.0423), (1 << 20, 1.96)];
        for (degrees, expected) in table {
            let found = super::critical_value(degrees);
            assert!((found - expected).abs() < 1e-4, "{degrees}: {found}");
        }
    }
}
