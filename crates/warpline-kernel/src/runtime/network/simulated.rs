//! An in-process transport for tests, with a thread for each rank. Random delays reorder packets,
//! except between the same sender and receiver.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rand::RngExt;

use super::Transport;
use crate::model::Random;
use crate::runtime::threads::lock;

struct Packet {
    run: u32,
    due: Instant,
    bytes: Vec<u8>,
}

/// One rank's packets, by sender.
type Queues = Vec<VecDeque<Packet>>;

pub(crate) struct Simulated {
    rank: usize,
    queues: Arc<[Mutex<Queues>]>,
    random: Random,
    is_funneled: bool,
}

pub(crate) fn connect(ranks: usize, seed: u64) -> impl Iterator<Item = Simulated> {
    let empty = |_| Mutex::new((0..ranks).map(|_| VecDeque::new()).collect());
    let queues: Arc<[_]> = (0..ranks).map(empty).collect();
    (0..ranks).map(move |rank| {
        let random = Random::resume(rank as u32, Random::first_position(seed, rank as u32));
        Simulated { rank, queues: queues.clone(), random, is_funneled: seed % 4 == 1 }
    })
}

impl Transport for Simulated {
    fn send(&mut self, to: usize, run: u32, bytes: Vec<u8>) {
        let delay =
            if self.random.random_ratio(1, 16) { 1 << self.random.random_range(2..9) } else { 0 };
        let due = Instant::now() + Duration::from_micros(delay);
        lock(&self.queues[to])[self.rank].push_back(Packet { run, due, bytes });
    }

    fn receive(&mut self, run: u32) -> Option<(usize, Vec<u8>)> {
        let (mut queues, now) = (lock(&self.queues[self.rank]), Instant::now());
        let is_ready = |packet: &Packet| packet.run == run && packet.due <= now;
        let from = queues.iter().position(|queue| queue.front().is_some_and(is_ready))?;
        queues[from].pop_front().map(|packet| (from, packet.bytes))
    }

    fn is_flushed(&mut self) -> bool {
        true
    }

    fn is_funneled(&self) -> bool {
        self.is_funneled
    }
}
