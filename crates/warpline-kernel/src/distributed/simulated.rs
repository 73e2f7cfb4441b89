//! A transport between threads, on which one pair's packets overtake another's.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rand::RngExt;

use super::Transport;
use crate::Random;
use crate::engine::threads::lock;

struct Packet {
    run: u32,
    due: Instant,
    bytes: Vec<u8>,
}

/// One rank's packets, by sender.
type Lanes = Vec<VecDeque<Packet>>;

pub(super) struct Simulated {
    rank: usize,
    lanes: Arc<[Mutex<Lanes>]>,
    random: Random,
}

pub(super) fn connect(ranks: usize, seed: u64) -> impl Iterator<Item = Simulated> {
    let empty = |_| Mutex::new((0..ranks).map(|_| VecDeque::new()).collect());
    let lanes: Arc<[_]> = (0..ranks).map(empty).collect();
    (0..ranks).map(move |rank| {
        let random = Random::resume(rank as u32, Random::first_position(seed, rank as u32));
        Simulated { rank, lanes: lanes.clone(), random }
    })
}

impl Transport for Simulated {
    fn send(&mut self, to: usize, run: u32, bytes: Vec<u8>) {
        let delay =
            if self.random.random_ratio(1, 16) { 1 << self.random.random_range(2..9) } else { 0 };
        let due = Instant::now() + Duration::from_micros(delay);
        lock(&self.lanes[to])[self.rank].push_back(Packet { run, due, bytes });
    }

    fn receive(&mut self, run: u32) -> Option<(usize, Vec<u8>)> {
        let (mut lanes, now) = (lock(&self.lanes[self.rank]), Instant::now());
        let is_ready = |packet: &Packet| packet.run == run && packet.due <= now;
        let from = lanes.iter().position(|lane| lane.front().is_some_and(is_ready))?;
        lanes[from].pop_front().map(|packet| (from, packet.bytes))
    }

    fn is_flushed(&mut self) -> bool {
        true
    }
}
