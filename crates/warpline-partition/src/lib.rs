//! A multilevel graph partitioner that is fast enough to run during a simulation.
//!
//! ```
//! use warpline_partition::{Edge, partition};
//!
//! let samples = [(0, 2), (2, 0), (1, 3), (1, 3), (0, 1)];
//! let edges = samples.map(|(from, to)| Edge { from, to, weight: 1.0 });
//! let parts = partition(&[1.0; 4], &edges, 2, 7);
//! assert!(parts[0] == parts[2] && parts[1] == parts[3] && parts[0] != parts[1]);
//! ```
//!
//! # Method
//!
//! The graph is shrunk level by level, by contracting small clusters of vertices. The smallest
//! graph is split by recursive bisection. That split is carried back through the levels, and is
//! improved at each by Fiduccia-Mattheyses local search. Vertices that are too heavy for local
//! search to balance, and those with no load or no edge, are placed in steps of their own.
//!
//! # Why not another crate
//!
//! The `metis` crate binds a C library, which every user of Warpline would have to build.
//! `metis-rs` is pure Rust but young, and like METIS it takes a finished adjacency structure with
//! integer weights. Here the input is raw samples, merging them is a large share of the time, and
//! the vertices that the samples missed need their own balance.

mod bisection;
mod coarsening;
mod graph;
mod loads;
mod multilevel;
mod packing;
mod random;
mod refinement;
mod shifting;
mod spreading;

pub use graph::Edge;
pub use shifting::Shifter;

use graph::Graph;
use random::Random;
use refinement::Partition;

/// The share by which a part's load may exceed the mean.
const TOLERANCE: f64 = 0.015;

/// Splits a graph into parts of equal load with little edge weight between them, and returns each
/// vertex's part. The same arguments always give the same result.
///
/// `loads` has an entry for each vertex. `edges` are raw samples: their direction is ignored,
/// repeats add up, and self-loops are dropped. A load or weight that is negative or NaN counts as
/// 0.
///
/// - No part's load is more than 1.5% above the mean, unless single vertices are too heavy for
///   that. Those are then spread to keep the heaviest part light.
/// - Vertices with no edge are also spread evenly by count, as far as their loads allow. So are
///   vertices with no load, to within 5%.
/// - With at least as many parts as vertices, each vertex has a part to itself.
///
/// # Panics
///
/// If `parts` is 0, or an edge names a vertex that `loads` does not have.
pub fn partition(loads: &[f32], edges: &[Edge], parts: usize, seed: u64) -> Vec<u32> {
    assert!(parts > 0, "a graph cannot be split into 0 parts");
    if parts == 1 {
        return vec![0; loads.len()];
    }
    if parts >= loads.len() {
        return (0..loads.len() as u32).collect();
    }
    let mut loads = loads::to_integers(loads);
    let mean = loads::clamp_to_mean(&mut loads, parts);
    let slack = (f64::from(mean) * TOLERANCE) as u32;
    let mut graph = Graph::from_samples(loads.clone(), edges);

    // Light vertices with no edge cannot affect the cut, so they are left out until the end.
    let is_searched = |vertex| graph.degree(vertex) > 0 || graph.load(vertex) > slack;
    let (searched, isolated): (Vec<u32>, Vec<u32>) =
        graph.vertices().partition(|&v| is_searched(v));
    graph.drop_isolated(&searched);
    let mut found = split(&mut graph, parts, slack, &mut Random::new(seed));
    let idle = loads.iter().filter(|&&load| load == 0).count();
    spreading::even_out_idle(&mut graph, &mut found, parts, idle);

    let mut assignment = vec![spreading::UNPLACED; loads.len()];
    for (&vertex, &part) in searched.iter().zip(&found) {
        assignment[vertex as usize] = part;
    }
    spreading::place_isolated(&isolated, &loads, &mut assignment, parts, mean + slack);
    assignment
}

/// Partitions `graph` so that each part's load is at most `slack` above the mean, or else as low as
/// its heavy vertices allow.
fn split(graph: &mut Graph, parts: usize, slack: u32, random: &mut Random) -> Vec<u32> {
    let mean = loads::clamp_to_mean(&mut graph.loads, parts);
    let heavy = packing::HeavyVertices::new(&graph.loads, parts, slack, mean + slack);
    let limits = vec![heavy.limit(); parts];
    let mut partition = multilevel::partition(graph, &limits, random);
    if partition.overload() > 0 {
        let mut assignment = partition.into_assignment();
        heavy.repack(&mut assignment);
        partition = Partition::new(graph, assignment, &limits);
        partition.improve();
    }
    partition.into_assignment()
}
