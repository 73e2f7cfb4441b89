//! The benchmarks of docs/performance.md: ratios of whole processes, run in alternation.
//!
//! `cargo bench --bench ratios -- --help` says how to choose among them.

mod cases;
mod measure;
mod probes;

use std::error::Error;
use std::path::PathBuf;

use clap::Parser;

use cases::{Case, Side};
use measure::Runner;

/// Runs two commands in turn, and prints the median ratio of the pairs
#[derive(Parser)]
struct Arguments {
    /// Run the cases whose names start with one of these, such as `phold` or `phold/wide`
    prefixes: Vec<String>,
    /// The pairs of runs in each case
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    pairs: u16,
    /// A ready-built bare PHOLD loop. Without it, the sequential engine takes its place
    #[arg(long, value_name = "PATH")]
    bare: Option<PathBuf>,
    /// A command, such as a peer's ready-built binary and its flags, to be every case's baseline
    #[arg(long, value_name = "COMMAND")]
    versus: Option<String>,
    /// Show the cases' commands, and run nothing
    #[arg(long)]
    list: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse();
    let is_chosen = |name: &str| {
        arguments.prefixes.is_empty()
            || arguments.prefixes.iter().any(|prefix| name.starts_with(prefix))
    };
    let mut cases: Vec<Case> = cases::all(arguments.bare.as_deref());
    cases.retain(|case| is_chosen(&case.name));
    if cases.is_empty() && !probes::ALL.iter().any(|probe| is_chosen(probe.0)) {
        return Err("no case has such a name; see --list".into());
    }
    let runner = Runner::new()?;
    for mut case in cases {
        if let Some(command) = &arguments.versus {
            case.baseline = Side::Other(command.split_whitespace().map(String::from).collect());
        }
        if arguments.list {
            println!("{}\n    {}\n    against {}", case.name, case.subject, case.baseline);
        } else {
            println!("{:<36} {}", case.name, runner.compare(&case, arguments.pairs)?);
        }
    }
    for (name, measure) in probes::ALL.into_iter().filter(|probe| is_chosen(probe.0)) {
        println!(
            "{name:<36} {}",
            if arguments.list { String::new() } else { measure(arguments.pairs)? }
        );
    }
    Ok(())
}
