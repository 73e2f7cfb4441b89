//! The JSON of `--stats`.

use serde::Serialize;
use serde_json::{Map, Number, Value as Json};

use crate::{Model, Report, Statistics, Timestamp, Value};

/// What a report does not say about its run.
#[derive(Serialize)]
pub(super) struct Setup<'a> {
    pub(super) engine: &'a str,
    pub(super) seed: u64,
    pub(super) lps: u32,
}

#[derive(Serialize)]
struct Fields<'a> {
    version: &'static str,
    #[serde(flatten)]
    setup: &'a Setup<'a>,
    stop_reason: String,
    end_time: Json,
    committed_events: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<String>,
    #[serde(flatten)]
    statistics: &'a Statistics,
    efficiency: f64,
    results: Map<String, Json>,
}

pub(super) fn json<M: Model>(report: &Report<M>, setup: &Setup<'_>) -> String {
    let fields = Fields {
        version: env!("CARGO_PKG_VERSION"),
        setup,
        stop_reason: report.stop_reason.to_string(),
        end_time: match report.end_time.into() {
            Timestamp::Real(time) => time.into(),
            Timestamp::Ticks(ticks) => ticks.into(),
        },
        committed_events: report.committed_events,
        digest: report.digest.map(|digest| digest.to_string()),
        statistics: &report.statistics,
        efficiency: report.statistics.efficiency(),
        results: report.results.iter().map(|(name, value)| (name.into(), result(value))).collect(),
    };
    serde_json::to_string_pretty(&fields).expect("every key is text") + "\n"
}

/// JSON has no NaN and no infinity, so those become `null`.
fn result(value: &Value) -> Json {
    match value {
        Value::Integer(value) => {
            Number::from_i128(*value).map_or_else(|| value.to_string().into(), Json::Number)
        }
        Value::Real(value) => (*value).into(),
        Value::Bool(value) => (*value).into(),
        Value::Text(value) => value.as_str().into(),
    }
}

/// For `#[serde(with)]`: a duration as a number of seconds.
pub(crate) mod seconds {
    use std::time::Duration;

    use serde::Serializer;

    pub(crate) fn serialize<S: Serializer>(time: &Duration, into: S) -> Result<S::Ok, S::Error> {
        into.serialize_f64(time.as_secs_f64())
    }
}
