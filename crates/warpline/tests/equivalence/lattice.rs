//! A ring of LPs that reach for their neighbours. It takes the paths that depend on sizes: the random models'
//! states are too large for one, and their LPs too few for the others.

use std::marker::PhantomData;

use warpline::prelude::*;

use crate::model::{Heap, Memory};
use crate::{Coverage, common, seeds};

struct Ring<H> {
    lps: u32,
    /// The share of the events that peek, and the same share visits.
    reaching: f64,
    memory: PhantomData<fn() -> H>,
}

impl<H: Memory> Model for Ring<H> {
    type Time = f64;
    type State = H;
    type Event = u64;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn init(&self, cx: &mut Context<Self>) -> H {
        let delay = cx.exponential(1.0);
        cx.send(cx.id(), delay, cx.id().into());
        H::default()
    }

    fn handle(&self, state: &mut H, &word: &u64, cx: &mut Context<Self>) {
        let mut hash = state.absorb(word);
        let neighbour = (cx.id() + 1 + (hash >> 32) as u32 % 3) % self.lps;
        if cx.chance(self.reaching) {
            hash = state.absorb(cx.peek(neighbour, |theirs| theirs.clone().absorb(0)));
        }
        if cx.chance(self.reaching) {
            hash = cx.visit(neighbour, |theirs| theirs.absorb(hash));
        }
        // Very short delays beside long ones make the queue narrow its buckets.
        let mean = if hash >> 63 == 0 { 2.0 } else { 0.002 };
        let delay = cx.exponential(mean);
        cx.send(neighbour, delay, hash);
    }
}

fn engines_agree<H: Memory>(lps: u32, reaching: f64, until: f64) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(0..4).take(200) {
        let run = move |engine: Engine, threads: usize| {
            let simulation = Simulation::new(Ring::<H> { lps, reaching, memory: PhantomData });
            let simulation = simulation.with_seed(seed).until(until).with_digest(true);
            let simulation = simulation.with_engine(engine).with_threads(threads);
            // The load balancer follows its own measurements only without stress.
            let simulation = if seed % 2 == 0 { simulation.with_stress(seed) } else { simulation };
            simulation.run().unwrap()
        };
        let [expected, actual] =
            [(Engine::Sequential, 1), (Engine::Optimistic, 2 + seed as usize / 2 % 2)].map(
                |(engine, threads)| {
                    common::in_time(move || {
                        let Report { digest, states, statistics, .. } = run(engine, threads);
                        (digest, states, statistics)
                    })
                },
            );
        assert!((expected.0, &expected.1) == (actual.0, &actual.1), "seed {seed}");
        coverage.add("rollbacks", actual.2.rollbacks);
        coverage.add("rendezvous", actual.2.rendezvous);
        coverage.add("migrations", actual.2.migrations);
    }
    coverage.require("rollbacks");
    coverage
}

#[test]
fn tiny_states_that_visit() {
    engines_agree::<u64>(48, 0.2, 150.0).require("rendezvous");
}

#[test]
fn many_lps_with_buffers() {
    engines_agree::<Heap>(6000, 0.0, 2.0).require("migrations");
}
