//! Nodes that vote in rounds. In each, every node tells every node, so each has many events at one time.

use warpline::prelude::*;

const NODES: u32 = 128;
/// How often a node votes against the majority of the last round.
const DISSENT: f64 = 0.45;

pub struct Voting;

#[derive(Clone, Default)]
pub struct Node {
    votes: u32,
    ayes: u32,
    rounds_carried: u32,
}

fn vote(is_aye: bool, cx: &mut Context<Voting>) {
    (0..NODES).for_each(|node| cx.send(node, 1, is_aye));
}

impl Model for Voting {
    type Time = u64;
    type State = Node;
    /// Whether the vote is in favour.
    type Event = bool;

    fn lps(&self) -> u32 {
        NODES
    }

    fn lookahead(&self) -> u64 {
        1
    }

    fn default_until(&self) -> Option<u64> {
        Some(600)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        vote(cx.chance(0.5), cx);
        Node::default()
    }

    fn handle(&self, node: &mut Node, &is_aye: &bool, cx: &mut Context<Self>) {
        node.votes += 1;
        node.ayes += u32::from(is_aye);
        if node.votes == NODES {
            let is_carried = 2 * node.ayes > NODES;
            node.rounds_carried += u32::from(is_carried);
            (node.votes, node.ayes) = (0, 0);
            vote(is_carried != cx.chance(DISSENT), cx);
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let carried = snapshot.states().map(|node| node.rounds_carried);
        results.record("rounds_carried", carried.max().unwrap_or(0));
    }
}
