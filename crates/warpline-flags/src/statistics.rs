//! The JSON of `--stats`.

use serde::Serialize;
use serde_json::{Map, Number, Value as Json, json};
use warpline_kernel::stats::Histogram;
use warpline_kernel::{CriticalPath, Results, Statistics, Timestamp, Value};

use crate::outcome::{Outcome, RunInfo, speedups};

#[derive(Serialize)]
struct Fields<'a> {
    version: &'static str,
    #[serde(flatten)]
    info: &'a RunInfo,
    stop_reason: String,
    end_time: Json,
    committed_events: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<String>,
    #[serde(flatten)]
    statistics: &'a Statistics,
    efficiency: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    critical_path: Option<Json>,
    results: Map<String, Json>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    histograms: Map<String, Json>,
}

pub(crate) fn json(outcome: &Outcome, info: &RunInfo) -> String {
    pretty(&Fields {
        version: env!("CARGO_PKG_VERSION"),
        info,
        stop_reason: outcome.stop_reason.to_string(),
        end_time: time(outcome.end_time),
        committed_events: outcome.committed_events,
        digest: outcome.digest.map(|digest| digest.to_string()),
        statistics: &outcome.statistics,
        efficiency: outcome.statistics.efficiency(),
        critical_path: outcome.critical_path.as_ref().map(critical_path),
        results: results(&outcome.results),
        histograms: outcome.results.histograms().map(histogram).collect(),
    })
}

pub(crate) fn pretty(fields: &impl Serialize) -> String {
    serde_json::to_string_pretty(fields).expect("every key is text") + "\n"
}

pub(crate) fn time(time: Timestamp) -> Json {
    match time {
        Timestamp::Real(time) => time.into(),
        Timestamp::Ticks(ticks) => ticks.into(),
        other => other.as_f64().into(),
    }
}

fn critical_path(path: &CriticalPath) -> Json {
    let entry = |(cores, speedup): (usize, f64)| (cores.to_string(), speedup.into());
    let speedup: Map<_, _> = speedups(path).map(entry).collect();
    json!({ "length": path.length(), "parallelism": path.parallelism(), "speedup": speedup })
}

/// Histograms have a field of their own, so that each of these is a plain value.
pub(crate) fn results(results: &Results) -> Map<String, Json> {
    let plain = results.iter().filter(|(_, value)| !matches!(value, Value::Histogram(_)));
    plain.map(|(name, value)| (name.into(), result(value))).collect()
}

pub(crate) fn histogram((name, histogram): (&str, &Histogram)) -> (String, Json) {
    let bins = Vec::from_iter(histogram.bins().map(|bin| json!([bin.low, bin.high, bin.count])));
    (name.into(), json!({ "count": histogram.count(), "mean": histogram.mean(), "bins": bins }))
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
        other => other.to_string().into(),
    }
}
