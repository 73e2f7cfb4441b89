//! A reliable transport protocol on a torus of routers. Times are in milliseconds.
//!
//! Each node sends one endless flow and receives another. A sender's window grows with each
//! acknowledgement, and falls to one segment at a time-out. Full queues drop packets.

use std::collections::BTreeSet;

use warpline::prelude::*;
use warpline::rand::rngs::SmallRng;
use warpline::rand::seq::SliceRandom;
use warpline::rand::{RngExt, SeedableRng};

const SIDE: u32 = 24;
const MIN_LINK_DELAY: f64 = 1.0;
const TRANSMISSION_TIME: f64 = 0.5;
/// A link drops a packet that would have to wait longer than this.
const MAX_WAIT: f64 = 8.0;
const TIME_OUT: f64 = 200.0;

pub struct Transport {
    /// Where each node's flow goes. No two go to the same node.
    peers: Vec<u32>,
    /// The delays of each node's links to the east, west, south and north.
    link_delays: Vec<[f64; 4]>,
}

#[derive(Clone)]
pub struct Packet {
    from: u32,
    to: u32,
    is_acknowledgement: bool,
    /// The segment's number, or the number that the receiver waits for.
    sequence: u32,
}

#[derive(Clone)]
pub enum Event {
    Arrival(Packet),
    /// It is void unless it is the sender's latest timer.
    TimeOut {
        timer: u32,
    },
}

#[derive(Clone, Default)]
pub struct Node {
    link_free_at: [f64; 4],
    drops: u64,
    // The sender.
    acknowledged: u32,
    next_to_send: u32,
    window: f64,
    slow_start_threshold: f64,
    timer: u32,
    time_outs: u64,
    // The receiver.
    expected: u32,
    out_of_order: BTreeSet<u32>,
}

impl Transport {
    pub fn new() -> Self {
        let mut random = SmallRng::seed_from_u64(1);
        let mut order = Vec::from_iter(0..SIDE * SIDE);
        order.shuffle(&mut random);
        let mut peers = vec![0; order.len()];
        for (index, &node) in order.iter().enumerate() {
            peers[node as usize] = order[(index + 1) % order.len()];
        }
        let mut delays = |_| [(); 4].map(|()| random.random_range(MIN_LINK_DELAY..4.0));
        Self { link_delays: order.iter().map(&mut delays).collect(), peers }
    }

    /// Puts a packet on the next link of its route: first along the row, then along the column.
    fn forward(&self, node: &mut Node, packet: Packet, cx: &mut Context<Self>) {
        let (x, y) = (cx.id() % SIDE, cx.id() / SIDE);
        let east = (packet.to % SIDE + SIDE - x) % SIDE;
        let south = (packet.to / SIDE + SIDE - y) % SIDE;
        let (link, x, y) = match east {
            0 if south <= SIDE / 2 => (2, x, y + 1),
            0 => (3, x, y + SIDE - 1),
            _ if east <= SIDE / 2 => (0, x + 1, y),
            _ => (1, x + SIDE - 1, y),
        };
        let wait = (node.link_free_at[link] - cx.now()).max(0.0);
        if wait > MAX_WAIT {
            node.drops += 1;
            return;
        }
        node.link_free_at[link] = cx.now() + wait + TRANSMISSION_TIME;
        let delay = wait + TRANSMISSION_TIME + self.link_delays[cx.id() as usize][link];
        cx.send(y % SIDE * SIDE + x % SIDE, delay, Event::Arrival(packet));
    }

    /// Sends what the window allows, and starts the timer again.
    fn fill_window(&self, node: &mut Node, cx: &mut Context<Self>) {
        let (from, to) = (cx.id(), self.peers[cx.id() as usize]);
        while node.next_to_send < node.acknowledged + node.window as u32 {
            let sequence = node.next_to_send;
            node.next_to_send += 1;
            self.forward(node, Packet { from, to, is_acknowledgement: false, sequence }, cx);
        }
        node.timer += 1;
        cx.send(from, TIME_OUT, Event::TimeOut { timer: node.timer });
    }

    fn receive_segment(&self, node: &mut Node, segment: &Packet, cx: &mut Context<Self>) {
        if segment.sequence >= node.expected {
            node.out_of_order.insert(segment.sequence);
        }
        while node.out_of_order.remove(&node.expected) {
            node.expected += 1;
        }
        let (from, to, sequence) = (segment.to, segment.from, node.expected);
        self.forward(node, Packet { from, to, is_acknowledgement: true, sequence }, cx);
    }

    fn receive_acknowledgement(&self, node: &mut Node, sequence: u32, cx: &mut Context<Self>) {
        if sequence > node.acknowledged {
            node.acknowledged = sequence;
            node.next_to_send = node.next_to_send.max(sequence);
            let is_slow_start = node.window < node.slow_start_threshold;
            node.window += if is_slow_start { 1.0 } else { 1.0 / node.window };
            self.fill_window(node, cx);
        }
    }
}

impl Model for Transport {
    type Time = f64;
    type State = Node;
    type Event = Event;

    fn lps(&self) -> u32 {
        SIDE * SIDE
    }

    fn lookahead(&self) -> f64 {
        MIN_LINK_DELAY
    }

    fn default_until(&self) -> Option<f64> {
        Some(4000.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        let mut node = Node { window: 1.0, slow_start_threshold: 16.0, ..Node::default() };
        self.fill_window(&mut node, cx);
        node
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Arrival(packet) if packet.to != cx.id() => {
                self.forward(node, packet.clone(), cx);
            }
            Event::Arrival(packet) if packet.is_acknowledgement => {
                self.receive_acknowledgement(node, packet.sequence, cx);
            }
            Event::Arrival(segment) => self.receive_segment(node, segment, cx),
            Event::TimeOut { timer } if *timer == node.timer => {
                node.time_outs += 1;
                node.slow_start_threshold = (node.window / 2.0).max(2.0);
                node.window = 1.0;
                node.next_to_send = node.acknowledged;
                self.fill_window(node, cx);
            }
            Event::TimeOut { .. } => {}
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let total = |count: fn(&Node) -> u64| snapshot.states().map(count).sum::<u64>();
        results.record("delivered_segments", total(|node| node.expected.into()));
        results.record("drops", total(|node| node.drops));
        results.record("time_outs", total(|node| node.time_outs));
    }
}
