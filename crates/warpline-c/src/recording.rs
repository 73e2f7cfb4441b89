//! The effects of one LP's `LP_INIT`, recorded so that the C code runs only once.
//!
//! C models use globals and libc's hidden state in `LP_INIT`, so its calls must come in the order of
//! LPs, and once each. The engine calls `Model::init` on any thread, and several times under the
//! check. So all the C calls are made first, and `Model::init` replays what they did.

use smallvec::SmallVec;
use warpline::rand::Rng;
use warpline::{Context, Model, Random, fail};
use warpline_kernel::internal::random_for_lp;

use crate::event::Event;
use crate::output::Output;

/// There is one for each LP at once, so it is kept small.
pub(crate) struct Recording {
    pub(crate) sends: SmallVec<[(u32, f64, Event); 1]>,
    rare: Option<Box<RareEffects>>,
    /// A copy of the LP's stream, since the LP has no context yet.
    random: Random,
    draws: u64,
    last_draw: u64,
}

#[derive(Default)]
pub(crate) struct RareEffects {
    pub(crate) output: Vec<Output<'static>>,
    pub(crate) stops: bool,
    pub(crate) fault: Option<String>,
}

impl Recording {
    pub(crate) fn new(seed: u64, lp: u32) -> Self {
        let (sends, random) = (SmallVec::new(), random_for_lp(seed, lp));
        Self { sends, rare: None, random, draws: 0, last_draw: 0 }
    }

    pub(crate) fn rare(&mut self) -> &mut RareEffects {
        self.rare.get_or_insert_default()
    }

    pub(crate) fn fault(&self) -> Option<&String> {
        self.rare.as_ref()?.fault.as_ref()
    }

    /// Draws the next number of the LP's random stream.
    pub(crate) fn draw(&mut self) -> u64 {
        (self.draws, self.last_draw) = (self.draws + 1, self.random.next_u64());
        self.last_draw
    }

    /// Repeats the effects in the LP's own context. Unwinds if the call ended with a fault.
    pub(crate) fn replay(&self, cx: &mut Context<impl Model<Time = f64, Event = Event>>) {
        let last_draw = (0..self.draws).fold(0, |_, _| cx.rng().next_u64());
        assert_eq!(last_draw, self.last_draw, "the copy of the LP's stream is wrong");
        for output in self.rare.iter().flat_map(|rare| &rare.output) {
            output
                .perform()
                .unwrap_or_else(|error| fail(format!("it cannot open a file: {error}")));
        }
        for (to, time, event) in &self.sends {
            cx.send_at(*to, *time, event.clone());
        }
        if let Some(fault) = self.fault() {
            fail(fault.clone());
        }
        if self.rare.as_ref().is_some_and(|rare| rare.stops) {
            cx.stop();
        }
    }
}
