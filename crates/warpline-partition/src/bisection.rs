//! Splitting a small graph in two, by growing one side from a random vertex.

use crate::graph::Graph;
use crate::random::Random;
use crate::refinement::Partition;

/// A graph with more edges than this gets proportionally fewer attempts.
const EDGES_FOR_ALL_ATTEMPTS: usize = 500;

/// Returns the best of several refined bisections: the least overloaded, then the smallest cut.
pub(crate) fn bisect<'a>(
    graph: &'a Graph,
    limits: [u32; 2],
    attempts: usize,
    random: &mut Random,
) -> Partition<'a> {
    let attempts = attempts.min(attempts * EDGES_FOR_ALL_ATTEMPTS / graph.edge_count().max(1));
    let mut best = grow(graph, limits, random);
    for _ in 1..attempts.min(graph.len() / 4) {
        let other = grow(graph, limits, random);
        if (other.overload(), other.cut()) < (best.overload(), best.cut()) {
            best = other;
        }
    }
    best
}

/// Starts with a single vertex in part 1. Rebalancing then adds the cheapest vertices to it.
fn grow<'a>(graph: &'a Graph, limits: [u32; 2], random: &mut Random) -> Partition<'a> {
    let mut assignment = vec![0; graph.len()];
    if let Some(part) = assignment.get_mut(random.below(graph.len()) as usize) {
        *part = 1;
    }
    let mut partition = Partition::new(graph, assignment, &limits);
    partition.grow_from_boundary();
    partition.improve();
    partition
}
