//! Nodes that spread counters by gossip. States are maps, and events own vectors.

use std::collections::BTreeMap;

use warpline::prelude::*;

const NODES: u32 = 2000;
const COUNTERS: u32 = 64;
/// A node tells another of this many counters in each round.
const DIGEST_LENGTH: u32 = 8;
const ROUND: f64 = 1.0;
const LEAST_DELAY: f64 = 0.01;
const MEAN_EXTRA_DELAY: f64 = 0.05;

pub struct Gossip;

#[derive(Clone)]
pub enum Event {
    Round,
    /// Some counters, each with its value.
    Digest(Vec<(u32, u32)>),
}

impl Model for Gossip {
    type Time = f64;
    /// The highest value that the node has heard of for each counter.
    type State = BTreeMap<u32, u32>;
    type Event = Event;

    fn lps(&self) -> u32 {
        NODES
    }

    fn lookahead(&self) -> f64 {
        LEAST_DELAY
    }

    fn default_until(&self) -> Option<f64> {
        Some(700.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Self::State {
        let first = cx.uniform() * ROUND;
        cx.send(cx.id(), first, Event::Round);
        BTreeMap::new()
    }

    fn handle(&self, counters: &mut Self::State, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Round => {
                *counters.entry(cx.id() % COUNTERS).or_default() += 1;
                let first = cx.random_range(0..COUNTERS - DIGEST_LENGTH);
                let some = counters.range(first..).take(DIGEST_LENGTH as usize);
                let digest = some.map(|(&counter, &value)| (counter, value)).collect();
                let (peer, delay) =
                    (cx.random_lp(), LEAST_DELAY + cx.exponential(MEAN_EXTRA_DELAY));
                cx.send(peer, delay, Event::Digest(digest));
                cx.send(cx.id(), ROUND, Event::Round);
            }
            Event::Digest(digest) => {
                for &(counter, value) in digest {
                    let known = counters.entry(counter).or_default();
                    *known = value.max(*known);
                }
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let values = snapshot.states().flat_map(|counters| counters.values());
        results.record("highest", values.max().copied().unwrap_or(0));
    }
}
