//! An SIS epidemic in whole days, on a ring with a few distant contacts. It declares no lookahead.

use warpline::prelude::*;

const PEOPLE: u32 = 50_000;
const FIRST_SHARE: f64 = 0.05;
const DAYS_ILL: u32 = 5;
const CONTACTS_PER_DAY: u32 = 2;
/// Most contacts live at most so many places away.
const REACH: u32 = 10;
const DISTANT_SHARE: f64 = 0.1;
const INFECTION_CHANCE: f64 = 0.3;

pub struct Outbreak;

#[derive(Clone)]
pub enum Event {
    /// Another day of illness has passed.
    Day,
    Contact,
}

fn fall_ill(cx: &mut Context<Outbreak>) -> u32 {
    cx.send(cx.id(), 1, Event::Day);
    DAYS_ILL
}

impl Model for Outbreak {
    type Time = u64;
    /// The days of illness that are left.
    type State = u32;
    type Event = Event;

    fn lps(&self) -> u32 {
        PEOPLE
    }

    fn default_until(&self) -> Option<u64> {
        Some(80)
    }

    fn init(&self, cx: &mut Context<Self>) -> u32 {
        if cx.chance(FIRST_SHARE) { fall_ill(cx) } else { 0 }
    }

    fn handle(&self, days_left: &mut u32, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Day => {
                for _ in 0..CONTACTS_PER_DAY {
                    let near = (cx.id() + PEOPLE - REACH + cx.random_range(0..=2 * REACH)) % PEOPLE;
                    let contact = if cx.chance(DISTANT_SHARE) { cx.random_lp() } else { near };
                    cx.send(contact, 1, Event::Contact);
                }
                *days_left -= 1;
                if *days_left > 0 {
                    cx.send(cx.id(), 1, Event::Day);
                }
            }
            Event::Contact if *days_left == 0 && cx.chance(INFECTION_CHANCE) => {
                *days_left = fall_ill(cx);
            }
            Event::Contact => {}
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        results.record("ill", snapshot.states().filter(|&&days_left| days_left > 0).count());
    }
}
