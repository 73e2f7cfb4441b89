//! Generated shapes, graphs built in code, and finding nodes by name.

use warpline_topology::{Link, Topology, TopologyError};

fn neighbours(topology: &Topology, node: u32) -> Vec<u32> {
    topology.links(node).map(|link| link.to).collect()
}

/// Checks every node's links against a definition of adjacency.
fn assert_adjacency(topology: Topology, nodes: u32, adjacent: impl Fn(u32, u32) -> bool) {
    assert_eq!(topology.nodes(), nodes);
    for from in 0..nodes {
        let linked = (0..nodes).filter(|&to| to != from && adjacent(from, to));
        let expected: Vec<_> = linked.map(|to| Link { to, delay: 1.0 }).collect();
        assert_eq!(topology.links(from).collect::<Vec<_>>(), expected, "{topology:?}, node {from}");
    }
    assert_eq!(topology.min_delay(), (nodes > 1).then_some(1.0));
}

#[test]
fn rings_stars_and_meshes_match_their_definitions() {
    for nodes in 1..=7 {
        let next = |from, to| (from + 1) % nodes == to;
        assert_adjacency(Topology::ring(nodes).unwrap(), nodes, |from, to| {
            next(from, to) || next(to, from)
        });
        assert_adjacency(Topology::star(nodes).unwrap(), nodes, |from, to| from == 0 || to == 0);
        assert_adjacency(Topology::mesh(nodes).unwrap(), nodes, |_, _| true);
    }
}

#[test]
fn grids_match_their_geometry() {
    for (width, height) in (1..=5).flat_map(|width| (1..=5).map(move |height| (width, height))) {
        let nodes = width * height;
        let gaps = |from: u32, to: u32| {
            ((from % width).abs_diff(to % width), (from / width).abs_diff(to / width))
        };
        assert_adjacency(Topology::square(width, height).unwrap(), nodes, |from, to| {
            let (across, down) = gaps(from, to);
            across + down == 1
        });
        assert_adjacency(Topology::torus(width, height).unwrap(), nodes, |from, to| {
            let (across, down) = gaps(from, to);
            across.min(width - across) + down.min(height - down) == 1
        });
        let half_cells = |node: u32| 2 * (node % width) + node / width % 2;
        assert_adjacency(Topology::hexagon(width, height).unwrap(), nodes, |from, to| {
            matches!((half_cells(from).abs_diff(half_cells(to)), gaps(from, to).1), (2, 0) | (1, 1))
        });
    }
}

#[test]
fn the_largest_shapes_take_no_memory_and_do_not_overflow() {
    let last = u32::MAX - 1;
    let mesh = Topology::mesh(u32::MAX).unwrap();
    assert_eq!((mesh.degree(7), mesh.link(7, last - 1).to), (last, last));
    assert_eq!(neighbours(&Topology::ring(u32::MAX).unwrap(), last), [0, last - 1]);
    let torus = Topology::torus(65_537, 65_535).unwrap();
    assert_eq!(neighbours(&torus, last), [65_536, last - 65_537, last - 65_536, last - 1]);
    assert_eq!(Topology::hexagon(65_537, 65_535).unwrap().degree(last), 3);
}

#[test]
fn impossible_sizes_are_refused() {
    assert!(matches!(Topology::ring(0), Err(TopologyError::Empty)));
    assert!(matches!(Topology::hexagon(0, 3), Err(TopologyError::Empty)));
    assert!(matches!(Topology::builder().build(), Err(TopologyError::Empty)));
    assert_eq!(
        Topology::square(65_536, 65_536).unwrap_err().to_string(),
        "a 65536 by 65536 grid has more than the limit of 4294967295 nodes"
    );
}

#[test]
fn generated_nodes_are_named_by_number() {
    let ring = Topology::ring(8).unwrap();
    assert_eq!((&*ring.name(7), ring.find("7").unwrap()), ("7", 7));
    let message = ring.find("8").unwrap_err().to_string();
    assert_eq!(message, "no node is named `8`: the nodes are numbered 0 to 7");
}

#[test]
#[should_panic(expected = "node 1 has no link 3: its degree is 3")]
fn a_link_past_the_degree_is_named() {
    Topology::mesh(4).unwrap().link(1, 3);
}

#[test]
fn identical_links_merge_while_loops_and_parallel_links_stay() {
    let mut builder = Topology::builder();
    builder.node("alone").link("a", "b", 2.0).link("b", "a", 2.0).link("a", "b", -0.0);
    let topology = builder.link("a", "a", 5.0).directed_link("b", "c", 1.0).build().unwrap();
    let links: Vec<_> = topology.links(1).map(|link| (link.to, link.delay)).collect();
    assert_eq!(links, [(1, 5.0), (2, 0.0), (2, 2.0)]);
    assert_eq!([0, 1, 2, 3].map(|node| topology.degree(node)), [0, 3, 3, 0]);
    assert_eq!(topology.min_delay().map(f64::to_bits), Some(0));
}

#[test]
fn the_builder_refuses_invalid_delays() {
    for delay in [-1.0, f64::NAN, f64::INFINITY] {
        let message = Topology::builder().link("a", "b", delay).build().unwrap_err().to_string();
        assert!(message.starts_with(&format!("the link from `a` to `b` has delay {delay},")));
    }
}

#[test]
fn unknown_names_get_suggestions() {
    let topology = Topology::builder().link("Milan", "San+Jose,+CA4062", 1.0).build().unwrap();
    let message = |name| topology.find(name).unwrap_err().to_string();
    assert_eq!(message("Mlian"), "no node is named `Mlian`; did you mean `Milan`?");
    assert!(message("milan").ends_with("did you mean `Milan`?"));
    assert!(message("San Jose").ends_with("did you mean `San+Jose,+CA4062`?"));
    assert!(message("Oslo").ends_with("its names include `Milan`, `San+Jose,+CA4062`"));
}

#[test]
fn topologies_can_be_shared_between_threads() {
    fn shareable<T: Clone + Send + Sync>() {}
    shareable::<Topology>();
}
