//! Many clients of a few key-value servers, which have the lowest ids. It declares no lookahead.

use std::collections::{HashMap, VecDeque};

use warpline::prelude::*;

const SERVERS: u32 = 16;
const CLIENTS: u32 = 8000;
const KEYS: u32 = 16_000;
const MEAN_THINKING_TIME: f64 = 1.0;
const MEAN_SERVICE_TIME: f64 = 0.0015;
const TRAVEL_TIME: f64 = 0.002;

pub struct Servers;

/// A client's stays empty.
#[derive(Clone, Default)]
pub struct Server {
    /// The clients that wait. The first is being served.
    queue: VecDeque<u32>,
    writes: HashMap<u32, u32>,
}

#[derive(Clone)]
pub enum Event {
    /// A client has finished thinking.
    Ready,
    Request {
        client: u32,
        key: u32,
    },
    Served,
    Reply,
}

fn think(cx: &mut Context<Servers>) {
    let time = cx.exponential(MEAN_THINKING_TIME);
    cx.send(cx.id(), time, Event::Ready);
}

fn serve(cx: &mut Context<Servers>) {
    let time = cx.exponential(MEAN_SERVICE_TIME);
    cx.send(cx.id(), time, Event::Served);
}

impl Model for Servers {
    type Time = f64;
    type State = Server;
    type Event = Event;

    fn lps(&self) -> u32 {
        SERVERS + CLIENTS
    }

    fn default_until(&self) -> Option<f64> {
        Some(250.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Server {
        if cx.id() >= SERVERS {
            think(cx);
        }
        Server::default()
    }

    fn handle(&self, server: &mut Server, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Ready => {
                let key = cx.random_range(0..KEYS);
                cx.send(key % SERVERS, TRAVEL_TIME, Event::Request { client: cx.id(), key });
            }
            Event::Request { client, key } => {
                *server.writes.entry(key).or_default() += 1;
                server.queue.push_back(client);
                if server.queue.len() == 1 {
                    serve(cx);
                }
            }
            Event::Served => {
                let client = server.queue.pop_front().expect("a client is being served");
                cx.send(client, TRAVEL_TIME, Event::Reply);
                if !server.queue.is_empty() {
                    serve(cx);
                }
            }
            Event::Reply => think(cx),
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let writes = snapshot.states().flat_map(|server| server.writes.values());
        results.record("writes", writes.sum::<u32>());
    }
}
