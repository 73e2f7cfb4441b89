//! A model with its own binary and all the flags of `warpline run`.
//!
//! ```sh
//! cargo run --example own_binary --features cli -- --players 4 --until 20 --digest
//! ```

use std::process::ExitCode;

use clap::Parser;
use warpline::prelude::*;
use warpline::println;

/// Players throw a ball to each other.
#[derive(Parser)]
struct Arguments {
    /// The number of players
    #[arg(long, default_value_t = 8)]
    players: u32,
    #[command(flatten)]
    flags: warpline::cli::Flags,
}

struct Catch {
    players: u32,
}

impl Model for Catch {
    type Time = u64;
    /// A player's catches.
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        self.players
    }

    fn default_until(&self) -> Option<u64> {
        Some(100)
    }

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        if cx.id() == 0 {
            cx.send(0, 1, ());
        }
        0
    }

    fn handle(&self, catches: &mut u64, _: &(), cx: &mut Context<Self>) {
        *catches += 1;
        println!("{}\tplayer {} makes catch {catches}", cx.now(), cx.id());
        let (to, flight) = (cx.random_lp(), cx.random_range(1..5));
        cx.send(to, flight, ());
    }
}

/// This is all that saving and clusters need, since the state and the event implement `serde`.
impl Portable for Catch {
    fn identity(&self) -> Identity {
        Identity::new("catch")
    }
}

fn main() -> ExitCode {
    let Arguments { players, flags } = Arguments::parse();
    flags.run_portable(Catch { players })
}
