//! A model that writes, fails and hangs on request. It runs for ever unless it is given an end.

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use clap::Parser;
use warpline::output::Stream;
use warpline::prelude::*;
use warpline::{eprintln, println};

use crate::shapes::Shape;

/// With this in its environment, the test executable runs the model.
pub(crate) const VARIABLE: &str = "WARPLINE_TEST_SCRIBE";

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    scribe: Scribe,
    /// Start as a model that is not portable
    #[arg(long)]
    plain: bool,
    /// Declare this file as an input
    #[arg(long)]
    input: Option<String>,
    #[command(flatten)]
    flags: warpline::cli::Flags,
}

#[derive(clap::Args)]
pub(crate) struct Scribe {
    /// Print one line at the start, and nothing else
    #[arg(long)]
    mute: bool,
    /// Write each line to standard error too
    #[arg(long)]
    complain: bool,
    /// Write each line to this file too
    #[arg(long)]
    file: Vec<String>,
    /// Append each line to a file too, of which a new one begins after this many ticks
    #[arg(long)]
    daily: Option<u64>,
    /// Write each line to this named stream too
    #[arg(long)]
    stream: Option<String>,
    /// Print this many bytes at the start, in one call
    #[arg(long, default_value_t = 0)]
    burst: usize,
    /// Keep a count outside the state
    #[arg(long)]
    cheat: bool,
    #[arg(long)]
    panic_at: Option<u64>,
    /// Panic in `init` for about one seed in this many
    #[arg(long)]
    unlucky: Option<u32>,
    /// Follow this pattern in place of writing and sending at random
    #[arg(long)]
    shape: Option<Shape>,
    /// Spend this many milliseconds in `finish`
    #[arg(long)]
    dawdle: Option<u64>,
    /// Record a series this often
    #[arg(long)]
    observe: Option<u64>,
    /// The name of the series, the name and the value of a result, and the message of the panic
    #[arg(long, default_value = "note")]
    note: String,
}

impl Model for Scribe {
    type Time = u64;
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        8
    }

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        if cx.id() == 0 {
            println!("start{}", "x".repeat(self.burst));
            self.file.iter().for_each(|path| drop(Stream::create(path)));
            assert!(self.unlucky.is_none_or(|odds| cx.random_range(0..odds) > 0), "bad luck");
        }
        if self.shape.is_none_or(|shape| shape.starts(cx.id())) {
            cx.send(cx.id(), 1, ());
        }
        0
    }

    fn handle(&self, count: &mut u64, _: &(), cx: &mut Context<Self>) {
        static OUTSIDE: AtomicU64 = AtomicU64::new(0);
        *count += if self.cheat { OUTSIDE.fetch_add(1, Ordering::Relaxed) } else { 1 };
        assert!(self.panic_at.is_none_or(|time| cx.now() < time), "{}", self.note);
        if let Some(shape) = self.shape {
            return shape.handle(cx);
        }
        let line = format!("{} {} {count}", cx.now(), cx.id());
        if !self.mute {
            println!("{line}");
        }
        if self.complain {
            eprintln!("oh {line}");
        }
        for path in &self.file {
            writeln!(Stream::append(path).unwrap(), "{path} {line}").unwrap();
        }
        if let Some(day) = self.daily.map(|ticks| cx.now() / ticks) {
            writeln!(Stream::append(format!("log-{day}")).unwrap(), "{line}").unwrap();
        }
        if let Some(name) = &self.stream {
            writeln!(Stream::named(name), "{line}").unwrap();
        }
        let (to, delay) = (cx.random_lp(), cx.random_range(1..9));
        cx.send(to, delay, ());
    }

    fn observation_interval(&self) -> Option<u64> {
        self.observe
    }

    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        snapshot.record(&self.note, snapshot.states().sum::<u64>() as f64);
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        results.record("handled", snapshot.states().sum::<u64>());
        results.record(&self.note, self.note.as_str());
        if let Some(milliseconds) = self.dawdle {
            std::eprintln!("dawdling");
            std::thread::sleep(Duration::from_millis(milliseconds));
        }
    }
}

impl Portable for Scribe {
    fn identity(&self) -> Identity {
        Identity::new("scribe").with("--mute", self.mute)
    }
}

pub(crate) fn main() -> ExitCode {
    let Arguments { scribe, plain, input, mut flags } = Arguments::parse();
    if let Some(path) = input {
        flags = flags.with_input("--input", path);
    }
    for path in &scribe.file {
        flags = flags.with_output("--file", path);
    }
    if plain { flags.run(scribe) } else { flags.run_portable(scribe) }
}
