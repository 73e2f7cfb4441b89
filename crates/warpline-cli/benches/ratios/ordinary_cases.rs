//! The `ordinary` cases, for which this executable starts itself as a model's own binary.

use std::error::Error;
use std::{env, io};

use warpline::Engine;

use crate::cases::Case;
use crate::ordinary;
use crate::side::{Figures, Side};

#[derive(clap::Args)]
#[command(next_help_heading = "One run of an ordinary model")]
pub struct OneRun {
    /// Only run this model, and print its statistics and results as JSON
    #[arg(long, value_name = "MODEL", value_parser = ordinary::NAMES, conflicts_with = "prefixes")]
    pub ordinary: Option<String>,
    /// Its engine
    #[arg(long, value_enum, default_value_t, requires = "ordinary")]
    engine: Engine,
    /// Its threads
    #[arg(long, value_name = "N", default_value_t = 2, requires = "ordinary")]
    threads: usize,
}

impl OneRun {
    pub fn run(&self, name: &str) -> Result<(), Box<dyn Error>> {
        let outcome = ordinary::run(name, self.engine, self.threads)?;
        let mut figures = serde_json::to_value(&outcome.statistics)?;
        figures["committed_events"] = outcome.committed_events.into();
        let results = outcome.results.iter().map(|(name, value)| (name, value.to_string()));
        figures["results"] = results.collect();
        println!("{figures}");
        Ok(())
    }
}

/// Default options on two threads, against the sequential engine.
pub fn cases() -> io::Result<[Case; ordinary::NAMES.len()]> {
    let program = env::current_exe()?.display().to_string();
    Ok(ordinary::NAMES.map(|name| {
        let side =
            |flags| Side::new(&program, &format!("--ordinary {name} {flags}"), Figures::Json);
        let sequential = side("--engine sequential --threads 1");
        Case::new(format!("ordinary/{name}"), side("--threads 2"), sequential)
    }))
}
