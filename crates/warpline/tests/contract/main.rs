//! The contract, clause by clause, with answers that are known without running any engine.

mod check;
#[path = "../common/mod.rs"]
mod common;
mod copies;
mod debugging;
mod draws;
mod ends;
mod faults;
mod frozen_ranks;
mod groups;
mod order;
mod output;
mod payloads;
mod restarts;
mod saving;
mod script;
mod shared;
mod stats;
mod stepping;
mod theory;
mod timers;
mod visits;

use common::in_time;
use warpline::prelude::*;

/// What one run gave: its report or its error, and its standard output.
type Run<M> = (Result<Report<M>, warpline::Error>, String);

/// Runs a simulation on every engine, and shows each run to `verify`.
fn on_every_engine<M: Model + 'static>(
    simulation: impl Fn() -> Simulation<'static, M> + Send + 'static,
    verify: impl Fn(Run<M>) + Send + 'static,
) {
    in_time(move || {
        for (engine, threads) in [
            (Engine::Sequential, 1),
            (Engine::Optimistic, 2),
            (Engine::Optimistic, 5),
            (Engine::Shared, 2),
            (Engine::Shared, 5),
        ] {
            let stdout = Capture::default();
            let mut simulation =
                simulation().with_engine(engine).with_threads(threads).with_stdout(stdout.clone());
            if threads > 2 {
                simulation = simulation.with_stress(1);
            }
            println!("{engine:?} on {threads} threads");
            verify((simulation.run(), stdout.text()));
        }
    });
}

/// A writer that can be read while a run holds it.
#[derive(Clone, Default)]
struct Capture(std::sync::Arc<std::sync::Mutex<Vec<u8>>>);

impl Capture {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl std::io::Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
