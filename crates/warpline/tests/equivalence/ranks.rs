//! The random models on several ranks: threads on a simulated network, and real ones under MPI.

use std::ops::Range;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use warpline::{Cluster, Engine, Statistics};

use crate::model::{Heap, Memory, Random, TestTime};
use crate::{Coverage, Observed, Options, common, run, run_with, seeds};

/// Options that every rank derives alike, but for its threads.
pub fn options<T: TestTime, H: Memory>(seed: u64, cluster: &Cluster, salt: u64) -> Options {
    let (model, random) = (Random::<T, H>::new(seed), &mut SmallRng::seed_from_u64(seed ^ salt));
    let is_safe = model.lookahead > 0.0 && model.visits == 0.0;
    let engine = if is_safe && random.random() { Engine::Conservative } else { Engine::Optimistic };
    let threads = [1, 2, 1 + cluster.rank() % 2][random.random_range(0..3)];
    Options { threads, ..Options::random(engine, 2, random) }
}

/// What this rank should see of the sequential run, given which LPs it has.
fn share_of<T: Clone, H: Clone>(
    whole: &Observed<T, H>,
    cluster: &Cluster,
    actual: &Observed<T, H>,
) -> Observed<T, H> {
    let mut share = whole.clone();
    if cluster.rank() > 0 {
        (share.terminal, share.trace) = Default::default();
    }
    if let (Ok(ending), Ok(actual)) = (&mut share.ending, &actual.ending) {
        let states = std::mem::take(&mut ending.states);
        let own = actual.own_states.iter().map(|(lp, _)| (*lp, states[*lp as usize].clone()));
        ending.own_states = own.collect();
    }
    share
}

/// Returns the run's statistics, and the number of this rank's LPs if it did not fail.
fn agree<T: TestTime, H: Memory>(seed: u64, cluster: &Cluster) -> (Statistics, Option<usize>) {
    let (expected, _) = run::<T, H>(seed, Options::ORACLE);
    let options = options::<T, H>(seed, cluster, 1);
    let (actual, statistics) = run_with::<T, H>(seed, options, &|run| run.with_cluster(cluster));
    let case = format!("seed {seed}, {cluster:?}, {options:?}, {:?}", Random::<T, H>::new(seed));
    let expected = share_of(&expected, cluster, &actual);
    assert_eq!(actual.ending, expected.ending, "{case}");
    assert!(actual == expected, "the output differs: {case}");
    (statistics, actual.ending.ok().map(|ending| ending.own_states.len()))
}

fn agree_on_any_types(seed: u64, cluster: &Cluster) -> (Statistics, Option<usize>) {
    [agree::<f64, u64>, agree::<f64, Heap>, agree::<u64, u64>, agree::<u64, Heap>]
        [seed as usize % 4](seed, cluster)
}

fn cover(coverage: &mut Coverage, statistics: &Statistics) {
    let Statistics { ranks, threads, rollbacks, rendezvous, .. } = *statistics;
    coverage.add("rollbacks", rollbacks);
    // With one thread in each rank, whatever crosses threads crosses ranks.
    coverage.add("rollbacks across ranks", rollbacks * u64::from(threads == ranks));
    coverage.add("rendezvous across ranks", rendezvous * u64::from(threads == ranks));
    coverage.add("ranks of two threads", u64::from(threads > ranks));
    coverage.add("moves between ranks", statistics.migrations * u64::from(threads == ranks));
    coverage.add("faults", u64::from(ranks == 0));
}

fn require(coverage: &Coverage) {
    ["rollbacks across ranks", "rendezvous across ranks", "ranks of two threads", "faults"]
        .into_iter()
        .for_each(|what| coverage.require(what));
}

#[test]
fn on_a_simulated_network() {
    let (mut coverage, seeds): (_, Range<u64>) = (Coverage::default(), seeds(400..436));
    for seed in seeds {
        let ranks = 2 + seed as usize % 3;
        let job =
            move || Cluster::simulate(ranks, seed, |cluster| agree_on_any_types(seed, cluster));
        let all = std::panic::catch_unwind(|| common::in_time(job))
            .unwrap_or_else(|_| panic!("seed {seed}"));
        if let Some(held) = all.iter().map(|rank| rank.1).sum::<Option<usize>>() {
            assert_eq!(held, Random::<f64, u64>::new(seed).lps as usize, "seed {seed}");
        }
        coverage.add("more ranks than LPs", u64::from(all.iter().any(|rank| rank.1 == Some(0))));
        cover(&mut coverage, &all[0].0);
    }
    require(&coverage);
    coverage.require("more ranks than LPs");
    coverage.require("moves between ranks");
}

/// Starts itself under `mpirun`, and is then one of the ranks.
#[cfg(feature = "mpi")]
#[test]
fn under_mpi() {
    if std::env::var_os("WARPLINE_TEST_IS_RANK").is_some() {
        let (cluster, mut coverage) = (Cluster::join().unwrap(), Coverage::default());
        let first = 500 + 100 * cluster.ranks() as u64;
        for seed in seeds(first..first + 16) {
            cover(&mut coverage, &agree_on_any_types(seed, &cluster).0);
        }
        (first..first + 2).for_each(|seed| crate::stepping::agrees_on(&cluster, seed));
        return require(&coverage);
    }
    for ranks in ["2", "3", "4"] {
        let output = std::process::Command::new("mpirun")
            // As variables, Open MPI's options do not upset MPICH.
            .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
            .env("OMPI_MCA_rmaps_base_oversubscribe", "1")
            .env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
            .envs([("MPIEXEC_TIMEOUT", "240"), ("WARPLINE_TEST_IS_RANK", "1")])
            .args(["-np", ranks])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", "ranks::under_mpi", "--nocapture"])
            .output()
            .expect("mpirun is installed");
        let [said, complained] =
            [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
        assert!(output.status.success(), "{said}\n{complained}");
        assert_eq!(said.matches("1 passed").count().to_string(), ranks, "{said}");
    }
}
