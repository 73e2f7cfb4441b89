//! Models as a new user would write them: no placement, no tuning and no special containers.
//!
//! Each is sized for about half a second on the sequential engine. This folder needs only
//! `warpline`, so any program can include it with `#[path]`.

mod epidemic;
mod gossip;
mod grazing;
mod life;
mod outbreak;
mod queueing;
mod servers;
mod transactions;
mod transport;
mod voting;

use std::error::Error;

use warpline::Statistics;
use warpline::prelude::*;

pub const NAMES: [&str; 10] = [
    "transport",
    "epidemic",
    "grazing",
    "transactions",
    "queueing",
    "life",
    "gossip",
    "servers",
    "outbreak",
    "voting",
];

/// What a run gives, whatever its model. Only the statistics depend on the engine.
pub struct Outcome {
    pub committed_events: u64,
    pub results: Results,
    pub statistics: Statistics,
}

/// Runs the model that has one of the [`NAMES`], with default options otherwise.
pub fn run(name: &str, engine: Engine, threads: usize) -> Result<Outcome, Box<dyn Error>> {
    match name {
        "transport" => simulate(transport::Transport::new(), engine, threads),
        "epidemic" => simulate(epidemic::Epidemic::new(), engine, threads),
        "grazing" => simulate(grazing::Grazing, engine, threads),
        "transactions" => simulate(transactions::Transactions, engine, threads),
        "queueing" => simulate(queueing::Queueing::new(), engine, threads),
        "life" => simulate(life::Life, engine, threads),
        "gossip" => simulate(gossip::Gossip, engine, threads),
        "servers" => simulate(servers::Servers, engine, threads),
        "outbreak" => simulate(outbreak::Outbreak, engine, threads),
        "voting" => simulate(voting::Voting, engine, threads),
        _ => Err(format!("there is no model {name:?}; try {}", NAMES.join(", ")).into()),
    }
}

fn simulate(model: impl Model, engine: Engine, threads: usize) -> Result<Outcome, Box<dyn Error>> {
    let Report { committed_events, results, statistics, .. } =
        Simulation::new(model).with_engine(engine).with_threads(threads).run()?;
    Ok(Outcome { committed_events, results, statistics })
}
