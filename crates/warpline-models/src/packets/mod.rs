//! A store-and-forward packet network, with an LP for each node.
//!
//! Each node creates packets as a Poisson process, for destinations chosen evenly among the others.
//! They follow shortest paths, queue in front of each link, and are dropped where a buffer is full.

mod links;
mod parameters;
mod port;
mod router;
mod routing;
mod traffic;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use links::Links;
pub use parameters::Parameters;
pub use router::Router;
use routing::Routes;
use traffic::Traffic;

/// The model. It ends at the time by which about five million events are expected.
#[derive(Clone, Debug)]
pub struct Packets {
    links: Links,
    routes: Routes,
    traffic: Traffic,
    /// Packets created per node and unit of time.
    rate: f64,
    transmission: f64,
    buffer: u32,
    warnings: Vec<String>,
    topology_summary: Option<String>,
}

/// A packet on its way.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Packet {
    created_at: f64,
    destination: u32,
    hops: u32,
}

/// What happens at a node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// The node creates a packet.
    Creation,
    /// The whole of a packet has come in over a link.
    Arrival(Packet),
}

impl Packets {
    /// Checks the parameters, makes the topology and computes its routes.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        let Parameters { network, load, rate, transmission, buffer } = parameters;
        let topology = network.build()?;
        let unusable = |problem| ParameterError::Unusable { flag: network.flag(), problem };
        let links = Links::of(&topology).map_err(unusable)?;
        let transmission = transmission.unwrap_or_else(|| links.default_transmission());
        let routes = Routes::new(&links, transmission).map_err(unusable)?;
        let traffic = Traffic::new(topology.nodes(), &routes, transmission);
        let rate = rate.unwrap_or_else(|| traffic.rate(load));
        let warnings = topology.warnings().to_vec();
        let topology_summary = topology.summary().map(str::to_owned);
        Ok(Self { links, routes, traffic, rate, transmission, buffer, warnings, topology_summary })
    }

    /// One line that says how the topology's file was read. `None` for a generated shape.
    pub fn topology_summary(&self) -> Option<&str> {
        self.topology_summary.as_deref()
    }

    /// What had to be guessed or skipped to read the topology. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn schedule_creation(&self, cx: &mut Context<Self>) {
        let delay = cx.exponential(self.rate.recip());
        cx.send(cx.id(), delay, Event::Creation);
    }

    #[inline]
    fn forward(&self, router: &mut Router, packet: Packet, cx: &mut Context<Self>) {
        let Some(port) = self.routes.port(cx.id(), packet.destination) else {
            router.unroutable += 1;
            return;
        };
        let Some(wait) = router.ports[port].enqueue(cx.now(), self.transmission, self.buffer)
        else {
            router.dropped += 1;
            return;
        };
        let link = self.links.out_of(cx.id() as usize)[port];
        let arrival = Event::Arrival(Packet { hops: packet.hops + 1, ..packet });
        // Summed in this order, rounding cannot take the delay below the lookahead.
        cx.send(link.to, wait + (self.transmission + link.delay), arrival);
    }
}

impl Model for Packets {
    type Time = f64;
    type State = Router;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.links.nodes() as u32
    }

    fn lookahead(&self) -> f64 {
        self.transmission + self.links.delays().reduce(f64::min).unwrap_or(0.0)
    }

    fn default_until(&self) -> Option<f64> {
        Some(self.traffic.default_until(self.rate))
    }

    fn init(&self, cx: &mut Context<Self>) -> Router {
        if self.lps() > 1 {
            self.schedule_creation(cx);
        }
        Router::with_ports(self.links.out_of(cx.id() as usize).len())
    }

    fn handle(&self, router: &mut Router, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Creation => {
                self.schedule_creation(cx);
                router.created += 1;
                let destination = (cx.id() + cx.random_range(1..self.lps())) % self.lps();
                self.forward(router, Packet { created_at: cx.now(), destination, hops: 0 }, cx);
            }
            Event::Arrival(packet) => {
                router.received += 1;
                if packet.destination == cx.id() {
                    router.deliver(cx.now() - packet.created_at, packet.hops);
                } else {
                    self.forward(router, packet, cx);
                }
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        results.record("rate", self.rate);
        results.record("transmission", self.transmission);
        router::record(snapshot, self.transmission, results);
    }
}

impl Portable for Packets {
    fn identity(&self) -> Identity {
        let links = |node| {
            self.links.out_of(node as usize).iter().map(move |link| (node, link.to, link.delay))
        };
        Identity::new("packets")
            .with_checksum("the topology", (0..self.lps()).flat_map(links))
            .with("--transmission", self.transmission)
            .with("--rate", self.rate)
            .with("--buffer", self.buffer)
    }
}
