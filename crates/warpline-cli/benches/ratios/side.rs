//! A command to time, and what it says about its run.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{fmt, fs};

use serde_json::{Value, json};

pub const WARPLINE: &str = env!("CARGO_BIN_EXE_warpline");
const STATISTICS: &str = "statistics.json";

#[derive(Clone, PartialEq)]
pub struct Side {
    words: Vec<String>,
    figures: Figures,
}

/// Where a command leaves its figures.
#[derive(Clone, Copy, PartialEq)]
pub enum Figures {
    None,
    /// In the file of `--stats`.
    File,
    /// The same, and the time is the run's own, without the start of the process.
    FileWithTime,
    /// It prints some of the same fields.
    Json,
    /// It prints the number of events.
    Count,
    /// It prints ROSS's table. Only the event loop counts, so a short run is as good as a long one.
    Ross,
}

pub struct Run {
    pub seconds: f64,
    statistics: Value,
}

impl Run {
    /// A field of `--stats`, or NaN.
    pub fn figure(&self, name: &str) -> f64 {
        self.statistics[name].as_f64().unwrap_or(f64::NAN)
    }
}

impl Side {
    pub fn new(program: impl Into<String>, flags: &str, figures: Figures) -> Self {
        let flags = flags.split_whitespace().map(String::from);
        Self { words: [program.into()].into_iter().chain(flags).collect(), figures }
    }

    /// `flags` follow `warpline run`.
    pub fn warpline(flags: &str) -> Self {
        Self::new(WARPLINE, &format!("run {flags} --quiet --stats {STATISTICS}"), Figures::File)
    }

    /// The same as the last words of another command, such as `mpirun -np 2`.
    pub fn under(mut self, launcher: &str) -> Self {
        self.words.splice(..0, launcher.split_whitespace().map(String::from));
        self
    }

    pub fn timed_by_itself(self) -> Self {
        Self { figures: Figures::FileWithTime, ..self }
    }

    pub fn runs(&self, program: &str) -> bool {
        self.words.iter().any(|word| word == program)
    }

    /// Leaves `folder` empty, since emptying an old output file is no part of the next run.
    pub fn run(&self, folder: &Path) -> Result<Run, Box<dyn Error>> {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).current_dir(folder);
        if matches!(self.figures, Figures::None | Figures::File | Figures::FileWithTime) {
            command.stdout(Stdio::null());
        }
        let start = Instant::now();
        let output = command.output().map_err(|error| format!("cannot run {self}: {error}"))?;
        let seconds = start.elapsed().as_secs_f64();
        let run = if output.status.success() {
            self.read(&String::from_utf8_lossy(&output.stdout), folder, seconds)
        } else {
            Err(format!("{}\n{}", output.status, String::from_utf8_lossy(&output.stderr)).into())
        };
        fs::remove_dir_all(folder).and_then(|()| fs::create_dir(folder))?;
        Ok(run.map_err(|error| format!("{self}: {error}"))?)
    }

    fn read(&self, printed: &str, folder: &Path, mut seconds: f64) -> Result<Run, Box<dyn Error>> {
        let statistics = match self.figures {
            Figures::None => Value::Null,
            Figures::File => serde_json::from_slice(&fs::read(folder.join(STATISTICS))?)?,
            Figures::FileWithTime => {
                let all: Value = serde_json::from_slice(&fs::read(folder.join(STATISTICS))?)?;
                seconds = all["wall_seconds"].as_f64().ok_or("it gave no time")?;
                all
            }
            Figures::Json => serde_json::from_str(printed)?,
            Figures::Count => json!({"committed_events": printed.trim().parse::<u64>()?}),
            Figures::Ross => {
                seconds = number_after("Running Time =", printed)?;
                json!({"committed_events": number_after("Net Events Processed", printed)?})
            }
        };
        Ok(Run { seconds, statistics })
    }
}

fn number_after(label: &str, text: &str) -> Result<f64, String> {
    let word = text.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next());
    word.and_then(|word| word.parse().ok()).ok_or(format!("it printed no {label:?}"))
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words.join(" "))
    }
}
