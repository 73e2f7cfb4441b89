//! Flooding: each node passes a message on to its neighbours when it first hears it.
//!
//! A node therefore hears at its shortest-path distance from the source.

use serde::{Deserialize, Serialize};
use warpline::prelude::*;
use warpline::stats::Tally;
use warpline::topology::Topology;

use crate::ParameterError;
use crate::figures::record_if_any;
use crate::network::Network;
use crate::parameter::defaults;

/// The parameters of [`Flood`].
#[derive(Clone, Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
#[non_exhaustive]
pub struct Parameters {
    /// The topology.
    #[command(flatten)]
    pub network: Network,
    /// The node that has the message at time 0 [default: the first]
    #[arg(long, value_name = "NAME")]
    pub from: Option<String>,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

/// The model. It prints `time<TAB>name` as each node first hears, and ends when no message is left.
#[derive(Clone, Debug)]
pub struct Flood {
    topology: Topology,
    source: u32,
}

/// One copy of the message.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Message {
    sender: u32,
    hops: u32,
}

/// The state of a node: when it first heard the message, and how many copies it sent.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    heard_at: Option<f64>,
    hops: u32,
    sent: u32,
}

impl Flood {
    /// Makes the topology and finds the source in it.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let topology = parameters.network.build()?;
        let source = parameters.from.map_or(Ok(0), |name| topology.find(&name));
        let source = source.map_err(|error| ParameterError::Topology { flag: "from", error })?;
        Ok(Self { topology, source })
    }

    /// One line that says how the topology's file was read. `None` for a generated shape.
    pub fn topology_summary(&self) -> Option<&str> {
        self.topology.summary()
    }

    /// What had to be guessed or skipped to read the topology. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        self.topology.warnings()
    }

    /// Counts the nodes with no path from the source. Nodes that the message has merely not reached
    /// yet do not count.
    fn count_unreachable(&self) -> usize {
        let mut unreachable = vec![true; self.topology.nodes() as usize];
        unreachable[self.source as usize] = false;
        let mut frontier = vec![self.source];
        while let Some(node) = frontier.pop() {
            let neighbours = self.topology.links(node).map(|link| link.to);
            frontier.extend(neighbours.filter(|&to| std::mem::take(&mut unreachable[to as usize])));
        }
        unreachable.into_iter().filter(|&unreachable| unreachable).count()
    }
}

impl Model for Flood {
    type Time = f64;
    type State = Node;
    type Event = Message;

    fn lps(&self) -> u32 {
        self.topology.nodes()
    }

    fn lookahead(&self) -> f64 {
        self.topology.min_delay().unwrap_or(0.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        if cx.id() == self.source {
            cx.send(self.source, 0.0, Message { sender: self.source, hops: 0 });
        }
        Node::default()
    }

    fn handle(&self, node: &mut Node, message: &Message, cx: &mut Context<Self>) {
        if node.heard_at.is_some() {
            return;
        }
        let (id, now) = (cx.id(), cx.now());
        (node.heard_at, node.hops) = (Some(now), message.hops);
        // The file readers let no tab, line break or other control character into a name.
        writeln!(cx, "{now}\t{}", self.topology.name(id));
        for link in self.topology.links(id) {
            // A copy due after the largest `f64` never arrives; a shorter path may still do so.
            if link.to != id && link.to != message.sender && (now + link.delay).is_finite() {
                cx.send(link.to, link.delay, Message { sender: id, hops: message.hops + 1 });
                node.sent += 1;
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let nodes = snapshot.states();
        let times: Tally = nodes.clone().filter_map(|node| node.heard_at).collect();
        results.record("nodes", nodes.len());
        results.record("reached_nodes", times.count());
        results.record("unreachable_nodes", self.count_unreachable());
        results.record("messages", nodes.clone().map(|node| u64::from(node.sent)).sum::<u64>());
        results.record("max_hops", nodes.map(|node| node.hops).fold(0, u32::max));
        record_if_any(results, "mean_time", times.mean());
        record_if_any(results, "last_time", times.max());
    }
}

impl Portable for Flood {
    fn identity(&self) -> Identity {
        let nodes = 0..self.topology.nodes();
        let links = |node| self.topology.links(node).map(move |link| (node, link.to, link.delay));
        Identity::new("flood")
            .with("--from", self.topology.name(self.source))
            .with_checksum("the topology", nodes.clone().flat_map(links))
            .with_checksum("the list of names", nodes.map(|node| self.topology.name(node)))
    }
}
