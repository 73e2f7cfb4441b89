//! Loads and counts are even, whatever the vertices weigh.

use warpline_partition::{Edge, partition};

use crate::support::{Random, Traffic};

#[test]
fn a_tiny_dense_graph_with_uneven_loads_is_balanced() {
    let mut traffic = Traffic::uniform(300, 20_000);
    traffic.loads = (1..=300).map(|place| 1000.0 / place as f32).collect();
    (2..=6).for_each(|parts| traffic.split(parts, 0).assert_balanced());
    // From seven parts on, the first vertex is heavier than the mean.
    for parts in [7, 16, 100] {
        assert!(traffic.split(parts, 0).max_load <= 1000.0 * 1.0151);
    }
}

#[test]
fn very_heavy_vertices_are_spread_even_if_they_talk_most() {
    let mut traffic = Traffic::torus(20, 4000);
    traffic.loads[..4].fill(1e6);
    traffic.edges.extend((0..4).map(|from| Edge { from, to: (from + 1) % 4, weight: 1e6 }));
    assert_eq!(traffic.split(2, 0).count_range(0..4), (2, 2));
    assert_eq!(traffic.split(4, 0).count_range(0..4), (1, 1));
    assert_eq!(traffic.split(8, 0).count_range(0..4), (0, 1));
}

#[test]
fn heavy_vertices_are_packed_better_than_greedily() {
    let traffic = Traffic { loads: vec![3.0, 3.0, 2.0, 2.0, 2.0], edges: Vec::new() };
    assert_eq!(traffic.split(2, 0).max_load, 6.0);
}

#[test]
fn vertices_with_no_edge_are_spread_by_count() {
    let mut traffic = Traffic::torus(16, 4000);
    traffic.loads.extend((0..1000).map(|index| (1 + index % 5) as f32));
    traffic.loads.extend([0.0; 1001]);
    let split = traffic.split(4, 0);
    split.assert_balanced_with_cut_below(0.2);
    let (fewest, most) = split.count_range(256..1256);
    assert!(most - fewest <= 10, "from {fewest} to {most}");
    assert_eq!(split.count_range(1256..2257), (250, 251));
}

#[test]
fn connected_vertices_with_no_load_are_spread_by_count() {
    let edges = (1..1000).map(|to| Edge { from: to - 1, to, weight: 1.0 }).collect();
    let mut path = Traffic { loads: vec![0.0; 1000], edges };
    assert!(path.split(4, 0).count_range(0..1000).1 <= 254);
    path.loads[..200].fill(1.0);
    let split = path.split(4, 0);
    split.assert_balanced_with_cut_below(0.02);
    assert!(split.count_range(200..1000).1 <= 210);
}

#[test]
fn thousands_of_parts_are_as_even_as_whole_vertices_allow() {
    let mut torus = Traffic::torus(100, 60_000);
    torus.loads.fill(1.0);
    let split = torus.split(4096, 0);
    assert_eq!(split.max_load, 3.0);
    assert!(split.cut < 0.75, "{}", split.cut);
}

#[test]
fn spare_parts_leave_each_loaded_vertex_alone() {
    let mut traffic = Traffic::uniform(50, 500);
    assert_eq!(traffic.split(4096, 0).count_range(0..50), (0, 1));
    traffic.loads[5..].fill(0.0);
    assert_eq!(traffic.split(8, 0).count_range(0..5), (0, 1));
    assert_eq!(partition(&[], &[], 3, 0), []);
    assert_eq!(traffic.split(1, 0).assignment, [0; 50]);
}

#[test]
fn unusable_numbers_count_as_zero() {
    let mut clean = Traffic::torus(16, 2000);
    let mut dirty = Traffic::torus(16, 2000);
    for (index, bad) in [f32::NAN, -1.0, f32::NEG_INFINITY].into_iter().enumerate() {
        (clean.loads[index], clean.edges[index].weight) = (0.0, 0.0);
        (dirty.loads[index], dirty.edges[index].weight) = (bad, bad);
    }
    assert_eq!(dirty.split(3, 0).assignment, clean.split(3, 0).assignment);
}

#[test]
fn any_small_graph_is_as_balanced_as_greedy_packing_guarantees() {
    let mut random = Random(3);
    for seed in 0..400 {
        let (vertices, parts) = (1 + random.below(150), 2 + random.below(20));
        let mut traffic = Traffic::uniform(vertices, random.below(4 * vertices));
        let mut pick = |choices: &[f32]| choices[random.below(choices.len())];
        let loads = &[1.0, 0.0, 2.5, 7.0, 1e-9, 100.0, 1e30][..1 + seed % 7];
        let weights = &[1.0, 0.1, 0.0, 1e-40, 1e9, f32::INFINITY][..1 + seed % 6];
        traffic.loads.iter_mut().for_each(|load| *load = pick(loads));
        traffic.edges.iter_mut().for_each(|edge| edge.weight = pick(weights));
        let mean = traffic.loads.iter().map(|&load| f64::from(load)).sum::<f64>() / parts as f64;
        let heaviest = f64::from(traffic.loads.iter().copied().fold(0.0, f32::max));
        let max_load = traffic.split(parts, seed as u64).max_load;
        assert!(max_load <= 1.0151 * mean + heaviest, "seed {seed}: {max_load}, mean {mean}");
    }
}

#[test]
#[should_panic(expected = "an edge names vertex 3, but there are 3")]
fn an_unknown_vertex_is_named() {
    partition(&[1.0; 3], &[Edge { from: 3, to: 0, weight: 1.0 }], 2, 0);
}
