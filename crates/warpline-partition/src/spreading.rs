//! Spreading by count the vertices that are idle (have no load) or isolated (have no edge).
//!
//! Loads and edges are samples, so such a vertex may well have work later.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::Graph;
use crate::refinement::Partition;

/// The part of a vertex that has none yet.
pub(crate) const UNPLACED: u32 = u32::MAX;
/// The share by which a part's count of idle vertices may exceed the mean, to spare the cut.
const IDLE_TOLERANCE: f64 = 0.05;

/// Moves idle vertices of `graph` out of the parts that have too many, and overwrites its loads.
/// `all_idle` also counts the isolated idle vertices, which are not in `graph`.
pub(crate) fn even_out_idle(
    graph: &mut Graph,
    assignment: &mut Vec<u32>,
    parts: usize,
    all_idle: usize,
) {
    // With a load of 1 on just the idle vertices, rebalancing moves only those.
    graph.loads.iter_mut().for_each(|load| *load = u32::from(*load == 0));
    let allowed = f64::from(graph.total_load()) + IDLE_TOLERANCE * all_idle as f64;
    let limit = (allowed / parts as f64).ceil() as u32;
    let mut counts = vec![0; parts];
    assignment.iter().zip(&graph.loads).for_each(|(&part, idle)| counts[part as usize] += idle);
    if counts.into_iter().any(|count| count > limit) {
        let mut partition = Partition::new(graph, std::mem::take(assignment), &vec![limit; parts]);
        partition.rebalance();
        *assignment = partition.into_assignment();
    }
}

/// Gives each of the `isolated` vertices a part. All other vertices have one already.
pub(crate) fn place_isolated(
    isolated: &[u32],
    loads: &[u32],
    assignment: &mut [u32],
    parts: usize,
    limit: u32,
) {
    if isolated.is_empty() {
        return;
    }
    let (mut part_loads, mut idle_counts) = (vec![0; parts], vec![0; parts]);
    for (&part, &load) in assignment.iter().zip(loads).filter(|&(&part, _)| part != UNPLACED) {
        part_loads[part as usize] += load;
        idle_counts[part as usize] += usize::from(load == 0);
    }
    let (idle, mut loaded): (Vec<u32>, Vec<u32>) =
        isolated.iter().partition(|&&vertex| loads[vertex as usize] == 0);
    place_idle(&idle, &idle_counts, assignment);
    loaded.sort_by_key(|&vertex| Reverse(loads[vertex as usize]));
    place_loaded(&loaded, loads, &part_loads, limit, assignment);
}

/// Tops up the parts to equal counts. Each part gets a run of consecutive vertices, since close ids
/// are the likeliest to have edges that the samples missed.
fn place_idle(mut idle: &[u32], counts: &[usize], assignment: &mut [u32]) {
    let mut fullest_first: Vec<usize> = (0..counts.len()).collect();
    fullest_first.sort_by_key(|&part| Reverse(counts[part]));
    let mut total = idle.len() + counts.iter().sum::<usize>();
    for (filled, part) in fullest_first.into_iter().enumerate() {
        let added = total.div_ceil(counts.len() - filled).saturating_sub(counts[part]);
        let (run, rest) = idle.split_at(added.min(idle.len()));
        run.iter().for_each(|&vertex| assignment[vertex as usize] = part as u32);
        total -= counts[part] + run.len();
        idle = rest;
    }
}

/// Deals out `heaviest_first` in rounds, in each of which the lightest part is served first. A part
/// drops out when its next vertex would take it over `limit`.
fn place_loaded(
    heaviest_first: &[u32],
    loads: &[u32],
    part_loads: &[u32],
    limit: u32,
    assignment: &mut [u32],
) {
    // The keys are the vertices dealt so far, the load and the part. A part that has dropped out
    // has the highest count, so that the lightest part is used once all have.
    let mut queue: BinaryHeap<_> =
        (0..).zip(part_loads).map(|(part, &load)| Reverse((0, load, part))).collect();
    for &vertex in heaviest_first {
        let load = loads[vertex as usize];
        while let Some(mut next) = queue.peek_mut() {
            let Reverse((count, part_load, part)) = &mut *next;
            if *part_load + load <= limit || *count == u32::MAX {
                (*count, *part_load) = (count.saturating_add(1), *part_load + load);
                assignment[vertex as usize] = *part;
                break;
            }
            *count = u32::MAX;
        }
    }
}
