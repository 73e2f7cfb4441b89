//! LPs that broadcast in whole steps of time, so that each has many events at once. The random models have too few
//! ties for the sorts that serve those, and always have a priority.

use std::marker::PhantomData;

use warpline::prelude::*;

use crate::model::Memory;
use crate::{Coverage, common, seeds};

const LPS: u32 = 40;

/// A priority: none at all, or a part of the event.
trait Rank: Ord + 'static {
    fn of(word: u64) -> Self;
}

impl Rank for () {
    fn of(_: u64) -> Self {}
}

impl Rank for u64 {
    fn of(word: u64) -> Self {
        word % 3
    }
}

struct Broadcasts<R> {
    lookahead: u64,
    rank: PhantomData<fn() -> R>,
}

impl<R: Rank> Broadcasts<R> {
    fn broadcast(hash: u64, cx: &mut Context<Self>) {
        for to in 0..LPS {
            let delay = cx.random_range(1..3);
            cx.send(to, delay, hash.wrapping_add(to.into()));
        }
    }
}

impl<R: Rank> Model for Broadcasts<R> {
    type Time = u64;
    /// A hash of the events in their order, and their number.
    type State = (u64, u32);
    type Event = u64;

    fn lps(&self) -> u32 {
        LPS
    }

    fn lookahead(&self) -> u64 {
        self.lookahead
    }

    fn priority(&word: &u64) -> impl Ord {
        R::of(word)
    }

    fn init(&self, cx: &mut Context<Self>) -> Self::State {
        Self::broadcast(cx.id().into(), cx);
        (0, 0)
    }

    fn handle(&self, (hash, events): &mut Self::State, &word: &u64, cx: &mut Context<Self>) {
        let hash = hash.absorb(word);
        *events += 1;
        // Each LP sends as many events as it gets.
        match *events % (LPS + 1) {
            0 => Self::broadcast(hash, cx),
            1 => cx.send(cx.id(), 0, hash),
            _ => {}
        }
    }
}

fn engines_agree<R: Rank>() {
    let mut coverage = Coverage::default();
    for seed in seeds(0..12).take(300) {
        let lookahead = seed % 2;
        let run = move |engine: Engine, threads: usize| {
            let model = Broadcasts::<R> { lookahead, rank: PhantomData };
            let simulation = Simulation::new(model).with_seed(seed).until(40).with_digest(true);
            let simulation = simulation.with_engine(engine).with_threads(threads);
            let simulation = if seed % 3 > 0 { simulation.with_stress(seed) } else { simulation };
            let Report { digest, states, statistics, .. } = simulation.run().unwrap();
            (digest, states, statistics)
        };
        let [expected, actual] =
            [(Engine::Sequential, 1), (Engine::Optimistic, 2 + seed as usize / 2 % 2)]
                .map(|(engine, threads)| common::in_time(move || run(engine, threads)));
        assert!((expected.0, &expected.1) == (actual.0, &actual.1), "seed {seed}");
        coverage.add("rollbacks", actual.2.rollbacks);
        coverage.add(format!("batches with a lookahead of {lookahead}"), actual.2.unsorted_events);
    }
    for what in ["rollbacks", "batches with a lookahead of 0", "batches with a lookahead of 1"] {
        coverage.require(what);
    }
}

#[test]
fn broadcasts_with_no_priority() {
    engines_agree::<()>();
}

#[test]
fn broadcasts_with_a_priority() {
    engines_agree::<u64>();
}
