//! The cases that need other programs: the bare loop, other simulators, a C compiler or MPI.

use std::error::Error;
use std::path::{self, Path};
use std::process::Command;

use crate::cases::{Case, TWO, WORKLOADS, phold};
use crate::side::{Figures, Side, WARPLINE};

/// ROSS runs this share of each workload's simulated time, but a few mean delays at least.
const ROSS_SHARE: f64 = 0.125;
/// ROOT-Sim sometimes hangs. Its case then fails.
const TIME_LIMIT: &str = "timeout -s KILL 60";

#[derive(clap::Args)]
#[command(next_help_heading = "Ready-built programs")]
pub struct Peers {
    /// A bare PHOLD loop, for `peers`. Without it, `phold` is against the sequential engine
    #[arg(long, value_name = "PATH", value_parser = program)]
    bare: Option<String>,
    /// This folder's phold.c, linked with ROOT-Sim 3
    #[arg(long, value_name = "PATH", value_parser = program)]
    root_sim: Option<String>,
    /// ROOT-Sim 3's parallel correctness test, from `warpline cc` and then linked with ROOT-Sim
    #[arg(long, num_args = 2, value_names = ["OURS", "THEIRS"], value_parser = program)]
    correctness: Vec<String>,
    /// ROSS's own phold
    #[arg(long, value_name = "PATH", value_parser = program, requires = "mpirun")]
    ross: Option<String>,
    /// MPI's launcher and its flags, for ROSS and for `cluster`, which needs `--features mpi` too
    #[arg(long, value_name = "COMMAND")]
    mpirun: Option<String>,
}

/// The commands run in another directory.
fn program(path: &str) -> Result<String, String> {
    let file = path::absolute(path).ok().filter(|path| path.is_file());
    Ok(file.ok_or("there is no such file")?.display().to_string())
}

fn words(values: [f64; 7]) -> String {
    values.map(|value| value.to_string()).join(" ")
}

/// phold.c on Warpline, without and with `--cross-state`.
pub struct CModels([String; 2]);

impl CModels {
    pub fn new(folder: &Path) -> Self {
        Self(["phold", "phold-cross-state"].map(|name| folder.join(name).display().to_string()))
    }

    /// Builds those that the cases run.
    pub fn build(&self, cases: &[Case]) -> Result<(), Box<dyn Error>> {
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/ratios/phold.c");
        for (program, flag) in self.0.iter().zip([None, Some("--cross-state")]) {
            let mut sides = cases.iter().flat_map(|case| [&case.subject, &case.baseline]);
            let mut compiler = Command::new(WARPLINE);
            compiler.args(["cc", "-O3", source, "-o", program]).args(flag);
            if sides.any(|side| side.runs(program)) && !compiler.status()?.success() {
                return Err(format!("cannot compile {source}").into());
            }
        }
        Ok(())
    }
}

impl Peers {
    pub fn bare(&self, values: [f64; 7]) -> Option<Side> {
        Some(Side::new(self.bare.as_ref()?, &format!("bare {}", words(values)), Figures::Count))
    }

    pub fn cases(&self, models: &CModels) -> Vec<Case> {
        let mut cases = Vec::new();
        for (workload, values) in WORKLOADS {
            // ROOT-Sim's GVT period in microseconds: the faster of these two for each workload.
            let period = if matches!(workload, "dense" | "wide") { 100_000 } else { 1000 };
            let flags = format!("{} {period}", words(values));
            let c_model = |program: &String| Side::new(program, &flags, Figures::Json);
            let [plain, cross_state] = models.0.each_ref().map(|program| Some(c_model(program)));
            let root_sim = self.root_sim.as_ref().map(|program| c_model(program).under(TIME_LIMIT));
            let bare = self.bare(values);
            let threads = Some(Side::warpline(&format!("{} {TWO}", phold(values))));
            let mut add = |group: &str, end: &str, subject: &Option<Side>, base: &Option<Side>| {
                let (Some(subject), Some(base)) = (subject.clone(), base.clone()) else { return };
                let case = Case::new(format!("{group}/{workload}/{end}"), subject, base);
                cases.push(Case { heat: workload.into(), is_per_event: end == "ross", ..case });
            };
            add("peers", "warpline", &threads, &bare);
            add("peers", "warpline-c", &plain, &bare);
            add("peers", "root-sim", &root_sim, &bare);
            add("peers", "ross", &self.ross(values), &bare);
            add("c", "root-sim", &plain, &root_sim);
            if let lookahead @ 1e-9.. = values[3] {
                let declare =
                    |side: Side| side.under(&format!("env WARPLINE_LOOKAHEAD={lookahead}"));
                add("c", "root-sim-with-lookahead", &plain.clone().map(declare), &root_sim);
            }
            if matches!(workload, "small" | "dense") {
                add("c", "cross-state", &cross_state, &plain);
                let rank = Side::warpline(&format!("{} --threads 1", phold(values)));
                let ranks = self.on_two_ranks(rank);
                add("cluster", "whole-process", &ranks, &threads);
                let [ranks, threads] = [ranks, threads].map(|side| side.map(Side::timed_by_itself));
                add("cluster", "threads", &ranks, &threads);
                add("cluster", "ross", &ranks, &self.ross(values));
            }
        }
        if let [ours, theirs] = &self.correctness[..] {
            let side = |program| Side::new(program, "", Figures::None);
            cases.push(Case::new("c/correctness", side(ours), side(theirs).under(TIME_LIMIT)));
        }
        cases
    }

    fn on_two_ranks(&self, side: Side) -> Option<Side> {
        Some(side.under(&format!("{} -np 2", self.mpirun.as_ref()?)))
    }

    /// Conservative where there is a lookahead, which is faster. Its PHOLD has no hot spots.
    fn ross(&self, [lps, events, remote, lookahead, until, _, hot]: [f64; 7]) -> Option<Side> {
        let flags = format!(
            "--synch={} --nlp={} --start-events={events} --remote={remote} --lookahead={lookahead} \
             --mean=1 --end={} --extramem=20000",
            if lookahead > 0.0 { 2 } else { 3 },
            lps / 2.0,
            (until * ROSS_SHARE).max(4.0),
        );
        let program = self.ross.as_ref().filter(|_| hot == 0.0)?;
        self.on_two_ranks(Side::new(program, &flags, Figures::Ross))
    }
}
