//! The random models cut into parts, each resumed on another engine, thread count or rank count.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use warpline::{Cluster, Engine, Model, Simulation, Statistics, StopHandle, StopReason};

use crate::model::{Heap, Memory, Random, TestTime};
use crate::{Coverage, Observed, Options, common, ranks, run, run_with, seeds};

const PARTS: u64 = 4;

/// How one part of a run ends, and whether it saves along the way.
#[derive(Clone, Copy, Debug)]
struct Part {
    number: u64,
    until: Option<f64>,
    interrupt_after: Option<Duration>,
    saves_often: bool,
}

impl Part {
    fn apply<'a, T: TestTime, H: Memory>(
        self,
        mut run: Simulation<'a, Random<T, H>>,
        file: &Path,
    ) -> Simulation<'a, Random<T, H>> {
        run = run.with_save(file);
        if self.number > 0 {
            run = run.with_resume(file);
        }
        if self.saves_often {
            run = run.with_save_every(Duration::from_millis(2));
        }
        if let Some(until) = self.until {
            run = run.until(T::of(until));
        }
        if let Some(delay) = self.interrupt_after {
            let stop = StopHandle::new();
            run = run.with_stop_handle(stop.clone());
            std::thread::spawn(move || (std::thread::sleep(delay), stop.stop()));
        }
        run
    }
}

/// On a cluster the states are put together again from all ranks.
fn run_part<T: TestTime, H: Memory>(
    seed: u64,
    part: Part,
    file: &Path,
    random: &mut SmallRng,
) -> (Observed<T, H>, Statistics) {
    let model = Random::<T, H>::new(seed);
    let is_safe = model.lookahead > 0.0 && model.visits == 0.0;
    let engine = match random.random_range(0..6) {
        0 => Engine::Sequential,
        1 => Engine::Shared,
        2 if is_safe => Engine::Conservative,
        2 | 3 => Engine::Optimistic,
        _ => {
            let mut all = Cluster::simulate(random.random_range(2..4), seed, |cluster| {
                let options = ranks::options::<T, H>(seed, cluster, part.number);
                run_with(seed, options, &|run| part.apply(run, file).with_cluster(cluster))
            });
            let endings = all.iter().flat_map(|rank| &rank.0.ending);
            let states: BTreeMap<_, _> = endings.flat_map(|rank| rank.own_states.clone()).collect();
            if let Ok(ending) = &mut all[0].0.ending {
                (ending.states, ending.own_states) = (states.into_values().collect(), Vec::new());
            }
            return all.swap_remove(0);
        }
    };
    let options = Options::random(engine, random.random_range(2..5), random);
    println!("seed {seed}, {part:?}, {options:?}");
    run_with(seed, options, &|run| part.apply(run, file))
}

fn parts_agree<T: TestTime, H: Memory>(seed: u64) -> Coverage {
    let (expected, _) = run::<T, H>(seed, Options::ORACLE);
    let (model, random) = (Random::<T, H>::new(seed), &mut SmallRng::seed_from_u64(seed));
    let (directory, mut coverage) = (tempfile::tempdir().unwrap(), Coverage::default());
    let (file, mut terminal, mut trace) =
        (directory.path().join("run.save"), String::new(), String::new());
    let whole = model.default_until().unwrap().into().as_f64() / T::of(16.0).into().as_f64() * 16.0;
    for number in 0..PARTS {
        let is_last = number == PARTS - 1;
        // Some ends fall on an observation.
        let until =
            (model.span() / 4.0).ceil() * (number as f64 + [1.0, 0.6][random.random_range(0..2)]);
        let interrupts = !is_last && random.random_ratio(1, 3);
        let part = Part {
            number,
            until: (!is_last).then_some(until.min(whole)),
            interrupt_after: interrupts
                .then(|| Duration::from_micros(random.random_range(0..5000))),
            saves_often: random.random_ratio(1, 3),
        };
        let (mut actual, statistics) = run_part::<T, H>(seed, part, &file, random);
        let reason = actual.ending.as_ref().map(|ending| ending.reason).ok();
        coverage.add(format!("a part that ended with {reason:?}"), 1);
        coverage.add(
            "rollbacks in a resumed run",
            statistics.rollbacks * statistics.resumed_events.min(1),
        );
        coverage.add(
            "a resumed cluster",
            u64::from(statistics.ranks > 1 && statistics.resumed_events > 0),
        );
        if !is_last && reason.is_some_and(|reason| reason != StopReason::Interrupted) {
            actual.terminal.truncate(actual.terminal.rfind("finished").expect("a part sums up"));
        }
        (terminal, trace) = (terminal + &actual.terminal, trace + &actual.trace);
        if is_last || reason.is_none() {
            assert_eq!(actual.ending, expected.ending, "seed {seed}, {part:?}, {model:?}");
            break;
        }
    }
    assert!(
        (terminal, trace) == (expected.terminal, expected.trace),
        "seed {seed}: the output differs"
    );
    coverage
}

#[test]
fn a_run_in_parts_is_the_whole_run() {
    let mut coverage = Coverage::default();
    for seed in seeds(1000..1036) {
        let job = [
            parts_agree::<f64, u64>,
            parts_agree::<f64, Heap>,
            parts_agree::<u64, u64>,
            parts_agree::<u64, Heap>,
        ];
        let attempt =
            std::panic::catch_unwind(|| common::in_time(move || job[seed as usize % 4](seed)));
        let found = attempt.unwrap_or_else(|_| panic!("seed {seed}"));
        found.0.into_iter().for_each(|(what, count)| coverage.add(what, count));
    }
    for reason in ["Until", "Interrupted", "Stopped", "AllDone", "Exhausted"] {
        coverage.require(&format!("a part that ended with Some({reason})"));
    }
    coverage.require("rollbacks in a resumed run");
    coverage.require("a resumed cluster");
}
