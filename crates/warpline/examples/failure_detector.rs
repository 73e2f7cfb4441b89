//! A failure detector: each node of a ring sends heartbeats to the next, which suspects it when none has
//! come for a while.
//!
//! Every heartbeat re-arms the receiver's time-out. Lost heartbeats can cause a false suspicion, so a
//! longer time-out is more accurate, and a shorter one finds a crash sooner.
//!
//! ```sh
//! cargo run --example failure_detector
//! ```

use warpline::Timer;
use warpline::prelude::*;

/// Times are in milliseconds.
const PERIOD: u64 = 100;
const LATENCY: u64 = 5;
const CRASHING_NODE: u32 = 7;
const CRASH_TIME: u64 = 20_050;

struct Ring {
    time_out: u64,
    loss: f64,
}

#[derive(Clone)]
struct Node {
    /// Fires when the previous node has been silent for too long.
    silence: Timer,
    false_suspicions: u32,
    suspects_since: Option<u64>,
}

#[derive(Clone)]
enum Event {
    Tick,
    Heartbeat,
    Silence,
}

impl Model for Ring {
    type Time = u64;
    type State = Node;
    type Event = Event;

    fn lps(&self) -> u32 {
        64
    }

    fn lookahead(&self) -> u64 {
        LATENCY
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        cx.send(cx.id(), 0, Event::Tick);
        let silence = cx.set_timer(self.time_out, Event::Silence);
        Node { silence, false_suspicions: 0, suspects_since: None }
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        if cx.id() == CRASHING_NODE && cx.now() >= CRASH_TIME {
            return;
        }
        match event {
            Event::Tick => {
                cx.send(cx.id(), PERIOD, Event::Tick);
                if !cx.chance(self.loss) {
                    cx.send((cx.id() + 1) % cx.lps(), LATENCY, Event::Heartbeat);
                }
            }
            Event::Heartbeat => {
                // A timer that is no longer pending has fired, although its sender was alive.
                node.false_suspicions += u32::from(!cx.cancel_timer(node.silence));
                node.silence = cx.set_timer(self.time_out, Event::Silence);
                node.suspects_since = None;
            }
            Event::Silence => node.suspects_since = Some(cx.now()),
        }
    }
}

/// The false suspicions, and when the crashed node came to be suspected for good.
fn detect(ring: Ring) -> Result<(u32, Option<u64>), warpline::Error> {
    let nodes = Simulation::new(ring).until(30_000).run()?.states;
    let false_suspicions = nodes.iter().map(|node| node.false_suspicions).sum();
    Ok((false_suspicions, nodes[CRASHING_NODE as usize + 1].suspects_since))
}

fn main() -> Result<(), warpline::Error> {
    for time_out in [150, 250, 350, 450] {
        let (mistakes, since) = detect(Ring { time_out, loss: 0.1 })?;
        let since = since.expect("the crash is long before the end");
        println!(
            "time-out {time_out} ms: {mistakes} false suspicions; crash noticed at {since} ms"
        );
    }
    Ok(())
}

#[test]
fn the_crash_is_found_and_mistakes_take_two_losses_in_a_row() {
    let last_heartbeat = 20_000 + LATENCY;
    assert_eq!(detect(Ring { time_out: 250, loss: 0.0 }).unwrap(), (0, Some(last_heartbeat + 250)));
    // A mistake is two heartbeats that are lost and one that comes, of about 64 * 300.
    let mistakes = f64::from(detect(Ring { time_out: 250, loss: 0.1 }).unwrap().0);
    assert!((mistakes / (64.0 * 300.0 * 0.01 * 0.9) - 1.0).abs() < 0.25, "{mistakes}");
}
