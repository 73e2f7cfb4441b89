//! The summary and the JSON of `--replications`.

use std::time::Duration;

use indicatif::HumanBytes;
use serde_json::{Map, Value as Json, json};
use warpline_kernel::{Estimate, Replication, Replications};

use crate::outcome::RunInfo;
use crate::statistics::{self, pretty};
use crate::summary::{self, counted};
use crate::text::printable;

pub(crate) struct ReplicationsOutcome {
    pub(crate) replications: Replications,
    /// How many were asked for.
    pub(crate) count: usize,
    pub(crate) threads: usize,
    pub(crate) wall_time: Duration,
    pub(crate) peak_memory_bytes: u64,
}

impl ReplicationsOutcome {
    fn committed_events(&self) -> u64 {
        self.replications.runs.iter().map(|run| run.committed_events).sum()
    }

    pub(crate) fn summary(&self, info: &RunInfo) -> String {
        let runs = &self.replications.runs;
        let mut heading = counted(self.count as u64, "replication");
        heading = match runs.len() {
            finished if finished == self.count => format!("Finished {heading}"),
            finished => format!("Interrupted after {finished} of {heading}"),
        };
        let seeds = match &runs[..] {
            [first, .., last] => format!("seeds {} to {}", first.seed, last.seed),
            _ => format!("seed {}", info.seed),
        };
        let threads = counted(self.threads as u64, "thread");
        let mut rows = vec![
            ("runs".into(), format!("{threads}, {}, {seeds}", counted(info.lps.into(), "LP"))),
            ("committed".into(), summary::throughput(self.committed_events(), self.wall_time)),
            ("wall time".into(), format!("{:.3} s", self.wall_time.as_secs_f64())),
            ("peak memory".into(), HumanBytes(self.peak_memory_bytes).to_string()),
        ];
        let estimates = self.replications.estimates();
        if !estimates.is_empty() {
            rows.push(("results".into(), "mean ± half of the 95% confidence interval".into()));
        }
        let row = |(name, estimate)| (printable(name), interval(estimate, runs.len()));
        rows.extend(estimates.into_iter().map(row));
        summary::table(heading, &rows)
    }

    pub(crate) fn json(&self, info: &RunInfo) -> String {
        let estimate = |(name, Estimate { count, mean, half_width, .. }): (&str, _)| {
            (name.to_owned(), json!({ "mean": mean, "half_width": half_width, "count": count }))
        };
        let runs = &self.replications.runs;
        let mut fields = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "engine": info.engine,
            "seed": info.seed,
            "lps": info.lps,
            "interrupted": runs.len() < self.count,
            "committed_events": self.committed_events(),
            "threads": self.threads,
            "wall_seconds": self.wall_time.as_secs_f64(),
            "peak_memory_bytes": self.peak_memory_bytes,
            "estimates": Map::from_iter(self.replications.estimates().into_iter().map(estimate)),
            "replications": Vec::from_iter(runs.iter().map(replication)),
        });
        for (name, merged) in self.replications.histograms() {
            let (name, merged) = statistics::histogram((name, &merged));
            fields["histograms"][name] = merged;
        }
        pretty(&fields)
    }
}

fn replication(run: &Replication) -> Json {
    let mut fields = json!({
        "seed": run.seed,
        "stop_reason": run.stop_reason.to_string(),
        "end_time": statistics::time(run.end_time),
        "committed_events": run.committed_events,
        "results": statistics::results(&run.results),
    });
    if let Some(digest) = run.digest {
        fields["digest"] = digest.to_string().into();
    }
    fields
}

fn interval(Estimate { count, mean, half_width, .. }: Estimate, runs: usize) -> String {
    let mean = summary::rounded(mean, 7);
    let figure = match count {
        0 => return "never a finite number".into(),
        1 => format!("{mean}, with no interval"),
        _ => format!("{mean} ± {}", summary::rounded(half_width, 3)),
    };
    if count < runs { format!("{figure} (from {count} of {runs} runs)") } else { figure }
}
