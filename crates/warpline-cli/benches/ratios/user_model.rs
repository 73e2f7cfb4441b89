//! The model that `build/rebuild` edits and builds, in a package of its own.

use warpline::prelude::*;

struct Mesh;

impl Model for Mesh {
    type Time = f64;
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        1024
    }

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        cx.send(cx.id(), 1.0, ());
        0
    }

    fn handle(&self, packets: &mut u64, _: &(), cx: &mut Context<Self>) {
        *packets += 1;
        let (to, delay) = (cx.random_lp(), cx.exponential(120.0));
        cx.send(to, delay, ());
    }
}

fn main() -> Result<(), warpline::Error> {
    let report = Simulation::new(Mesh).until(1e4).run()?;
    println!("{} events", report.committed_events);
    Ok(())
}
