use warpline::Model;
use warpline_models::packets::{Packets, Parameters};

use crate::graphs::Graph;
use crate::support::{Run, assert_near, attach, parse, run};

pub fn on_file(text: &str, flags: &str) -> Packets {
    let mut parameters: Parameters = parse(flags);
    let _file = attach(&mut parameters.network, text);
    Packets::new(parameters).unwrap()
}

fn share(run: &Run<Packets>, outcome: &str) -> f64 {
    run.number(outcome) / run.number("created_packets")
}

#[test]
fn latency_under_light_load_is_that_of_the_shortest_paths() {
    for seed in 0..6 {
        let graph = Graph::random(seed, 14, 22, seed % 2 == 1);
        let directed = if graph.directed { "--directed" } else { "" };
        let flags = format!("--rate 1e-7 --transmission 0.25 {directed}");
        let run = run(on_file(&graph.edge_list(), &flags), 3e10);

        let distances = (0..graph.nodes).flat_map(|source| graph.distances(source, 0.25));
        let mut paths: Vec<f64> =
            distances.filter(|&time| time > 0.0 && time.is_finite()).collect();
        paths.sort_by(f64::total_cmp);
        let count = paths.len() as f64;
        assert_near(run.number("mean_latency"), paths.iter().sum::<f64>() / count, 0.02);
        assert_near(run.number("min_latency"), paths[0], 1e-3);
        assert_near(run.number("max_latency"), paths[paths.len() - 1], 1e-3);
        assert_near(share(&run, "unroutable_packets"), 1.0 - count / (14.0 * 13.0), 0.05);
    }
}

#[test]
fn percentiles_and_hops_match_a_ring() {
    let flags = "--shape ring --nodes 15 --rate 1e-4 --transmission 0.5";
    let run = run(Packets::new(parse(flags)).unwrap(), 2e7);
    // Routes of 1 to 7 hops are equally likely, and a hop takes 1.5.
    assert_near(run.number("p50_latency"), 6.0, 0.008);
    assert_near(run.number("p90_latency"), 10.5, 0.008);
    assert_near(run.number("mean_hops"), 4.0, 0.02);
    assert_eq!(run.number("max_hops"), 7.0);
}

#[test]
fn one_link_is_an_m_d_1_queue() {
    for load in [0.3, 0.6, 0.8] {
        let flags = format!("--load {load} --transmission 2 --buffer 1000");
        let run = run(on_file("a b 3\n", &flags), 4e5);
        // The Pollaczek-Khinchine formula.
        let wait = 2.0 * load / (2.0 * (1.0 - load));
        assert_near(run.number("mean_latency") - 5.0, wait, 0.05);
        assert_eq!(run.number("dropped_packets"), 0.0);
    }
}

#[test]
fn small_buffers_lose_what_theory_says() {
    // With no buffer it is Erlang's loss system; with one place, M/D/1/2.
    let load = 1.5_f64;
    for (buffer, loss) in [(0, load / (1.0 + load)), (1, 1.0 - 1.0 / (load + (-load).exp()))] {
        let flags = format!("--load {load} --transmission 1 --buffer {buffer}");
        let run = run(on_file("a b 0\n", &flags), 4e4);
        assert_near(share(&run, "dropped_packets"), loss, 0.02);
        assert_near(run.number("max_latency"), f64::from(buffer + 1), 0.01);
    }
}

#[test]
fn every_packet_is_accounted_for() {
    let graph = Graph::random(3, 30, 50, true);
    let run = run(on_file(&graph.edge_list(), "--directed --load 3 --buffer 2"), 300.0);
    let outcomes =
        ["delivered_packets", "dropped_packets", "unroutable_packets", "in_flight_packets"];
    let outcomes = outcomes.map(|name| run.number(name));
    assert!(outcomes.iter().all(|&count| count > 0.0), "{outcomes:?}");
    assert_eq!(run.number("created_packets"), outcomes.iter().sum::<f64>());
}

#[test]
fn the_load_is_that_of_the_busiest_link() {
    for seed in 0..4 {
        let graph = Graph::random(seed, 25, 40, false);
        let run = run(on_file(&graph.edge_list(), "--load 0.5 --transmission 1"), 2e4);
        assert_near(run.number("max_link_utilization"), 0.5, 0.04);
    }
}

#[test]
fn a_default_run_outlasts_the_longest_route() {
    let ring = Packets::new(parse("--shape ring --nodes 1000")).unwrap();
    assert_near(ring.default_until().unwrap(), 5.0 * 500.0 * 1.1, 1e-9);
}

#[test]
fn degenerate_networks_run() {
    let alone = run(on_file("a a 1\n", ""), f64::INFINITY);
    assert_eq!(alone.number("created_packets"), 0.0);
    assert_eq!(alone.report.results.get("mean_latency"), None);
    let apart = run(on_file("a a 1\nb b 0\n", ""), 100.0);
    assert_eq!(share(&apart, "unroutable_packets"), 1.0);
    let instant = run(on_file("a b 0\nb c 0\nc a 0\nc d 0\n", ""), 100.0);
    assert_eq!(instant.number("max_hops"), 2.0);
}
