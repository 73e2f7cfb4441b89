//! A controller outside the simulation: it advances a run in steps, looks at the states, feeds events
//! in, and keeps pace with the wall clock.
//!
//! ```sh
//! cargo run --example controller
//! ```

use std::thread;
use std::time::{Duration, Instant};

use warpline::Error;
use warpline::prelude::*;

/// Tanks lose water at random moments. Nothing in the model refills them.
struct Tanks;

const TANKS: u32 = 16;
const FULL: f64 = 100.0;
/// The controller orders a refill below this level, and the water comes a second later.
const LOW: f64 = 40.0;

#[derive(Clone)]
enum Event {
    Draw,
    Refill,
}

impl Model for Tanks {
    /// In seconds.
    type Time = f64;
    /// A tank's litres.
    type State = f64;
    type Event = Event;

    fn lps(&self) -> u32 {
        TANKS
    }

    fn init(&self, cx: &mut Context<Self>) -> f64 {
        cx.send(cx.id(), 0.0, Event::Draw);
        FULL
    }

    fn handle(&self, litres: &mut f64, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Draw => {
                *litres = (*litres - 1.0).max(0.0);
                let pause = cx.exponential(0.2);
                cx.send(cx.id(), pause, Event::Draw);
            }
            Event::Refill => *litres = FULL,
        }
    }
}

/// Controls the tanks for a simulated minute, of which each second lasts `second` of real time. Returns
/// the lowest level that it saw.
fn control(engine: Engine, second: Duration) -> Result<f64, Error> {
    let mut run = Simulation::new(Tanks).with_engine(engine).start()?;
    let (start, mut lowest) = (Instant::now(), FULL);
    for tick in 1..=30 {
        let now = f64::from(2 * tick);
        run.advance_to(now)?;
        // Each deadline counts from the start, so that small delays do not add up.
        thread::sleep(second.mul_f64(now).saturating_sub(start.elapsed()));

        let levels: Vec<f64> = run.snapshot()?.states().copied().collect();
        for (tank, litres) in (0..).zip(levels) {
            lowest = lowest.min(litres);
            if litres < LOW {
                println!("{now:>2} s: tank {tank} is down to {litres} litres");
                run.inject(tank, now + 1.0, Event::Refill)?;
            }
        }
    }
    // Dropping the run ends it. With an `until`, `run.finish()` would give the report.
    Ok(lowest)
}

fn main() -> Result<(), Error> {
    let lowest = control(Engine::Optimistic, Duration::from_millis(50))?;
    println!("no tank was seen below {lowest} litres");
    Ok(())
}

#[test]
fn no_tank_runs_dry_on_any_engine() {
    let lowest = control(Engine::Sequential, Duration::ZERO).unwrap();
    assert!((10.0..LOW).contains(&lowest), "{lowest}");
    assert_eq!(control(Engine::Optimistic, Duration::ZERO).unwrap(), lowest);
}

#[test]
fn the_run_does_not_get_ahead_of_the_clock() {
    let (start, second) = (Instant::now(), Duration::from_millis(1));
    control(Engine::Sequential, second).unwrap();
    assert!(start.elapsed() >= 59 * second);
}
