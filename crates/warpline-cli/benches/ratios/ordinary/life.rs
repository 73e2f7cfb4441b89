//! Conway's Game of Life on a torus. A cell tells its neighbours when it changes.

use warpline::prelude::*;

const SIDE: u32 = 256;
const FIRST_DENSITY: f64 = 0.35;

pub struct Life;

#[derive(Clone)]
pub struct Cell {
    is_alive: bool,
    live_neighbours: i8,
    /// Whether an [`Event::Decide`] is pending.
    is_to_decide: bool,
}

#[derive(Clone)]
pub enum Event {
    /// A neighbour has been born (1) or has died (-1).
    Change(i8),
    Decide,
}

fn tell_neighbours(cx: &mut Context<Life>, change: i8) {
    let (x, y) = (cx.id() % SIDE, cx.id() / SIDE);
    for right in [SIDE - 1, 0, 1] {
        for down in [SIDE - 1, 0, 1].into_iter().filter(|&down| (right, down) != (0, 0)) {
            cx.send((y + down) % SIDE * SIDE + (x + right) % SIDE, 1, Event::Change(change));
        }
    }
}

impl Model for Life {
    type Time = u64;
    type State = Cell;
    type Event = Event;

    fn lps(&self) -> u32 {
        SIDE * SIDE
    }

    fn lookahead(&self) -> u64 {
        1
    }

    fn default_until(&self) -> Option<u64> {
        Some(200)
    }

    fn init(&self, cx: &mut Context<Self>) -> Cell {
        let is_alive = cx.chance(FIRST_DENSITY);
        if is_alive {
            tell_neighbours(cx, 1);
        }
        cx.send(cx.id(), 2, Event::Decide);
        Cell { is_alive, live_neighbours: 0, is_to_decide: true }
    }

    fn handle(&self, cell: &mut Cell, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Change(change) => {
                cell.live_neighbours += change;
                if !std::mem::replace(&mut cell.is_to_decide, true) {
                    cx.send(cx.id(), 1, Event::Decide);
                }
            }
            Event::Decide => {
                cell.is_to_decide = false;
                let lives =
                    cell.live_neighbours == 3 || (cell.is_alive && cell.live_neighbours == 2);
                if std::mem::replace(&mut cell.is_alive, lives) != lives {
                    tell_neighbours(cx, if lives { 1 } else { -1 });
                }
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        results.record("alive", snapshot.states().filter(|cell| cell.is_alive).count());
    }
}
