//! A model whose events own megabytes: each of eight LPs passes on a frame of video.

use std::process::ExitCode;

use clap::Parser;
use warpline::prelude::*;

/// With this in its environment, the test executable runs the model.
pub(crate) const VARIABLE: &str = "WARPLINE_TEST_FRAMES";

const FRAME_BYTES: usize = 4 << 20;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    flags: warpline::cli::Flags,
}

struct Frames;

impl Model for Frames {
    type Time = u64;
    /// The bytes received.
    type State = usize;
    type Event = Vec<u8>;

    fn lps(&self) -> u32 {
        8
    }

    fn init(&self, cx: &mut Context<Self>) -> usize {
        cx.send(cx.id(), 1, Vec::new());
        0
    }

    fn handle(&self, received: &mut usize, frame: &Vec<u8>, cx: &mut Context<Self>) {
        *received += frame.len();
        let (to, delay) = (cx.random_lp(), cx.random_range(1..20));
        // Zeroes would not be resident.
        cx.send(to, delay, vec![0xff; FRAME_BYTES]);
    }
}

pub(crate) fn main() -> ExitCode {
    Arguments::parse().flags.run(Frames)
}
