//! What a time-out or a visit adds to a tiny event, by runs of one model with and without it.

use std::error::Error;

use warpline::Timer;
use warpline::prelude::*;

use crate::measure::median;

const LPS: u32 = 1024;
const UNTIL: f64 = 8e3;
/// An LP has an event for each unit of time, so this all but never runs out.
const TIME_OUT: f64 = 30.0;

/// What each event does besides sending the next.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    Nothing,
    /// It cancels its LP's time-out, and sets a new one.
    Timer,
    /// It sends a time-out that is ignored when it comes, as a model without timers must.
    DeadEvent,
    /// It visits an LP of the same thread.
    Visit,
}

/// One event in four goes to a random LP, as in PHOLD, and the others stay.
struct Hops(Extra);

#[derive(Clone, Default)]
struct Node {
    events: u64,
    time_out: Option<Timer>,
}

#[derive(Clone)]
enum Event {
    Hop,
    TimeOut,
}

impl Model for Hops {
    type Time = f64;
    type State = Node;
    type Event = Event;

    fn lps(&self) -> u32 {
        LPS
    }

    fn placement(&self, lp: u32, _workers: usize) -> Option<usize> {
        Some(lp as usize / 2)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        let delay = cx.exponential(1.0);
        cx.send(cx.id(), delay, Event::Hop);
        Node::default()
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        let Event::Hop = event else { return };
        node.events += 1;
        match self.0 {
            Extra::Nothing => {}
            Extra::Timer => {
                node.time_out.inspect(|&timer| _ = cx.cancel_timer(timer));
                node.time_out = Some(cx.set_timer(TIME_OUT, Event::TimeOut));
            }
            Extra::DeadEvent => cx.send(cx.id(), TIME_OUT, Event::TimeOut),
            Extra::Visit => cx.visit(cx.id() ^ 1, |mate| mate.events += 1),
        }
        let to = if cx.chance(0.25) { cx.random_lp() } else { cx.id() };
        let delay = 0.1 + cx.exponential(0.9);
        cx.send(to, delay, Event::Hop);
    }
}

/// The nanoseconds of a thread that one hop takes. Two threads stay in use, whatever they gain.
fn nanoseconds(extra: Extra, threads: usize) -> Result<f64, warpline::Error> {
    let engine = if threads == 1 { Engine::Sequential } else { Engine::Optimistic };
    let simulation = Simulation::new(Hops(extra)).until(UNTIL).with_engine(engine);
    let report = simulation.with_threads(threads).with_rebalancing(false).run()?;
    let hops = f64::from(LPS) * UNTIL;
    Ok(1e9 * report.statistics.wall_time.as_secs_f64() * threads as f64 / hops)
}

/// The medians of `compare`, which is given the cost of a hop with `extra` and without, on the sequential
/// engine and on two threads.
fn medians(
    extra: Extra,
    pairs: u16,
    compare: fn(f64, f64) -> f64,
) -> Result<[f64; 2], warpline::Error> {
    let mut figures = [Vec::new(), Vec::new()];
    for threads in (0..pairs).flat_map(|_| [1, 2]) {
        let (with, without) = (nanoseconds(extra, threads)?, nanoseconds(Extra::Nothing, threads)?);
        figures[threads - 1].push(compare(with, without));
    }
    Ok(figures.map(median))
}

/// How many times as long the run takes with a time-out that every event re-arms.
pub fn time_outs(uses_timers: bool, pairs: u16) -> Result<String, Box<dyn Error>> {
    let extra = if uses_timers { Extra::Timer } else { Extra::DeadEvent };
    let [one, two] = medians(extra, pairs, |with, without| with / without)?;
    Ok(format!("{one:.2}x the time sequentially, {two:.2}x on two threads"))
}

/// What a visit within a group adds to its event.
pub fn visit(pairs: u16) -> Result<String, Box<dyn Error>> {
    let [one, two] = medians(Extra::Visit, pairs, |with, without| with - without)?;
    Ok(format!("{one:.0} ns sequentially, {two:.0} ns on two threads"))
}
