//! The links that can carry packets, and the limits on a network's size.

use warpline::topology::{Link, Topology};

use super::parameters::TIME_AND_RATE_RANGE;

/// The routing tables take two bytes for each pair of nodes: 512 MiB at this limit.
const MOST_NODES: u32 = 1 << 14;
/// The limit on nodes times links, since computing the routing tables follows every link once for
/// each node.
const MOST_ROUTING_STEPS: u64 = 1 << 32;

/// Each node's outgoing links, without self loops and with only the fastest of parallel links. A
/// link's index in its node's list is its port, which is always below the number of nodes.
#[derive(Clone, Debug)]
pub(super) struct Links(Vec<Vec<Link>>);

impl Links {
    /// Fails, saying why, if the topology is too large to route.
    pub(super) fn of(topology: &Topology) -> Result<Self, String> {
        let nodes = topology.nodes();
        if nodes > MOST_NODES {
            return Err(format!(
                "{nodes} nodes are too many for the routing tables, which hold {MOST_NODES}"
            ));
        }
        let count: u64 = (0..nodes).map(|node| u64::from(topology.degree(node))).sum();
        let most = MOST_ROUTING_STEPS / u64::from(nodes);
        if count > most {
            return Err(format!(
                "{count} one-way links are too many to compute routing tables for; \
                 with {nodes} nodes the limit is {most}"
            ));
        }
        let usable = |node| {
            let mut links: Vec<Link> =
                topology.links(node).filter(|link| link.to != node).collect();
            links.dedup_by_key(|link| link.to);
            match links.iter().find(|link| link.delay > *TIME_AND_RATE_RANGE.end()) {
                Some(link) => Err(format!(
                    "the link from {:?} to {:?} has delay {:?}, above the limit of {:?}",
                    topology.name(node),
                    topology.name(link.to),
                    link.delay,
                    TIME_AND_RATE_RANGE.end()
                )),
                None => Ok(links),
            }
        };
        (0..nodes).map(usable).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn nodes(&self) -> usize {
        self.0.len()
    }

    /// Returns the outgoing links of `node`, indexed by port.
    #[inline]
    pub(super) fn out_of(&self, node: usize) -> &[Link] {
        &self.0[node]
    }

    pub(super) fn delays(&self) -> impl Iterator<Item = f64> {
        self.0.iter().flatten().map(|link| link.delay)
    }

    /// Returns a tenth of the mean link delay, which suits any unit of time, or 0.1 if all delays
    /// are 0.
    pub(super) fn default_transmission(&self) -> f64 {
        let mean = self.delays().sum::<f64>() / self.delays().count().max(1) as f64;
        if mean > 0.0 { (mean / 10.0).max(*TIME_AND_RATE_RANGE.start()) } else { 0.1 }
    }
}
