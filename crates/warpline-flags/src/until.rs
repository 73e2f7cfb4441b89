//! The value of `--until`, which is read before the model's kind of time is known.

use std::str::FromStr;

use warpline_kernel::Timestamp;

#[derive(Clone, Debug)]
pub(crate) struct Until {
    text: String,
    real: f64,
}

impl FromStr for Until {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let real: f64 = text.parse().unwrap_or(f64::NAN);
        if real.is_nan() || real.is_sign_negative() {
            return Err("expected a time of 0 or more, such as 250, 1e6 or inf");
        }
        if real.is_infinite() && text.contains(|letter: char| letter.is_ascii_digit()) {
            return Err("the time is too large; `inf` sets no limit");
        }
        Ok(Self { text: text.into(), real })
    }
}

impl Until {
    /// The time for a model that does or does not count ticks.
    pub(crate) fn time(&self, counts_ticks: bool) -> Result<Timestamp, String> {
        if counts_ticks {
            self.ticks().map(Timestamp::Ticks)
        } else {
            Ok(Timestamp::Real(self.real))
        }
    }

    fn ticks(&self) -> Result<u64, String> {
        if self.real.is_infinite() {
            return Ok(u64::MAX);
        }
        exact_ticks(&self.text).ok_or_else(|| {
            let rule = format!("a whole number up to {}, as the model counts ticks", u64::MAX);
            format!("--until must be {rule}, not {}", self.text)
        })
    }
}

/// Reads a decimal number without going through a float, which would round it above 2^53.
fn exact_ticks(text: &str) -> Option<u64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole.trim_start_matches('+'), fraction].concat();
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some(0);
    }
    let shift = (digits.len() - significant.len()) as i64 - fraction.len() as i64;
    let zeros = u32::try_from(exponent.parse::<i64>().ok()?.checked_add(shift)?).ok()?;
    significant.parse::<u64>().ok()?.checked_mul(10_u64.checked_pow(zeros)?)
}

#[cfg(test)]
mod tests {
    use super::Until;

    #[test]
    fn ticks_are_exact_or_refused() {
        let ticks = |text: &str| text.parse::<Until>().unwrap().ticks().ok();
        assert_eq!(ticks("9007199254740993"), Some((1 << 53) + 1));
        assert_eq!(ticks("9.007199254740993e15"), Some((1 << 53) + 1));
        assert_eq!(ticks("1e6"), Some(1_000_000));
        assert_eq!(ticks("+2500E-2"), Some(25));
        assert_eq!(ticks("0.0"), Some(0));
        assert_eq!(ticks("inf"), Some(u64::MAX));
        for inexact in ["1.5", "1e-1", "1e20", "18446744073709551616", "1.00000000000000000001"] {
            assert_eq!(ticks(inexact), None, "{inexact}");
        }
    }
}
