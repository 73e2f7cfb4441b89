//! A closed network of a million single-server queues.
//!
//! The stations form a torus, and a job goes on to the east or the south. Ids are shuffled, so they
//! say nothing about who is near whom.

use std::collections::VecDeque;

use warpline::prelude::*;
use warpline::rand::SeedableRng;
use warpline::rand::rngs::SmallRng;
use warpline::rand::seq::SliceRandom;

const SIDE: usize = 1000;
/// The share of the stations that start with a job.
const OCCUPANCY: f64 = 0.2;
const MEAN_SERVICE_TIME: f64 = 1.0;
const TRAVEL_TIME: f64 = 0.1;

pub struct Queueing {
    /// The two stations that follow each.
    routes: Vec<[u32; 2]>,
}

#[derive(Clone, Default)]
pub struct Station {
    /// When each job here arrived. The first is being served.
    arrivals: VecDeque<f64>,
    served: u64,
    total_response_time: f64,
}

#[derive(Clone)]
pub enum Event {
    Arrival,
    Departure,
}

impl Queueing {
    pub fn new() -> Self {
        let mut ids = Vec::from_iter(0..(SIDE * SIDE) as u32);
        ids.shuffle(&mut SmallRng::seed_from_u64(1));
        let id_at = |x: usize, y: usize| ids[y % SIDE * SIDE + x % SIDE];
        let mut routes = vec![[0; 2]; ids.len()];
        for (place, &id) in ids.iter().enumerate() {
            let (x, y) = (place % SIDE, place / SIDE);
            routes[id as usize] = [id_at(x + 1, y), id_at(x, y + 1)];
        }
        Self { routes }
    }
}

fn start_service(cx: &mut Context<Queueing>) {
    let service = cx.exponential(MEAN_SERVICE_TIME);
    cx.send(cx.id(), service, Event::Departure);
}

impl Model for Queueing {
    type Time = f64;
    type State = Station;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.routes.len() as u32
    }

    fn default_until(&self) -> Option<f64> {
        Some(5.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Station {
        let mut station = Station::default();
        if cx.chance(OCCUPANCY) {
            station.arrivals.push_back(0.0);
            start_service(cx);
        }
        station
    }

    fn handle(&self, station: &mut Station, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Arrival => {
                station.arrivals.push_back(cx.now());
                if station.arrivals.len() == 1 {
                    start_service(cx);
                }
            }
            Event::Departure => {
                let arrival = station.arrivals.pop_front().expect("a job is being served");
                station.served += 1;
                station.total_response_time += cx.now() - arrival;
                let next = self.routes[cx.id() as usize][cx.random_range(0..2)];
                cx.send(next, TRAVEL_TIME, Event::Arrival);
                if !station.arrivals.is_empty() {
                    start_service(cx);
                }
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let served: u64 = snapshot.states().map(|station| station.served).sum();
        let time: f64 = snapshot.states().map(|station| station.total_response_time).sum();
        results.record("served", served);
        results.record("mean_response_time", time / served as f64);
    }
}
