//! Timing pairs of processes.

use std::error::Error;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;

use crate::cases::{Case, Side};

pub struct Runner {
    /// The commands' working directory.
    folder: TempDir,
}

struct Run {
    seconds: f64,
    /// Null for a command other than `warpline`.
    statistics: Value,
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

impl Runner {
    pub fn new() -> Result<Self, Box<dyn Error>> {
        Ok(Self { folder: tempfile::tempdir()? })
    }

    /// One line of the table: the subject's speed over the baseline's, then the subject's own figures.
    pub fn compare(&self, case: &Case, pairs: u16) -> Result<String, Box<dyn Error>> {
        let pair = |_| Ok((self.run(&case.baseline)?, self.run(&case.subject)?));
        let pairs: Vec<(Run, Run)> = (0..pairs).map(pair).collect::<Result<_, Box<dyn Error>>>()?;
        let ratios = || pairs.iter().map(|(baseline, subject)| baseline.seconds / subject.seconds);
        let (least, most) = (ratios().fold(f64::MAX, f64::min), ratios().fold(0.0, f64::max));
        let field = |run: &Run, name: &str| run.statistics[name].as_f64().unwrap_or(f64::NAN);
        let of_subject = |name: &str| median(pairs.iter().map(|pair| field(&pair.1, name)));
        let memory = of_subject("peak_memory_bytes");
        let baseline_memory = median(pairs.iter().map(|pair| field(&pair.0, "peak_memory_bytes")));
        let growth = if baseline_memory.is_nan() {
            String::new()
        } else {
            format!(" ({:.2}x)", memory / baseline_memory)
        };
        Ok(format!(
            "{:5.2}x ({least:.2} to {most:.2})  {:5.2} s  {:4.1}% undone  {:3.0}% solo  {:.0} MiB{growth}",
            median(ratios()),
            median(pairs.iter().map(|pair| pair.1.seconds)),
            100.0 * of_subject("rolled_back_events") / of_subject("processed_events"),
            100.0 * of_subject("solo_events") / of_subject("committed_events"),
            memory / f64::from(1 << 20),
        ))
    }

    fn run(&self, side: &Side) -> Result<Run, Box<dyn Error>> {
        let statistics = self.folder.path().join("statistics.json");
        let mut command = match side {
            Side::Warpline(_) => Command::new(env!("CARGO_BIN_EXE_warpline")),
            Side::Other(words) => Command::new(words.first().ok_or("the command is empty")?),
        };
        match side {
            Side::Warpline(flags) => command
                .arg("run")
                .args(flags.split_whitespace())
                .args(["--quiet", "--stats"])
                .arg(&statistics),
            Side::Other(words) => command.args(&words[1..]),
        };
        let start = Instant::now();
        let status = command.current_dir(&self.folder).stdout(Stdio::null()).status();
        let seconds = start.elapsed().as_secs_f64();
        if !status.map_err(|error| format!("cannot run {side}: {error}"))?.success() {
            return Err(format!("{side} failed").into());
        }
        let is_ours = matches!(side, Side::Warpline(_));
        let statistics =
            if is_ours { serde_json::from_slice(&fs::read(&statistics)?)? } else { Value::Null };
        // Emptying an old output file is no part of the next run.
        fs::read_dir(&self.folder)?.try_for_each(|file| fs::remove_file(file?.path()))?;
        Ok(Run { seconds, statistics })
    }
}
