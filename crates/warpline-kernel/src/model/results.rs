//! The named results that a model records at the end of a run.

use std::fmt;

use super::stats::{Histogram, LevelSummary, Tally};

/// Named values from [`Model::finish`](crate::Model::finish), in the order of recording.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Results(Vec<(String, Value)>);

impl Results {
    /// Sets the value of `name`, in place of any earlier one.
    pub fn record(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        let (name, value) = (name.into(), value.into());
        match self.0.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 = value,
            None => self.0.push((name, value)),
        }
    }

    /// Records `{name}_count`, `_mean`, `_std_dev`, `_min` and `_max`, but none that has too few numbers.
    pub fn record_tally(&mut self, name: &str, tally: &Tally) {
        self.record(format!("{name}_count"), tally.count());
        self.record_figures(name, &[("mean", tally.mean()), ("std_dev", tally.std_dev())]);
        self.record_figures(name, &[("min", tally.min()), ("max", tally.max())]);
    }

    /// Records `{name}_mean`, `_min` and `_max`, but no mean if no time has passed.
    pub fn record_level(&mut self, name: &str, level: &LevelSummary) {
        let figures = [("mean", level.mean()), ("min", level.min()), ("max", level.max())];
        self.record_figures(name, &figures);
    }

    /// Records the histogram itself as `name`, and `{name}_count`. Unless it is empty, also records
    /// `{name}_mean`, `_min`, `_p50`, `_p90`, `_p99` and `_max`.
    pub fn record_histogram(&mut self, name: &str, histogram: &Histogram) {
        self.record(name, histogram.clone());
        self.record(format!("{name}_count"), histogram.count());
        self.record_figures(name, &[("mean", histogram.mean())]);
        let shares = [("min", 0.0), ("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("max", 1.0)];
        self.record_figures(name, &shares.map(|(label, share)| (label, histogram.quantile(share))));
    }

    fn record_figures(&mut self, name: &str, figures: &[(&str, Option<f64>)]) {
        for &(label, figure) in figures {
            figure.into_iter().for_each(|figure| self.record(format!("{name}_{label}"), figure));
        }
    }

    /// The value of `name`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find_map(|(other, value)| (other == name).then_some(value))
    }

    /// The value of `name`, if it is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        match *self.get(name)? {
            Value::Integer(value) => Some(value as f64),
            Value::Real(value) => Some(value),
            _ => None,
        }
    }

    /// The values that are histograms, with their names.
    pub fn histograms(&self) -> impl Iterator<Item = (&str, &Histogram)> {
        self.iter().filter_map(|(name, value)| match value {
            Value::Histogram(histogram) => Some((name, histogram)),
            _ => None,
        })
    }

    /// All names and values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// One result.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// Any integer of up to 64 bits.
    Integer(i128),
    /// A float.
    Real(f64),
    /// Yes or no.
    Bool(bool),
    /// Text.
    Text(String),
    /// A distribution, which the report page plots.
    Histogram(Histogram),
}

macro_rules! convert {
    ($variant:ident($value:ident => $converted:expr) from $($source:ty),+) => {$(
        impl From<$source> for Value {
            fn from($value: $source) -> Self {
                Self::$variant($converted)
            }
        }
    )+};
}

convert!(Integer(value => value as i128) from u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
convert!(Real(value => value.into()) from f32);
convert!(Real(value => value) from f64);
convert!(Bool(value => value) from bool);
convert!(Text(value => value.into()) from &str);
convert!(Text(value => value) from String);
convert!(Histogram(value => value) from Histogram);

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
            Self::Histogram(value) => value.fmt(f),
        }
    }
}
