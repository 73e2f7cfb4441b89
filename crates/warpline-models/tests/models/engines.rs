//! Every model gives one result, whatever runs it.

use std::fmt::Debug;

use warpline::prelude::*;
use warpline_models::datagrid::Datagrid;
use warpline_models::gates::Gates;
use warpline_models::neurons::Neurons;
use warpline_models::pcs::Pcs;
use warpline_models::phold::Phold;
use warpline_models::phold_memory::PholdMemory;
use warpline_models::robots::Robots;

use crate::circuits::Circuit;
use crate::graphs::Graph;
use crate::support::{Run, parse, run, run_with};
use crate::{flood, gates, packets};

/// Whether a run rolls back depends on the timing of its threads, so it is repeated up to this many
/// times until one does.
const MOST_ATTEMPTS: u64 = 20;

fn assert_same<M: Model<State: Debug>>(actual: &Run<M>, expected: &Run<M>, case: &str) {
    assert_eq!(actual.report.digest, expected.report.digest, "{case}");
    assert_eq!(actual.report.results, expected.report.results, "{case}");
    assert!(actual.output == expected.output, "the output differs with {case}");
    let states = [actual, expected].map(|run| format!("{:?}", run.report.states));
    assert!(states[0] == states[1], "the states differ with {case}");
}

fn assert_engines_agree<M: Model<State: Debug> + Clone + Send + 'static>(model: M, until: M::Time) {
    let expected = run(model.clone(), until);
    assert!(expected.report.committed_events > 1000);
    for threads in [2, 3] {
        let rolls_back = |stress| {
            let actual = run_with(model.clone(), move |simulation| {
                let optimistic = simulation.with_engine(Engine::Optimistic).with_threads(threads);
                optimistic.with_stress(stress).until(until)
            });
            assert_same(&actual, &expected, &format!("{threads} threads, stress {stress}"));
            actual.report.statistics.rollbacks > 0
        };
        let runs = (0..MOST_ATTEMPTS).map(rolls_back).filter(|&rolled_back| rolled_back).take(2);
        assert_eq!(runs.count(), 2, "too few rollbacks with {threads} threads");
    }
}

/// Checks a model under both kinds of `--access`, with and without stress and groups.
fn assert_variants_agree<M: Model<Time = f64, State: Debug> + Clone + Send + 'static>(
    build: impl Fn(&str) -> M,
    until: f64,
) {
    for access in ["direct", "messages"] {
        let model = build(access);
        let expected = run(model.clone(), until);
        assert!(expected.report.committed_events > 1000);
        for (threads, groups) in [(2, false), (2, true), (3, false), (3, true)] {
            let check = |stress: Option<u64>| {
                let actual = run_with(model.clone(), move |simulation| {
                    let simulation = simulation.with_engine(Engine::Optimistic).until(until);
                    let simulation = simulation.with_threads(threads).with_groups(groups);
                    stress.into_iter().fold(simulation, Simulation::with_stress)
                });
                let case = format!("{access}, {threads} threads, groups {groups}, {stress:?}");
                assert_same(&actual, &expected, &case);
                let statistics = actual.report.statistics;
                assert_eq!(statistics.visits > 0, access == "direct", "{case}");
                statistics.rollbacks > 0 && (statistics.rendezvous > 0 || access == "messages")
            };
            check(None);
            let is_exercised = (0..MOST_ATTEMPTS).map(Some).any(check);
            assert!(is_exercised, "no rollback or rendezvous: {access}, {threads} threads");
        }
    }
}

#[test]
fn datagrid() {
    let flags = "--nodes 7 --keys-per-node 40 --min-writes 2 --max-writes 12 --access";
    assert_variants_agree(
        |access| Datagrid::new(parse(&format!("{flags} {access}"))).unwrap(),
        0.3,
    );
}

#[test]
fn robots() {
    let flags = "--cells 60 --robots 9 --shift-period 100 --tenure 300 --trace --access";
    assert_variants_agree(
        |access| Robots::new(parse(&format!("{flags} {access}"))).unwrap(),
        1500.0,
    );
}

#[test]
fn phold() {
    assert_engines_agree(Phold::new(parse("--lps 32 --remote 0.8 --work 3")).unwrap(), 150.0);
}

#[test]
fn phold_memory() {
    for layout in ["lists", "flat", "paged"] {
        let flags = format!("--lps 6 --state-bytes 70K --remote 0.8 --state {layout}");
        assert_engines_agree(PholdMemory::new(parse(&flags)).unwrap(), 200.0);
    }
}

#[test]
fn pcs() {
    let flags = "--cells 13 --channels 8 --utilization 0.9 --residence 40 --log-fraction 0.3";
    assert_engines_agree(Pcs::new(parse(flags)).unwrap(), 1200.0);
}

#[test]
fn flood() {
    let graph = Graph::random(1, 800, 2400, false);
    assert_engines_agree(flood::on_file(graph.edge_list(), ""), f64::INFINITY);
}

#[test]
fn packets() {
    let graph = Graph::random(2, 24, 50, true);
    let model = packets::on_file(&graph.edge_list(), "--directed --load 1.5 --buffer 3");
    assert_engines_agree(model, 30.0);
}

#[test]
fn gates() {
    assert_engines_agree(Gates::new(parse("--bits 5 --trace")).unwrap(), 1000);
    // With so short a period, signals reach latches in the same tick as the clock.
    let counter = gates::on_file(Circuit::counter(8, 77).binary(), "--period 5").unwrap();
    assert_engines_agree(counter, 1500);
}

#[test]
fn neurons() {
    let flags = "--neurons 40 --synapses 10 --weight 2 --warm-up 10 --trace";
    assert_engines_agree(Neurons::new(parse(flags)).unwrap(), 150.0);
}
