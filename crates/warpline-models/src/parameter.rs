//! Refusing parameters that make no sense.

use std::fmt::Display;
use std::ops::RangeInclusive;

use warpline::topology::TopologyError;

/// Why a model cannot be built from its parameters. The message names the flag at fault.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterError {
    /// A parameter outside its range.
    #[error("--{flag} must be {rule}, not {value}")]
    #[non_exhaustive]
    OutOfRange {
        /// The flag, without its dashes.
        flag: &'static str,
        /// What is allowed.
        rule: String,
        /// What was given.
        value: String,
    },

    /// A topology could not be made, or a node could not be found in it.
    #[error("--{flag}: {error}")]
    #[non_exhaustive]
    Topology {
        /// The flag, without its dashes.
        flag: &'static str,
        /// The cause.
        error: TopologyError,
    },

    /// A parameter that is valid in itself, but that the model cannot work with.
    #[error("--{flag}: {problem}")]
    #[non_exhaustive]
    Unusable {
        /// The flag, without its dashes.
        flag: &'static str,
        /// The cause.
        problem: String,
    },
}

/// Returns an error that quotes `flag`, `rule` and `value`, unless `holds` is true.
pub(crate) fn require(
    flag: &'static str,
    value: impl Display,
    rule: impl Display,
    holds: bool,
) -> Result<(), ParameterError> {
    if holds {
        return Ok(());
    }
    Err(ParameterError::OutOfRange { flag, rule: rule.to_string(), value: value.to_string() })
}

pub(crate) fn require_probability(flag: &'static str, value: f64) -> Result<(), ParameterError> {
    require(flag, value, "from 0 to 1", (0.0..=1.0).contains(&value))
}

pub(crate) fn require_positive(flag: &'static str, value: f64) -> Result<(), ParameterError> {
    require(flag, value, "finite and above 0", value.is_finite() && value > 0.0)
}

/// Refuses a value outside `range`. The models bound times and rates this way, so that their sums
/// and quotients neither overflow nor round to 0.
pub(crate) fn require_within(
    flag: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<(), ParameterError> {
    let rule = format!("from {:?} to {:?}", range.start(), range.end());
    // Unlike `Display`, `Debug` does not spell out the zeros of 1e300.
    require(flag, format!("{value:?}"), rule, range.contains(&value))
}

pub(crate) fn require_count(
    flag: &'static str,
    value: u32,
    most: u32,
) -> Result<(), ParameterError> {
    require(flag, value, format!("from 1 to {most}"), (1..=most).contains(&value))
}

/// Returns the parameters of an empty command line, so that each default is written only once.
pub(crate) fn defaults<T: clap::Args>() -> T {
    let matches = T::augment_args(clap::Command::new("defaults")).get_matches_from(["defaults"]);
    T::from_arg_matches(&matches).expect("every parameter has a default")
}

/// Returns the name that `choice` has on the command line.
pub(crate) fn spelling(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
