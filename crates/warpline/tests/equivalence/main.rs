//! Random models x engines x threads x options, against the sequential engine.
//!
//! `EQUIVALENCE_SEEDS=0..10000` sets the seeds, for a soak or to repeat a failure. With
//! `EQUIVALENCE_SOAK=1`, each seed gets one of its parallel runs instead of all.

#[path = "../common/mod.rs"]
mod common;
mod event_log;
mod lattice;
mod model;
mod ranks;
mod resuming;
mod stepping;
mod ties;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::ops::Range;

use model::{Heap, Memory, Random, State, TestTime};
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use warpline::memory::CacheAware;
use warpline::{Checkpoints, Digest, Engine, Results, Simulation, Statistics, StopReason};

#[global_allocator]
static ALLOCATOR: CacheAware = CacheAware;

const ALLOCATORS: [&str; 4] = ["cache-aware", "cache-aware", "cache-aware,split=20", "system"];

/// Everything that must not depend on the engine.
#[derive(Clone, Debug, PartialEq)]
struct Observed<T, H> {
    /// Standard output and standard error, as a terminal would show them together.
    terminal: String,
    trace: String,
    ending: Result<Ending<T, H>, String>,
}

#[derive(Clone, Debug, PartialEq)]
struct Ending<T, H> {
    reason: StopReason,
    time: T,
    events: u64,
    digest: Option<Digest>,
    results: Results,
    states: Vec<State<H>>,
    own_states: Vec<(u32, State<H>)>,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    engine: Engine,
    threads: usize,
    checkpoints: Checkpoints,
    stress: Option<u64>,
    allocator: &'static str,
    memory_limit: Option<u64>,
    groups: bool,
    rebalance: bool,
    check: bool,
}

impl Options {
    const ORACLE: Self = Self {
        engine: Engine::Sequential,
        threads: 1,
        checkpoints: Checkpoints::Adaptive,
        stress: None,
        allocator: "system",
        memory_limit: None,
        groups: false,
        rebalance: false,
        check: false,
    };

    fn random(engine: Engine, threads: usize, random: &mut SmallRng) -> Self {
        let every = NonZeroU32::new([0, 0, 1, 2, 7, 1000][random.random_range(0..6)]);
        Self {
            engine,
            threads,
            checkpoints: every.map_or(Checkpoints::Adaptive, Checkpoints::Every),
            stress: random.random_ratio(4, 5).then(|| random.random()),
            allocator: ALLOCATORS[random.random_range(0..ALLOCATORS.len())],
            memory_limit: random.random_ratio(1, 8).then_some(1 << 40),
            groups: random.random_ratio(2, 3),
            rebalance: random.random_ratio(2, 3),
            check: threads == 1 && random.random_ratio(1, 4),
        }
    }
}

struct Terminal<'a>(&'a RefCell<Vec<u8>>);

impl Write for Terminal<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn run<T: TestTime, H: Memory>(seed: u64, options: Options) -> (Observed<T, H>, Statistics) {
    run_with(seed, options, &|simulation| simulation)
}

type Adjust<'f, M> = &'f dyn for<'a> Fn(Simulation<'a, M>) -> Simulation<'a, M>;

fn run_with<T: TestTime, H: Memory>(
    seed: u64,
    options: Options,
    adjust: Adjust<'_, Random<T, H>>,
) -> (Observed<T, H>, Statistics) {
    model::take_undone_cancellations();
    let (terminal, mut trace) = (RefCell::new(Vec::new()), Vec::new());
    let mut simulation = Simulation::new(Random::<T, H>::new(seed))
        .with_seed(seed)
        .with_digest(true)
        .with_groups(options.groups)
        .with_rebalancing(options.rebalance)
        .with_check(options.check)
        .with_engine(options.engine)
        .with_threads(options.threads)
        .with_allocator(options.allocator.parse().unwrap())
        .with_checkpoints(options.checkpoints)
        .with_stdout(Terminal(&terminal))
        .with_stderr(Terminal(&terminal))
        .with_stream("trace", &mut trace);
    if let Some(stress) = options.stress {
        simulation = simulation.with_stress(stress);
    }
    if let Some(limit) = options.memory_limit {
        simulation = simulation.with_memory_limit(limit);
    }
    let mut statistics = Statistics::default();
    let ending = adjust(simulation).run().map_err(|error| error.to_string()).map(|report| {
        statistics = report.statistics;
        let events = report.committed_events;
        let Statistics { resumed_events, processed_events, rolled_back_events, .. } = statistics;
        assert_eq!(resumed_events + processed_events - rolled_back_events, events);
        assert_eq!(report.results.number("events"), Some(events as f64));
        let (reason, time, digest) = (report.stop_reason, report.end_time, report.digest);
        let (results, states, own_states) = (report.results, report.states, report.own_states);
        Ending { reason, time, events, digest, results, states, own_states }
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (Observed { terminal: text(terminal.take()), trace: text(trace), ending }, statistics)
}

fn is_soak() -> bool {
    std::env::var_os("EQUIVALENCE_SOAK").is_some()
}

fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("EQUIVALENCE_SEEDS") else { return default };
    let (first, end) = seeds.split_once("..").expect("EQUIVALENCE_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// How often each thing that the suite is meant to exercise really happened.
#[derive(Debug, Default)]
struct Coverage(BTreeMap<String, u64>);

impl Coverage {
    fn add(&mut self, what: impl ToString, count: u64) {
        *self.0.entry(what.to_string()).or_default() += count;
    }

    fn require(&self, what: &str) {
        assert!(self.0.get(what).is_some_and(|&count| count > 0), "no {what} in {self:#?}");
    }
}

fn engines_agree<T: TestTime, H: Memory>(default_seeds: Range<u64>) {
    let mut coverage = Coverage::default();
    let seeds = seeds(default_seeds);
    // A few seeds may hold no model that has much use for safe windows, or for groups.
    let next_with = |suits: fn(&Random<T, H>) -> bool| {
        (seeds.end..).find(|&seed| suits(&Random::new(seed))).unwrap()
    };
    let rare = [next_with(Random::suits_safe_windows), next_with(Random::suits_groups)];
    for seed in seeds.chain(rare) {
        let (expected, _) = run::<T, H>(seed, Options::ORACLE);
        let ending = expected.ending.as_ref();
        coverage.add(ending.map_or("fault".into(), |ending| ending.reason.to_string()), 1);
        let random = &mut SmallRng::seed_from_u64(!seed);
        let model = Random::<T, H>::new(seed);
        let mut runs = [1, 2, 3, 8].map(|threads| (Engine::Optimistic, threads)).to_vec();
        // Many threads on few cores are slow, so only the first models with that many LPs get them.
        let has_many =
            model.lps >= 64 && (is_soak() || coverage.0.get("runs on 64 threads") < Some(&3));
        coverage.add("runs on 64 threads", has_many.into());
        runs.extend(has_many.then_some((Engine::Optimistic, 64)));
        if model.lookahead > 0.0 && model.visits == 0.0 {
            runs.extend([1, 2, 3, 8].map(|threads| (Engine::Conservative, threads)));
        }
        runs.push((Engine::Shared, [2, 3, 8][seed as usize % 3]));
        if is_soak() {
            runs = vec![runs[random.random_range(1..runs.len())]];
        }
        for (engine, threads) in runs {
            let options = Options::random(engine, threads, random);
            let case = format!("seed {seed}, {options:?}, {model:?}");
            let attempt =
                std::panic::catch_unwind(|| common::in_time(move || run::<T, H>(seed, options)));
            let (actual, statistics) = attempt.unwrap_or_else(|_| panic!("{case}"));
            assert_eq!(actual.ending, expected.ending, "{case}");
            assert!(actual == expected, "the output differs: {case}");
            coverage.add("undone cancellations", model::take_undone_cancellations());
            coverage.add("reads of replicas", statistics.replica_reads);
            coverage.add("reads of history", statistics.history_reads);
            if engine == Engine::Shared {
                let Statistics { threads, rollbacks, .. } = statistics;
                coverage.add(format!("shared: rollbacks on {threads} threads"), rollbacks);
                coverage.add(
                    "shared: rollbacks among visits",
                    rollbacks * u64::from(model.visits > 0.0),
                );
                coverage.add("shared: waits for a target", statistics.rendezvous);
                coverage.add("shared: anti-messages", statistics.anti_messages);
                coverage.add("shared: coasting forward", statistics.coasted_events);
                coverage.add("shared: safe events", statistics.safe_events);
                continue;
            }
            coverage
                .add(format!("rollbacks on {} threads", statistics.threads), statistics.rollbacks);
            coverage.add(format!("{engine:?} runs"), 1);
            coverage.add("rendezvous", statistics.rendezvous);
            coverage.add(
                "rollbacks among visits",
                statistics.rollbacks * u64::from(model.visits > 0.0),
            );
            coverage.add(format!("rollbacks with {}", options.allocator), statistics.rollbacks);
            coverage.add("groups", statistics.groups);
            coverage.add("groups and rollbacks", statistics.groups.min(statistics.rollbacks));
            let coasted = statistics.coasted_events;
            let has_local_visits = statistics.visits > statistics.rendezvous;
            coverage.add("coasting across visits", coasted * u64::from(has_local_visits));
            let safe_events = statistics.safe_events;
            coverage.add(format!("safe events on {} threads", statistics.threads), safe_events);
            coverage.add("restarts", statistics.restarts);
            coverage.add("safe events and visits", safe_events.min(statistics.visits));
            coverage.add("safe events and observations", safe_events * u64::from(model.observes));
            if engine == Engine::Conservative {
                let has_ended = ending.is_ok_and(|ending| ending.reason != StopReason::Until);
                coverage.add("ends inside a safe window", u64::from(has_ended || ending.is_err()));
            }
            coverage
                .add("speculative batches", statistics.unsorted_events.saturating_sub(safe_events));
            coverage.add("migrations", statistics.migrations);
            coverage.add("solo events", statistics.solo_events);
            coverage.add("anti-messages", statistics.anti_messages);
            coverage.add("coasting forward", statistics.coasted_events);
        }
    }
    println!("{coverage:#?}");
    for threads in [2, 3, 8, 64] {
        coverage.require(&format!("rollbacks on {threads} threads"));
    }
    for allocator in ALLOCATORS {
        coverage.require(&format!("rollbacks with {allocator}"));
    }
    for what in [
        "Conservative runs",
        "safe events on 1 threads",
        "safe events on 2 threads",
        "restarts",
        "safe events and visits",
        "safe events and observations",
        "ends inside a safe window",
        "shared: rollbacks on 2 threads",
        "shared: rollbacks on 3 threads",
        "shared: rollbacks on 8 threads",
        "shared: rollbacks among visits",
        "shared: waits for a target",
        "shared: anti-messages",
        "shared: coasting forward",
        "shared: safe events",
        "rendezvous",
        "rollbacks among visits",
        "groups",
        "groups and rollbacks",
        "coasting across visits",
        "reads of history",
        "reads of replicas",
        "undone cancellations",
        "speculative batches",
        "migrations",
        "solo events",
        "anti-messages",
        "coasting forward",
        "until",
        "exhausted",
        "stopped",
        "all_done",
        "fault",
    ] {
        coverage.require(what);
    }
}

#[test]
fn continuous_time_and_plain_states() {
    engines_agree::<f64, u64>(0..24);
}

#[test]
fn continuous_time_and_heap_states() {
    engines_agree::<f64, Heap>(100..124);
}

#[test]
fn ticks_and_plain_states() {
    engines_agree::<u64, u64>(200..224);
}

#[test]
fn ticks_and_heap_states() {
    engines_agree::<u64, Heap>(300..324);
}
