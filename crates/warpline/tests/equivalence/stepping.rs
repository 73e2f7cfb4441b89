//! The random models with injected events, cut into advances, steps and saves, against the sequential
//! run that was given all injections at its start.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use warpline::{Cluster, Engine, Error, PausedRun, Report, Sender, Simulation, StopReason};

use crate::model::{Event, Heap, Memory, Random, State, TestTime};
use crate::{Coverage, Options, Terminal, common, ranks, seeds};

type Injection<T> = (u32, T, Event);
/// An event's time, LP and sender.
type Summary<T> = (T, u32, Sender);

#[derive(Clone, Debug)]
enum Call<T> {
    Inject(Injection<T>),
    /// With the number of events that must have happened then.
    AdvanceTo(T, usize),
    /// With the event that must happen, unless the run is over.
    Step(Option<Summary<T>>),
    Snapshot,
    SaveAndResume,
}

/// All that must not depend on the engine or on the cuts, but for the states.
#[derive(Debug, PartialEq)]
struct Written {
    output: Vec<u8>,
    log: Vec<u8>,
    ending: Result<String, String>,
}

struct Outcome<T: TestTime, H: Memory> {
    written: Written,
    snapshots: Vec<Vec<State<H>>>,
    report: Option<Report<Random<T, H>>>,
}

fn simulation<'a, T: TestTime, H: Memory>(seed: u64, it: Options) -> Simulation<'a, Random<T, H>> {
    let simulation = Simulation::new(Random::new(seed))
        .with_seed(seed)
        .with_digest(true)
        .with_event_text()
        .with_groups(it.groups)
        .with_rebalancing(it.rebalance)
        .with_check(it.check)
        .with_engine(it.engine)
        .with_threads(it.threads)
        .with_allocator(it.allocator.parse().unwrap())
        .with_checkpoints(it.checkpoints)
        .with_stdout(std::io::sink())
        .with_stderr(std::io::sink())
        .with_stream("trace", std::io::sink());
    it.stress.into_iter().fold(simulation, Simulation::with_stress)
}

/// A paused sequential run that has been given `injections`.
fn oracle<T: TestTime, H: Memory>(
    seed: u64,
    injections: &[Injection<T>],
) -> PausedRun<'static, Random<T, H>> {
    let mut run = simulation(seed, Options::ORACLE).start().unwrap();
    injections.iter().for_each(|(lp, time, event)| run.inject(*lp, *time, event.clone()).unwrap());
    run
}

/// Copies of the model's own events, for their own times, so that each ties. Some share a time.
fn injections<T: TestTime, H: Memory>(seed: u64, random: &mut SmallRng) -> Vec<Injection<T>> {
    let (mut run, lps) = (oracle::<T, H>(seed, &[]), Random::<T, H>::new(seed).lps);
    let mut injections = Vec::new();
    for step in std::iter::from_fn(|| run.step().ok()?).take(600) {
        while injections.is_empty() || random.random_ratio(1, 80) {
            let copies = (0..random.random_range(1..4))
                .map(|copy| ((step.lp + copy / 2) % lps, step.time, step.event.clone()));
            injections.extend(copies);
        }
    }
    injections
}

/// Calls that inject each event shortly before its time, and step through the run's last events.
fn script<T: TestTime>(
    mut injections: &[Injection<T>],
    events: &[Summary<T>],
    random: &mut SmallRng,
) -> Vec<Call<T>> {
    let (mut calls, mut done) = (Vec::new(), 0);
    let advance = |time: T, done: &mut usize| {
        *done = events.partition_point(|event| event.0 < time).max(*done);
        Call::AdvanceTo(time, *done)
    };
    while let ([next, rest @ ..], Some(event)) = (injections, events.get(done)) {
        let later = events[random.random_range(done..events.len().min(done + 100))].0;
        calls.push(match random.random_range(0..20) {
            0..7 => advance(if later < next.1 { later } else { next.1 }, &mut done),
            7..13 if event.0 < next.1 => {
                done += 1;
                Call::Step(Some(*event))
            }
            13 => Call::Snapshot,
            14 if random.random_ratio(1, 3) => Call::SaveAndResume,
            _ if event.0 < next.1 && random.random_ratio(3, 4) => continue,
            _ => {
                injections = rest;
                Call::Inject(next.clone())
            }
        });
    }
    calls.extend(injections.iter().cloned().map(Call::Inject));
    calls.extend(events[done..].last().map(|last| advance(last.0, &mut done)));
    calls.extend(events[done..].iter().take(12).copied().map(Some).map(Call::Step));
    if events.len() - done <= 12 {
        calls.extend([Call::Step(None), Call::Snapshot]);
    }
    calls
}

fn follow<T: TestTime, H: Memory>(
    (seed, options, logs): (u64, Options, bool),
    calls: &[Call<T>],
    (cluster, file): (Option<&Cluster>, &Path),
) -> Outcome<T, H> {
    let (output, log, mut snapshots) = (RefCell::default(), RefCell::default(), Vec::new());
    let start = |resumes: bool| {
        let mut run = simulation::<T, H>(seed, options)
            .with_stdout(Terminal(&output))
            .with_stderr(Terminal(&output));
        if calls.iter().any(|call| matches!(call, Call::SaveAndResume)) {
            run = run.with_save(file);
        }
        run = if logs { run.with_event_log(Terminal(&log)) } else { run };
        run = if resumes { run.with_resume(file) } else { run };
        cluster.into_iter().fold(run, Simulation::with_cluster).start()
    };
    let mut make_calls = || -> Result<_, Error> {
        let mut run = start(false)?;
        for call in calls.iter().cloned() {
            match call {
                Call::Inject((lp, time, event)) => run.inject(lp, time, event)?,
                Call::AdvanceTo(time, events) => {
                    run.advance_to(time)?;
                    assert_eq!((run.now(), run.committed_events()), (time, events as u64));
                }
                Call::Step(event) => {
                    assert_eq!(run.step()?.map(|step| (step.time, step.lp, step.sender)), event);
                }
                Call::Snapshot => snapshots.push(run.snapshot()?.states().cloned().collect()),
                Call::SaveAndResume => {
                    run.save()?;
                    drop(run);
                    run = start(true)?;
                }
            }
        }
        run.finish()
    };
    let report = make_calls();
    let ending = report.as_ref().map_err(Error::to_string).map(|it| {
        format!("{:?}", (it.stop_reason, it.end_time, it.committed_events, it.digest, &it.results))
    });
    let written = Written { output: output.take(), log: log.take(), ending };
    Outcome { written, snapshots, report: report.ok() }
}

fn states<T: TestTime, H: Memory>(ranks: &[Outcome<T, H>]) -> BTreeMap<u32, &State<H>> {
    let reports = ranks.iter().flat_map(|rank| &rank.report);
    let all = reports.flat_map(|report| {
        (0..).zip(&report.states).chain(report.own_states.iter().map(|(lp, state)| (*lp, state)))
    });
    all.collect()
}

fn cuts_agree<T: TestTime, H: Memory>(seed: u64) -> Coverage {
    let (model, random) = (Random::<T, H>::new(seed), &mut SmallRng::seed_from_u64(seed));
    let (directory, mut coverage) = (tempfile::tempdir().unwrap(), Coverage::default());
    let file = &*directory.path().join("run.save");
    let injections = injections::<T, H>(seed, random);
    let mut run = oracle::<T, H>(seed, &injections);
    let steps = std::iter::from_fn(|| run.step().ok()?);
    let events: Vec<_> = steps.map(|step| (step.time, step.lp, step.sender)).collect();
    let calls = &script(&injections, &events, random);

    let at_start: Vec<_> = injections.into_iter().map(Call::Inject).collect();
    let whole = [follow::<T, H>((seed, Options::ORACLE, true), &at_start, (None, file))];
    let sequential = follow::<T, H>((seed, Options::ORACLE, false), calls, (None, file));
    assert_eq!(sequential.written.ending, whole[0].written.ending, "seed {seed}, {model:?}");
    let reason = whole[0].report.as_ref().map(|report| report.stop_reason);
    let steps_to_end = matches!(calls[..], [.., Call::Step(None), _]);
    coverage.add(format!("steps to {reason:?}"), steps_to_end.into());
    let is_tie = |pair: &&[Summary<T>]| {
        (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1) && pair[1].2 == Sender::Injected
    };
    coverage.add("ties", events.windows(2).filter(is_tie).count() as u64);
    coverage.add("saves", calls.iter().any(|call| matches!(call, Call::SaveAndResume)).into());

    let is_safe = model.lookahead > 0.0 && model.visits == 0.0;
    let other = if is_safe { Engine::Conservative } else { Engine::Shared };
    for engine in [Some(Engine::Optimistic), Some(other), None] {
        let logs = random.random();
        let options = engine.map(|it| Options::random(it, random.random_range(1..4), random));
        println!("seed {seed}, {options:?}, {model:?}");
        let all = match options {
            Some(options) => vec![follow::<T, H>((seed, options, logs), calls, (None, file))],
            None => Cluster::simulate(2 + seed as usize % 2, seed, |cluster| {
                let options = ranks::options::<T, H>(seed, cluster, 2);
                follow((seed, options, logs), calls, (Some(cluster), file))
            }),
        };
        for rank in &all {
            assert_eq!(rank.written.ending, whole[0].written.ending);
            assert!(rank.snapshots == sequential.snapshots, "a snapshot differs");
        }
        assert!(states(&all) == states(&whole), "the final states differ");
        assert!(all[0].written.output == whole[0].written.output, "the output differs");
        assert!(!logs || all[0].written.log == whole[0].written.log, "the log differs");
        let rollbacks = all[0].report.as_ref().map_or(0, |report| report.statistics.rollbacks);
        coverage.add(format!("rollbacks on {engine:?}"), rollbacks);
        coverage.add(format!("runs on {engine:?}"), 1);
    }
    coverage
}

/// For one of the ranks under MPI, which have no file in common to save to.
#[cfg(feature = "mpi")]
pub fn agrees_on(cluster: &Cluster, seed: u64) {
    let (random, file) = (&mut SmallRng::seed_from_u64(seed), Path::new(""));
    let injections = injections::<u64, u64>(seed, random);
    let mut run = oracle::<u64, u64>(seed, &injections);
    let steps = std::iter::from_fn(|| run.step().ok()?);
    let events: Vec<_> = steps.map(|step| (step.time, step.lp, step.sender)).collect();
    let mut calls = script(&injections, &events, random);
    calls.retain(|call| !matches!(call, Call::SaveAndResume));
    let expected = follow::<u64, u64>((seed, Options::ORACLE, true), &calls, (None, file));
    let options = ranks::options::<u64, u64>(seed, cluster, 2);
    let actual = follow::<u64, u64>((seed, options, true), &calls, (Some(cluster), file));
    assert_eq!(actual.written.ending, expected.written.ending, "seed {seed}");
    assert!(actual.snapshots == expected.snapshots, "a snapshot differs for seed {seed}");
    let (actual, expected) = (actual.written, expected.written);
    assert!(cluster.rank() > 0 || (actual.output, actual.log) == (expected.output, expected.log));
}

#[test]
fn a_run_in_steps_is_the_whole_run() {
    let mut coverage = Coverage::default();
    for seed in seeds(2000..2024) {
        let job = [cuts_agree::<f64, Heap>, cuts_agree::<u64, u64>][seed as usize % 2];
        let attempt = std::panic::catch_unwind(|| common::in_time(move || job(seed)));
        let found = attempt.unwrap_or_else(|_| panic!("seed {seed}"));
        found.0.into_iter().for_each(|(what, count)| coverage.add(what, count));
    }
    for end in ["Some(Until)", "Some(Stopped)", "Some(AllDone)", "Some(Exhausted)", "None"] {
        coverage.require(&format!("steps to {end}"));
    }
    for engine in ["Some(Optimistic)", "Some(Shared)", "None"] {
        coverage.require(&format!("rollbacks on {engine}"));
    }
    ["ties", "saves", "runs on Some(Conservative)"].iter().for_each(|what| coverage.require(what));
}

#[test]
fn ranks_that_do_not_make_the_same_calls_fail() {
    type Run = PausedRun<'static, Random<u64, u64>>;
    let on_two_ranks = |calls: fn(Run, usize) -> Result<Option<StopReason>, Error>| {
        let options = Options { engine: Engine::Optimistic, ..Options::ORACLE };
        let rank = move |cluster: &Cluster| {
            let run = simulation(1, options).with_cluster(cluster).start().unwrap();
            calls(run, cluster.rank()).map_err(|error| error.to_string())
        };
        common::in_time(move || Cluster::simulate(2, 1, rank))
    };
    let differ = |all: Vec<Result<_, String>>| {
        all.into_iter().for_each(|rank| assert!(rank.unwrap_err().contains("the same calls")));
    };
    differ(on_two_ranks(|mut run, rank| run.advance_to(5 + rank as u64)));
    differ(on_two_ranks(|mut run, rank| {
        let event = run.step()?.unwrap().event;
        run.inject(0, 1000 + rank as u64, event)?;
        run.advance_to(2000)
    }));
    let one_leaves =
        on_two_ranks(|mut run, rank| if rank == 0 { run.advance_to(5) } else { Ok(None) });
    assert!(one_leaves[0].as_ref().unwrap_err().contains("ended before the others"));
}
