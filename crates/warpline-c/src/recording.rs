//! The effects of one LP's `LP_INIT`, recorded so that the C code runs only once.
//!
//! C models use globals and libc's hidden state in `LP_INIT`, so its calls must come in the order of
//! LPs, and once each. The engine calls `Model::init` on any thread, and several times under the
//! check. So all the C calls are made first, and `Model::init` replays what they did.

use warpline::rand::Rng;
use warpline::{Context, Model, fail};

use crate::event::Event;
use crate::output::Output;

/// The step of SplitMix64.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

pub(crate) struct Recording {
    pub(crate) sends: Vec<(u32, f64, Event)>,
    pub(crate) output: Vec<Output<'static>>,
    pub(crate) stops: bool,
    pub(crate) fault: Option<String>,
    first_position: u64,
    tweak: u64,
    draws: u64,
}

fn mix(word: u64, tweak: u64) -> u64 {
    let first = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9) ^ tweak;
    let second = (first ^ (first >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    second ^ (second >> 31)
}

impl Recording {
    pub(crate) fn new(seed: u64, lp: u32) -> Self {
        let tweak = u64::from(lp).wrapping_mul(STEP);
        let first_position = mix(mix(seed.wrapping_add(STEP), 0) ^ tweak, 0);
        let (sends, output) = (Vec::new(), Vec::new());
        Self { sends, output, stops: false, fault: None, first_position, tweak, draws: 0 }
    }

    /// Draws from a copy of the LP's [`warpline::Random`], which only its context can give.
    pub(crate) fn draw(&mut self) -> u64 {
        self.draws += 1;
        self.nth_draw(self.draws)
    }

    fn nth_draw(&self, n: u64) -> u64 {
        mix(self.first_position.wrapping_add(n.wrapping_mul(STEP)), self.tweak)
    }

    /// Repeats the effects in the LP's own context. Unwinds if the call ended with a fault.
    pub(crate) fn replay(&self, cx: &mut Context<impl Model<Time = f64, Event = Event>>) {
        for n in 1..=self.draws {
            assert_eq!(
                cx.rng().next_u64(),
                self.nth_draw(n),
                "the copy of the LP's stream is wrong"
            );
        }
        for output in &self.output {
            output
                .perform()
                .unwrap_or_else(|error| fail(format!("it cannot open a file: {error}")));
        }
        for (to, time, event) in &self.sends {
            cx.send_at(*to, *time, event.clone());
        }
        if let Some(fault) = &self.fault {
            fail(fault.clone());
        }
        if self.stops {
            cx.stop();
        }
    }
}
