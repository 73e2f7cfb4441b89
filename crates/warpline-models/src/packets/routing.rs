//! Static shortest-path routing: Dijkstra's algorithm, run backwards from each destination.
//!
//! A hop costs its delay plus the transmission time, so routes are the fastest in an empty network.
//! The routes to one destination form a tree, so no packet loops, whatever the ties.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use super::links::Links;

const NO_ROUTE: u16 = u16::MAX;

#[derive(Clone)]
pub(super) struct Routes {
    nodes: usize,
    /// The port to leave by, at `destination * nodes + node`.
    ports: Vec<u16>,
    /// The number of routes that use the busiest link. There is one route for each ordered pair of
    /// nodes.
    pub(super) busiest_link_routes: u32,
    /// The hops of all routes together.
    pub(super) total_hops: u64,
    /// The time that the longest route takes in an empty network.
    pub(super) longest: f64,
}

/// A link, as listed at the node that it leads to.
#[derive(Clone, Copy)]
struct Inbound {
    from: u32,
    port: u16,
    cost: f64,
}

impl Routes {
    /// Fails, saying why, if there is no memory for the tables.
    pub(super) fn new(links: &Links, transmission: f64) -> Result<Self, String> {
        let nodes = links.nodes();
        let mut ports = Vec::new();
        if ports.try_reserve_exact(nodes * nodes).is_err() {
            return Err(format!("there is no memory for the routing tables of {nodes} nodes"));
        }
        ports.resize(nodes * nodes, NO_ROUTE);

        let inbound = reverse(links, transmission);
        let mut routes_by_link: Vec<Vec<u32>> =
            (0..nodes).map(|node| vec![0; links.out_of(node).len()]).collect();
        let mut longest = 0.0;
        for (destination, tree) in ports.chunks_mut(nodes).enumerate() {
            let (nearest_first, farthest) = shortest_path_tree(&inbound, destination, tree);
            longest = farthest.max(longest);
            // Count the routes on each link. From the farthest node inwards, each node adds its own
            // route, and all that run through it, to its next hop.
            let mut routes_through = vec![1; nodes];
            for &node in nearest_first[1..].iter().rev() {
                let port = usize::from(tree[node]);
                routes_by_link[node][port] += routes_through[node];
                routes_through[links.out_of(node)[port].to as usize] += routes_through[node];
            }
        }
        let routes = routes_by_link.iter().flatten().copied();
        let busiest_link_routes = routes.clone().fold(0, u32::max);
        let total_hops = routes.map(u64::from).sum();
        Ok(Self { nodes, ports, busiest_link_routes, total_hops, longest })
    }

    /// The port by which `node` forwards, if it has a route.
    #[inline]
    pub(super) fn port(&self, node: u32, destination: u32) -> Option<usize> {
        let port = self.ports[destination as usize * self.nodes + node as usize];
        (port != NO_ROUTE).then_some(port.into())
    }
}

impl fmt::Debug for Routes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Routes").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}

fn reverse(links: &Links, transmission: f64) -> Vec<Vec<Inbound>> {
    let mut inbound = vec![Vec::new(); links.nodes()];
    for from in 0..links.nodes() {
        for (port, link) in (0..).zip(links.out_of(from)) {
            let cost = transmission + link.delay;
            inbound[link.to as usize].push(Inbound { from: from as u32, port, cost });
        }
    }
    inbound
}

/// Sets each node's port towards `destination`. Returns the nodes with a route, nearest first,
/// and the distance of the last.
fn shortest_path_tree(
    inbound: &[Vec<Inbound>],
    destination: usize,
    ports: &mut [u16],
) -> (Vec<usize>, f64) {
    let mut distances = vec![f64::INFINITY; inbound.len()];
    distances[destination] = 0.0;
    let mut settled = Vec::with_capacity(inbound.len());
    let mut farthest = 0.0;
    // The heap holds the distances' bits, since floats that are not negative have the same order as
    // their bits.
    let mut frontier = BinaryHeap::from([Reverse((0, destination))]);
    while let Some(Reverse((bits, node))) = frontier.pop() {
        let distance = f64::from_bits(bits);
        if distance > distances[node] {
            continue;
        }
        settled.push(node);
        farthest = distance;
        for link in &inbound[node] {
            let (from, through_node) = (link.from as usize, distance + link.cost);
            if through_node < distances[from] {
                (distances[from], ports[from]) = (through_node, link.port);
                frontier.push(Reverse((through_node.to_bits(), from)));
            }
        }
    }
    (settled, farthest)
}
