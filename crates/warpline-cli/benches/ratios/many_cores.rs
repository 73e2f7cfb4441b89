//! What threads ask of each other, counted for more threads than the machine may have cores.
//!
//! The model runs in safe windows, so the counts do not depend on how the threads take turns.

use std::error::Error;

use warpline::prelude::*;

const SIDE: u32 = 512;
/// The size of an event with no payload, with its key and address.
const EVENT_BYTES: f64 = 32.0;
const LINE_BYTES: f64 = 64.0;

/// Where the events of a torus of LPs go. Each LP starts one.
#[derive(Clone, Copy)]
pub enum Traffic {
    Neighbours,
    Anywhere,
}

impl Model for Traffic {
    type Time = f64;
    type State = ();
    type Event = ();

    fn lps(&self) -> u32 {
        SIDE * SIDE
    }

    fn lookahead(&self) -> f64 {
        0.1
    }

    /// Bands of rows. An engine that may learn a placement would first give up the spare threads.
    fn placement(&self, lp: u32, threads: usize) -> Option<usize> {
        Some(lp as usize * threads / self.lps() as usize)
    }

    fn init(&self, cx: &mut Context<Self>) {
        self.handle(&mut (), &(), cx);
    }

    fn handle(&self, _: &mut (), _: &(), cx: &mut Context<Self>) {
        let to = match self {
            Self::Neighbours => {
                let steps = [1, self.lps() - 1, SIDE, self.lps() - SIDE];
                (cx.id() + steps[cx.random_range(0..4)]) % self.lps()
            }
            Self::Anywhere => cx.random_lp(),
        };
        let delay = 0.1 + cx.exponential(0.9);
        cx.send(to, delay, ());
    }
}

pub fn counts(traffic: Traffic) -> Result<String, Box<dyn Error>> {
    let mut lines = vec!["for each event:".to_owned()];
    for threads in [2, 16, 64] {
        let simulation = Simulation::new(traffic).until(20.0).with_threads(threads);
        let report = simulation.with_engine(Engine::Conservative).with_rebalancing(false).run()?;
        let (counts, events) = (&report.statistics, report.committed_events as f64);
        let bytes = counts.mailed_events as f64 * EVENT_BYTES / events;
        let batches = counts.mail_batches as f64 / events;
        let epochs = (counts.gvt_rounds * threads as u64) as f64 / events;
        // A batch takes the mailbox's line and leaves one partly filled. An epoch takes each thread
        // to the order, the count and its report.
        let cache_lines = bytes / LINE_BYTES + 2.0 * batches + 3.0 * epochs;
        // Sender and receiver each book the mailbox and change its status. A thread goes idle and
        // leaves the count.
        let atomics = 4.0 * batches + 2.0 * epochs;
        lines.push(format!(
            "    {threads:2} threads: {cache_lines:.4} cache lines, {atomics:.4} atomic operations, \
             {bytes:.2} bytes, {batches:.4} batches, {epochs:.5} epochs"
        ));
    }
    Ok(lines.join("\n"))
}
