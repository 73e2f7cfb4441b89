//! The benchmarks of docs/performance.md: ratios of whole processes, run in alternation.
//!
//! `cargo bench --bench ratios -- --help` says how to choose among them.

mod builds;
mod cases;
mod extra_costs;
mod many_cores;
mod measure;
mod ordinary;
mod ordinary_cases;
mod peers;
mod plot;
mod probes;
mod side;

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use cases::Case;
use measure::Heat;
use ordinary_cases::OneRun;
use peers::{CModels, Peers};
use side::{Figures, Side};

/// Runs two commands in turn, and prints the median ratio of their speeds
#[derive(Parser)]
struct Arguments {
    /// Run the cases whose names start with one of these, such as `phold` or `phold/wide`
    prefixes: Vec<String>,
    /// The pairs of runs in each case
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    pairs: u16,
    /// A command, such as a peer's ready-built binary and its flags, to be every case's baseline
    #[arg(long, value_name = "COMMAND")]
    versus: Option<String>,
    /// Another checkout of Warpline, whose build times the `build` cases compare with this one's
    #[arg(long, value_name = "FOLDER", value_parser = builds::checkout)]
    baseline: Option<PathBuf>,
    /// Draw the `peers` cases in this SVG file
    #[arg(long, value_name = "FILE", requires = "bare", conflicts_with_all = ["list", "versus"])]
    plot: Option<PathBuf>,
    /// Show the cases' commands, and run nothing
    #[arg(long)]
    list: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
    #[command(flatten)]
    peers: Peers,
    #[command(flatten)]
    one_run: OneRun,
}

fn main() -> ExitCode {
    let outcome = run(&Arguments::parse());
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(1, |()| 0).into()
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let Arguments { prefixes, peers, one_run, .. } = arguments;
    if let Some(name) = &one_run.ordinary {
        return one_run.run(name);
    }
    if arguments.baseline.is_none() && prefixes.iter().any(|prefix| prefix.starts_with("build")) {
        return Err("the `build` cases need --baseline, with a checkout to compare with".into());
    }
    let folder = tempfile::tempdir()?;
    let models = CModels::new(folder.path());
    let mut cases = cases::all(peers);
    cases.extend(peers.cases(&models));
    cases.extend(ordinary_cases::cases()?);
    let others = probes::ALL.map(|probe| probe.0).into_iter().chain(builds::ALL.map(|it| it.0));
    let names = || cases.iter().map(|case| &*case.name).chain(others.clone());
    if let Some(odd) = prefixes.iter().find(|&prefix| !names().any(|it| it.starts_with(prefix))) {
        return Err(format!("no case starts with {odd:?}; see --list, and --help").into());
    }
    let is_chosen =
        |name: &str| prefixes.is_empty() || prefixes.iter().any(|prefix| name.starts_with(prefix));
    cases.retain(|case| is_chosen(&case.name));
    if let Some(command) = &arguments.versus {
        let (program, flags) = command.split_once(' ').unwrap_or((command, ""));
        for case in &mut cases {
            (case.baseline, case.is_per_event) = (Side::new(program, flags, Figures::None), false);
        }
    }
    let probes = probes::ALL.into_iter().filter(|probe| is_chosen(probe.0));
    let builds = builds::ALL.into_iter().filter(|build| is_chosen(build.0));
    if arguments.list {
        for case in &cases {
            println!("{}\n    {}\n    against {}", case.name, case.subject, case.baseline);
        }
        probes.for_each(|(name, _)| println!("{name}"));
        builds.for_each(|(name, _)| println!("{name}\n    against the checkout of --baseline"));
        return Ok(());
    }

    models.build(&cases)?;
    let ratios = compare(&cases, arguments.pairs)?;
    for (name, measure) in probes {
        println!("{name:<36} {}", measure(arguments.pairs)?);
    }
    if let Some(baseline) = &arguments.baseline {
        for (name, measure) in builds {
            println!("{name:<36} {}", measure(baseline, arguments.pairs)?);
        }
    }
    if let Some(path) = &arguments.plot {
        let written = fs::write(path, plot::svg(&ratios));
        written.map_err(|error| format!("cannot write {path:?}: {error}"))?;
    }
    if ratios.len() < cases.len() { Err("some cases failed".into()) } else { Ok(()) }
}

/// Prints a line for each case, and returns the ratios of those that did not fail.
fn compare(cases: &[Case], pairs: u16) -> Result<BTreeMap<String, f64>, Box<dyn Error>> {
    let mut ratios = BTreeMap::new();
    for cases in cases.chunk_by(|one, next| one.heat == next.heat) {
        let heat = Heat::run(cases, pairs)?;
        for case in cases {
            match heat.compare(case) {
                Ok(comparison) => {
                    println!("{:<36} {comparison}", case.name);
                    ratios.insert(case.name.clone(), comparison.ratio());
                }
                Err(problem) => println!("{:<36} failed: {problem}", case.name),
            }
        }
    }
    Ok(ratios)
}
