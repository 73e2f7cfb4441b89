//! A node's state, and the results computed from all nodes' states.

use serde::{Deserialize, Serialize};
use warpline::stats::Histogram;
use warpline::{Results, Snapshot};

use super::Packets;
use super::port::Port;
use crate::figures::{record_if_any, record_mean};

/// The state of one node.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Router {
    pub(super) ports: Vec<Port>,
    pub(super) created: u64,
    /// Packets that came in over a link.
    pub(super) received: u64,
    pub(super) dropped: u64,
    pub(super) unroutable: u64,
    /// This field and the next two describe the packets delivered to this node.
    latencies: Histogram,
    hops: u64,
    most_hops: u32,
}

impl Router {
    pub(super) fn with_ports(ports: usize) -> Self {
        Self { ports: vec![Port::default(); ports], ..Self::default() }
    }

    pub(super) fn deliver(&mut self, latency: f64, hops: u32) {
        self.latencies.add(latency);
        self.hops += u64::from(hops);
        self.most_hops = self.most_hops.max(hops);
    }
}

pub(super) fn record(snapshot: &Snapshot<Packets>, transmission: f64, results: &mut Results) {
    let (routers, now) = (snapshot.states(), snapshot.now());
    let count = |field: fn(&Router) -> u64| routers.clone().map(field).sum::<u64>();
    let ports = routers.clone().flat_map(|router| &router.ports);
    let accepted: u64 = ports.clone().map(|port| port.accepted).sum();
    let latencies: Histogram = routers.clone().map(|router| &router.latencies).sum();

    results.record("created_packets", count(|router| router.created));
    results.record("delivered_packets", latencies.count());
    results.record("dropped_packets", count(|router| router.dropped));
    results.record("unroutable_packets", count(|router| router.unroutable));
    results.record("in_flight_packets", accepted - count(|router| router.received));
    record_if_any(results, "mean_latency", latencies.mean());
    for (label, share) in [("min", 0.0), ("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("max", 1.0)] {
        record_if_any(results, &format!("{label}_latency"), latencies.quantile(share));
    }
    record_mean(results, "mean_hops", count(|router| router.hops) as f64, latencies.count());
    results.record("max_hops", routers.map(|router| router.most_hops).fold(0, u32::max));
    if now > 0.0 {
        let busiest = ports.map(|port| port.busy_time(now, transmission)).fold(0.0, f64::max);
        results.record("max_link_utilization", busiest / now);
    }
    results.record("latency", latencies);
}
