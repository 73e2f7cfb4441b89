//! A replicated key-value store with two-phase commit: an LP for each node, and one for statistics.
//!
//! Each node has a client that runs one transaction after another, and coordinates their commits.
//! With direct access, participants read the write set in the coordinator's state, and clients
//! update the statistics in place. The model follows Pellegrini and Quaglia, "Transparent
//! Multi-Core Speculative Parallelization of DES Models with Event and Cross-State Dependencies".
//!
//! # The protocol
//!
//! The client's node asks every node that keeps one of the keys to lock its copies. A participant
//! that finds one locked votes no. After all votes, those that voted yes get the decision, and
//! acknowledge it. An aborted transaction runs again with the same keys, after a random pause whose
//! mean doubles each time, up to ten times. The statistics LP is told of each attempt to commit.
//!
//! With access by messages, the write set travels in the request, behind an `Arc`, and the
//! statistics are updated by an event.

mod client;
mod parameters;
mod ring;
mod store;
mod tally;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::parameter::spelling;
use crate::{Access, ParameterError};
use client::Client;
pub use parameters::Parameters;
use ring::Ring;
use store::Store;
pub use tally::Outcome;
use tally::Tally;

/// A default run lasts as long as this many attempts to commit take one client.
const DEFAULT_ATTEMPTS: f64 = 600.0;

/// The model. It ends after about 600 attempts by each client, or when they all stop.
#[derive(Clone, Debug)]
pub struct Datagrid {
    parameters: Parameters,
    ring: Ring,
}

/// The state of a node, or of the statistics LP, which comes last.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State(Role);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Role {
    Node(Node),
    Statistics(Tally),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Node {
    client: Client,
    store: Store,
}

/// The steps of a transaction.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// The client's transaction has run, and wants to commit.
    Executed,
    /// Asks a participant to lock its share of a write set.
    Prepare {
        /// The node that asks.
        coordinator: u32,
        /// The keys, unless they are to be read in place.
        write_set: Option<Arc<[u32]>>,
    },
    /// A participant's answer.
    Vote {
        /// The node that answers.
        participant: u32,
        /// Whether it got all its locks.
        is_yes: bool,
    },
    /// Tells a participant that voted yes how the vote went.
    Decision {
        /// The node that decided.
        coordinator: u32,
        /// What to write, or nothing for an abort.
        stamp: Option<u32>,
    },
    /// A participant has released its locks.
    Acknowledgement,
    /// The client hears how its attempt ended.
    Reply(Outcome),
    /// With `--access messages`, tells the statistics LP how an attempt ended.
    Report(Outcome),
}

impl Datagrid {
    /// Checks the parameters.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        Ok(Self { ring: Ring::new(&parameters), parameters })
    }

    fn statistics_lp(&self) -> u32 {
        self.parameters.nodes
    }

    fn least_latency(&self) -> f64 {
        self.parameters.latency / 2.0
    }

    fn transmit(&self, to: u32, event: Event, cx: &mut Context<Self>) {
        let least = self.least_latency();
        let delay = if to == cx.id() { 0.0 } else { least + cx.exponential(least) };
        cx.send(to, delay, event);
    }

    fn handle_at_node(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        let (Node { client, store }, id) = (node, cx.id());
        match *event {
            Event::Executed => client.prepare(self, cx),
            Event::Prepare { coordinator, ref write_set } => {
                let mut lock = |keys: &[u32]| store.lock(coordinator, self.ring.slots_of(id, keys));
                let is_yes = match write_set {
                    Some(keys) => lock(keys),
                    None if coordinator == id => lock(&client.write_set),
                    None => cx.peek(coordinator, |state| lock(state.write_set())),
                };
                self.transmit(coordinator, Event::Vote { participant: id, is_yes }, cx);
            }
            Event::Vote { participant, is_yes } => client.count_vote(participant, is_yes, self, cx),
            Event::Decision { coordinator, stamp } => {
                match stamp {
                    Some(stamp) => store.commit(coordinator, stamp),
                    None => store.unlock(coordinator),
                }
                self.transmit(coordinator, Event::Acknowledgement, cx);
            }
            Event::Acknowledgement => client.count_acknowledgement(self, cx),
            Event::Reply(outcome) => {
                if self.parameters.access == Access::Direct {
                    cx.visit(self.statistics_lp(), |state| state.tally().count(outcome));
                }
                client.handle_reply(outcome, self, cx);
            }
            Event::Report(_) => unreachable!("reports go to the statistics LP"),
        }
    }
}

impl State {
    fn write_set(&self) -> &[u32] {
        match &self.0 {
            Role::Node(node) => &node.client.write_set,
            Role::Statistics(_) => unreachable!("only nodes coordinate"),
        }
    }

    fn tally(&mut self) -> &mut Tally {
        match &mut self.0 {
            Role::Node(node) => &mut node.client.tally,
            Role::Statistics(tally) => tally,
        }
    }
}

impl Model for Datagrid {
    type Time = f64;
    type State = State;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.parameters.nodes + 1
    }

    /// Direct access has no lookahead, because reading or writing another LP's state takes no time.
    fn lookahead(&self) -> f64 {
        if self.parameters.access == Access::Messages { self.least_latency() } else { 0.0 }
    }

    fn default_until(&self) -> Option<f64> {
        let Parameters { min_writes, max_writes, write_time, latency, .. } = self.parameters;
        // Each phase waits for the slowest of its round trips, which takes about four latencies.
        let attempt = f64::from(min_writes + max_writes) / 2.0 * write_time + 8.0 * latency;
        self.parameters.transactions.is_none().then_some(DEFAULT_ATTEMPTS * attempt)
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        if cx.id() == self.statistics_lp() {
            return State(Role::Statistics(Tally::default()));
        }
        let mut client = Client::default();
        client.begin(self, cx);
        State(Role::Node(Node { client, store: Store::new(self.ring.slots()) }))
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        match (&mut state.0, event) {
            (Role::Node(node), _) => self.handle_at_node(node, event, cx),
            (Role::Statistics(tally), &Event::Report(outcome)) => tally.count(outcome),
            (Role::Statistics(_), _) => unreachable!("the statistics LP gets only reports"),
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        tally::record(self, snapshot, results);
    }
}

impl Portable for Datagrid {
    fn identity(&self) -> Identity {
        let parameters = &self.parameters;
        Identity::new("datagrid")
            .with("--access", spelling(&parameters.access))
            .with("--replication", parameters.replication)
            .with("--keys-per-node", parameters.keys_per_node)
            .with("--min-writes", parameters.min_writes)
            .with("--max-writes", parameters.max_writes)
            .with("--latency", parameters.latency)
            .with("--write-time", parameters.write_time)
            .with(
                "--transactions",
                parameters.transactions.map_or("unlimited".into(), |count| count.to_string()),
            )
    }
}
