//! Patterns of events among the scribe's eight LPs, whose dependencies are known.

use std::time::Duration;

use warpline::prelude::*;

use crate::scribe::Scribe;

/// Unless it says otherwise, each LP has an event at every tick from 1 on.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Shape {
    /// There is one event, which hops between the LPs.
    Token,
    Chains,
    /// The others each send an event to LP 0, which has none of its own.
    Hub,
    /// The others visit LP 0.
    Visits,
    /// The others peek at LP 0.
    Peeks,
    /// Each LP visits its neighbour.
    Pairs,
    /// LP 0 is alone up to tick 100, and then starts the others.
    Fan,
    /// LP 5 is slow, and sends events to LP 2, whose own events are those at odd ticks.
    Laggard,
}

impl Shape {
    pub(crate) fn starts(self, lp: u32) -> bool {
        match self {
            Self::Token | Self::Fan => lp == 0,
            Self::Hub => lp != 0,
            _ => true,
        }
    }

    pub(crate) fn handle(self, cx: &mut Context<Scribe>) {
        let (id, now) = (cx.id(), cx.now());
        match self {
            Self::Token => return cx.send((id + 3) % 8, 1, ()),
            Self::Hub if id == 0 => return,
            Self::Hub => cx.send(0, 1, ()),
            Self::Visits if id != 0 => cx.visit(0, |_| ()),
            Self::Peeks if id != 0 => cx.peek(0, |_| ()),
            Self::Pairs => cx.visit(id ^ 1, |_| ()),
            Self::Fan if now == 100 => (1..8).for_each(|lp| cx.send(lp, 1, ())),
            Self::Laggard if id == 5 => {
                std::thread::sleep(Duration::from_micros(200));
                cx.send(2, 2 - now % 2, ());
            }
            Self::Laggard if id == 2 && now % 2 == 0 => return,
            Self::Laggard if id == 2 => return cx.send(2, 2, ()),
            _ => {}
        }
        cx.send(id, 1, ());
    }
}
