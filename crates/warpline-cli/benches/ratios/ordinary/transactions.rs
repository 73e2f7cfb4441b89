//! Two-phase commit over a sharded store. Times are in milliseconds.
//!
//! A client coordinates its own transactions, one at a time. A shard votes no if the key is locked.

use std::collections::BTreeSet;

use warpline::prelude::*;

/// The shards are the first LPs.
const SHARDS: u32 = 256;
const CLIENTS: u32 = 2048;
const KEYS_PER_SHARD: u32 = 200;
const MEAN_THINKING_TIME: f64 = 5.0;
const LOG_WRITE_TIME: f64 = 0.3;

pub struct Transactions;

#[derive(Clone)]
pub enum Node {
    Shard(Shard),
    Client(Client),
}

#[derive(Clone)]
pub struct Shard {
    versions: Vec<u32>,
    locked: BTreeSet<u32>,
}

#[derive(Clone, Default)]
pub struct Client {
    awaited_votes: u32,
    is_refused: bool,
    /// The shard and the key of each lock that the transaction holds.
    locks: Vec<(u32, u32)>,
    commits: u64,
    aborts: u64,
}

#[derive(Clone)]
pub enum Event {
    Begin,
    Prepare { client: u32, key: u32 },
    Vote { shard: u32, key: u32, is_yes: bool },
    Decision { key: u32, is_commit: bool },
}

fn latency(cx: &mut Context<Transactions>) -> f64 {
    0.1 + cx.exponential(0.4)
}

fn think(cx: &mut Context<Transactions>) {
    let pause = cx.exponential(MEAN_THINKING_TIME);
    cx.send(cx.id(), pause, Event::Begin);
}

impl Client {
    fn begin(&mut self, cx: &mut Context<Transactions>) {
        (self.awaited_votes, self.is_refused) = (cx.random_range(2..=5), false);
        for _ in 0..self.awaited_votes {
            let (shard, key) = (cx.random_range(0..SHARDS), cx.random_range(0..KEYS_PER_SHARD));
            let delay = latency(cx);
            cx.send(shard, delay, Event::Prepare { client: cx.id(), key });
        }
    }

    fn decide(&mut self, cx: &mut Context<Transactions>) {
        let is_commit = !self.is_refused;
        *(if is_commit { &mut self.commits } else { &mut self.aborts }) += 1;
        for (shard, key) in self.locks.drain(..) {
            let delay = LOG_WRITE_TIME + latency(cx);
            cx.send(shard, delay, Event::Decision { key, is_commit });
        }
        think(cx);
    }
}

impl Model for Transactions {
    type Time = f64;
    type State = Node;
    type Event = Event;

    fn lps(&self) -> u32 {
        SHARDS + CLIENTS
    }

    fn default_until(&self) -> Option<f64> {
        Some(2100.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        if cx.id() < SHARDS {
            let versions = vec![0; KEYS_PER_SHARD as usize];
            return Node::Shard(Shard { versions, locked: BTreeSet::new() });
        }
        think(cx);
        Node::Client(Client::default())
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        match (node, event) {
            (Node::Client(client), Event::Begin) => client.begin(cx),
            (Node::Shard(shard), &Event::Prepare { client, key }) => {
                let (is_yes, delay) = (shard.locked.insert(key), LOG_WRITE_TIME + latency(cx));
                cx.send(client, delay, Event::Vote { shard: cx.id(), key, is_yes });
            }
            (Node::Client(client), &Event::Vote { shard, key, is_yes }) => {
                client.locks.extend(is_yes.then_some((shard, key)));
                client.is_refused |= !is_yes;
                client.awaited_votes -= 1;
                if client.awaited_votes == 0 {
                    client.decide(cx);
                }
            }
            (Node::Shard(shard), &Event::Decision { key, is_commit }) => {
                shard.locked.remove(&key);
                shard.versions[key as usize] += u32::from(is_commit);
            }
            _ => unreachable!("each event is for one kind of node"),
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let (mut commits, mut aborts, mut writes) = (0, 0, 0);
        for node in snapshot.states() {
            match node {
                Node::Shard(shard) => writes += shard.versions.iter().sum::<u32>(),
                Node::Client(client) => {
                    commits += client.commits;
                    aborts += client.aborts;
                }
            }
        }
        results.record("commits", commits);
        results.record("aborts", aborts);
        results.record("writes", writes);
    }
}
