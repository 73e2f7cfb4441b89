//! The multilevel scheme: coarsen, split the coarsest graph, and refine on the way back.

use crate::bisection::bisect;
use crate::coarsening::coarsen;
use crate::graph::Graph;
use crate::random::Random;
use crate::refinement::Partition;

/// Coarsening ends at about this many vertices for each part.
const COARSEST_VERTICES_PER_PART: usize = 32;
/// The same for a great many parts, where recursive bisection would otherwise take most of the
/// time.
const FEWEST_VERTICES_PER_PART: usize = 8;
/// The size of the coarsest graph above which it has fewer vertices for each part.
const LARGE_COARSEST_GRAPH: usize = 2048;

/// Splits `graph` into one part for each of `limits`, the loads that the parts should not exceed.
pub(crate) fn partition<'a>(
    graph: &'a Graph,
    limits: &[u32],
    random: &mut Random,
) -> Partition<'a> {
    partition_with_attempts(graph, limits, if limits.len() <= 8 { 8 } else { 2 }, random)
}

/// `attempts` is the number of starts from which each bisection of a coarsest graph is tried.
fn partition_with_attempts<'a>(
    graph: &'a Graph,
    limits: &[u32],
    attempts: usize,
    random: &mut Random,
) -> Partition<'a> {
    let coarsest = (limits.len() * COARSEST_VERTICES_PER_PART)
        .min(LARGE_COARSEST_GRAPH)
        .max(limits.len() * FEWEST_VERTICES_PER_PART);
    let total = graph.total_load();
    let max_load = total / (coarsest as u32 / 2);
    let level = if graph.len() > coarsest { coarsen(graph, max_load, random) } else { None };
    let mut partition = if let Some(level) = level {
        // Coarse vertices need room to move, so a part may exceed its share by a typical one.
        let typical_load = total / level.graph.len() as u32;
        let relaxed = limits_with_slack(total, limits, typical_load);
        let coarse = partition_with_attempts(&level.graph, &relaxed, attempts, random);
        coarse.project(graph, &level.coarse_ids, level.is_thinned, limits)
    } else if let &[left, right] = limits {
        return bisect(graph, [left, right], attempts, random);
    } else {
        Partition::new(graph, bisect_recursively(graph, limits, attempts, random), limits)
    };
    partition.improve();
    partition
}

/// Raises each limit, where needed, to `slack` above the part's proportional share of `total`.
fn limits_with_slack(total: u32, limits: &[u32], slack: u32) -> Vec<u32> {
    let capacity = sum(limits).max(1);
    let share = |limit| (u64::from(total) * u64::from(limit) / capacity) as u32;
    limits.iter().map(|&limit| limit.max(share(limit) + slack)).collect()
}

fn sum(limits: &[u32]) -> u64 {
    limits.iter().map(|&limit| u64::from(limit)).sum()
}

fn bisect_recursively(
    graph: &Graph,
    limits: &[u32],
    attempts: usize,
    random: &mut Random,
) -> Vec<u32> {
    if limits.len() == 1 {
        return vec![0; graph.len()];
    }
    if graph.len() <= limits.len() {
        return graph.vertices().collect();
    }
    let (left, right) = limits.split_at(limits.len() / 2);
    // Each bisection on the way down to one part may use an equal share of the spare capacity.
    let (total, capacity) = (f64::from(graph.total_load()), sum(limits).max(1) as f64);
    let depth = f64::from(limits.len().next_power_of_two().ilog2());
    let allowed = total + (capacity - total).clamp(0.0, total) / depth;
    let halves = [left, right].map(|half| (allowed * sum(half) as f64 / capacity).ceil() as u32);
    let sides = partition_with_attempts(graph, &halves, attempts, random).into_assignment();
    if limits.len() == 2 {
        return sides;
    }
    let mut assignment = vec![0; graph.len()];
    for (side, half, first_part) in [(0, left, 0), (1, right, left.len() as u32)] {
        let members: Vec<u32> = graph.vertices().filter(|&v| sides[v as usize] == side).collect();
        let parts = bisect_recursively(&graph.subgraph(&members), half, attempts, random);
        for (vertex, part) in members.into_iter().zip(parts) {
            assignment[vertex as usize] = first_part + part;
        }
    }
    assignment
}
