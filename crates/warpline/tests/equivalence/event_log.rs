//! The event log of the random models has the same bytes on every engine and on ranks.

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use warpline::{Cluster, Engine, Statistics};

use crate::model::{Heap, Memory, Random, TestTime};
use crate::{Coverage, Options, common, ranks, run, run_with, seeds};

fn logs_agree<T: TestTime, H: Memory>(seed: u64) -> Vec<(&'static str, Statistics)> {
    let (model, random) = (Random::<T, H>::new(seed), &mut SmallRng::seed_from_u64(seed));
    let directory = tempfile::tempdir().unwrap();
    let file = &directory.path().join("events.log");
    let take_log = || (std::fs::read_to_string(file).unwrap(), std::fs::remove_file(file)).0;
    let (logged, _) = run_with::<T, H>(seed, Options::ORACLE, &|it| it.with_event_log_file(file));
    let expected = take_log();
    if let Ok(ending) = &logged.ending {
        assert_eq!(expected.lines().count() as u64, ending.events);
        assert!(logged == run::<T, H>(seed, Options::ORACLE).0, "the log changes the run");
    }

    let mut runs = Vec::new();
    let mut engines = vec![("optimistic", Engine::Optimistic), ("shared", Engine::Shared)];
    let is_safe = model.lookahead > 0.0 && model.visits == 0.0;
    engines.extend(is_safe.then_some(("conservative", Engine::Conservative)));
    for (name, engine) in engines {
        let options = Options::random(engine, random.random_range(2..4), random);
        let (actual, statistics) = run_with(seed, options, &|it| it.with_event_log_file(file));
        assert!(actual == logged && take_log() == expected, "{options:?}, {model:?}");
        runs.push((name, statistics));
    }
    let mut all = Cluster::simulate(2, seed, |cluster| {
        let options = ranks::options::<T, H>(seed, cluster, 3);
        run_with::<T, H>(seed, options, &|it| it.with_event_log_file(file).with_cluster(cluster)).1
    });
    assert!(take_log() == expected, "on ranks, {model:?}");
    runs.push(("ranks", all.swap_remove(0)));
    runs
}

#[test]
fn the_log_is_the_same_everywhere() {
    let mut coverage = Coverage::default();
    for seed in seeds(3005..3011) {
        let job = [logs_agree::<u64, Heap>, logs_agree::<f64, u64>][seed as usize % 2];
        let attempt = std::panic::catch_unwind(|| common::in_time(move || job(seed)));
        for (name, statistics) in attempt.unwrap_or_else(|_| panic!("seed {seed}")) {
            coverage.add(format!("{name}: rollbacks"), statistics.rollbacks);
            coverage.add(format!("{name}: safe events"), statistics.safe_events);
            coverage.add("rendezvous", statistics.rendezvous);
            coverage.add("faults", u64::from(statistics.ranks == 0));
        }
    }
    for name in ["optimistic", "shared", "ranks"] {
        coverage.require(&format!("{name}: rollbacks"));
    }
    ["conservative: safe events", "rendezvous", "faults"]
        .iter()
        .for_each(|it| coverage.require(it));
}
