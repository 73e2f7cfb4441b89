//! Choosing a packet rate and a length of run that suit the network.

use super::routing::Routes;

const DEFAULT_LOAD: f64 = 0.7;
/// The number of events expected in a run that has no `--until`.
const DEFAULT_EVENTS: f64 = 5e6;
/// The default rate is kept low enough that such a run lasts this many times the longest route, so
/// that most of its packets arrive.
const LEAST_RUN_IN_ROUTES: f64 = 5.0;

/// The load and the event rate of the network if each node creates one packet per unit of time.
/// Both are proportional to that rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traffic {
    busiest_link_load: f64,
    events_per_time: f64,
    longest_route: f64,
}

impl Traffic {
    pub(super) fn new(nodes: u32, routes: &Routes, transmission: f64) -> Self {
        // Both counts are at least 1, so that a network with no routes still gets a finite rate.
        let destinations = f64::from((nodes - 1).max(1));
        let busiest_link_rate = f64::from(routes.busiest_link_routes.max(1)) / destinations;
        Self {
            busiest_link_load: busiest_link_rate * transmission,
            events_per_time: f64::from(nodes) + routes.total_hops as f64 / destinations,
            longest_route: routes.longest,
        }
    }

    /// The rate that offers `load` to the busiest link.
    pub(super) fn rate(&self, load: Option<f64>) -> f64 {
        match load {
            Some(load) => load / self.busiest_link_load,
            None => {
                let least_events = self.events_per_time * LEAST_RUN_IN_ROUTES * self.longest_route;
                (DEFAULT_LOAD / self.busiest_link_load).min(DEFAULT_EVENTS / least_events)
            }
        }
    }

    pub(super) fn default_until(&self, rate: f64) -> f64 {
        DEFAULT_EVENTS / (rate * self.events_per_time)
    }
}
