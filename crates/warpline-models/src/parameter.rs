//! Refusing parameters that make no sense.

use std::fmt::Display;

/// A parameter outside its range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("--{flag} must be {rule}, not {value}")]
pub struct ParameterError {
    flag: &'static str,
    rule: String,
    value: String,
}

/// Refuses `value` unless the `rule` for it `holds`.
pub(crate) fn require(
    flag: &'static str,
    value: impl Display,
    rule: impl Display,
    holds: bool,
) -> Result<(), ParameterError> {
    if holds {
        return Ok(());
    }
    Err(ParameterError { flag, rule: rule.to_string(), value: value.to_string() })
}

pub(crate) fn require_probability(flag: &'static str, value: f64) -> Result<(), ParameterError> {
    require(flag, value, "from 0 to 1", (0.0..=1.0).contains(&value))
}

pub(crate) fn require_positive(flag: &'static str, value: f64) -> Result<(), ParameterError> {
    require(flag, value, "finite and above 0", value.is_finite() && value > 0.0)
}

/// The parameters that no flags give.
pub(crate) fn defaults<T: clap::Args>() -> T {
    let matches = T::augment_args(clap::Command::new("defaults")).get_matches_from(["defaults"]);
    T::from_arg_matches(&matches).expect("every parameter has a default")
}
