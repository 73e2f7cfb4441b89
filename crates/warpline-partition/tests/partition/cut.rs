//! The cut is small on graphs whose best cut is known.

use warpline_partition::Edge;

use crate::support::Traffic;

#[test]
fn a_shuffled_torus_is_cut_near_the_optimum() {
    let torus = Traffic::torus(64, 60_000);
    // Straight cuts cross this many of the 8,192 edges.
    for (parts, optimum) in [(2, 128.0), (4, 256.0), (16, 512.0), (64, 1024.0)] {
        for seed in 0..3 {
            torus.split(parts, seed).assert_balanced_with_cut_below(1.3 * optimum / 8192.0);
        }
    }
}

#[test]
fn communities_are_found_through_noise() {
    let traffic = Traffic::sample(4000, 60_000, |random| {
        let from = random.below(4000);
        let is_noise = random.below(10) == 0;
        (from, if is_noise { random.below(4000) } else { from / 500 * 500 + random.below(500) })
    });
    traffic.split(2, 0).assert_balanced_with_cut_below(0.06);
    traffic.split(8, 0).assert_balanced_with_cut_below(0.11);
}

#[test]
fn power_law_graphs_are_cut_far_below_chance() {
    Traffic::power_law(5000, 1, 50_000).split(4, 0).assert_balanced_with_cut_below(0.01);
    Traffic::power_law(5000, 2, 50_000).split(2, 0).assert_balanced_with_cut_below(0.2);
}

#[test]
fn a_uniformly_random_graph_is_cut_below_chance() {
    let traffic = Traffic::uniform(5000, 40_000);
    traffic.split(2, 0).assert_balanced_with_cut_below(0.4);
    traffic.split(7, 0).assert_balanced_with_cut_below(0.75);
}

#[test]
fn a_ring_is_cut_at_its_light_edges() {
    let weight = |from| if from % 100 == 37 { 1e-6 } else { 1.0 };
    let edges = (0..400).map(|from| Edge { from, to: (from + 1) % 400, weight: weight(from) });
    let ring = Traffic { loads: vec![1.0; 400], edges: edges.collect() };
    ring.split(4, 0).assert_balanced_with_cut_below(1e-7);
}

#[test]
fn separate_components_stay_whole() {
    let traffic = Traffic::sample(3000, 20_000, |random| {
        let from = random.below(3000);
        (from, from / 3 * 3 + random.below(3))
    });
    traffic.split(5, 0).assert_balanced_with_cut_below(0.001);
}

#[test]
fn the_seed_decides_the_result() {
    let torus = Traffic::torus(32, 10_000);
    assert_eq!(torus.split(6, 1).assignment, torus.split(6, 1).assignment);
    assert_ne!(torus.split(6, 1).assignment, torus.split(6, 2).assignment);
}
