//! An SIR epidemic on a power-law contact graph, with no lookahead. Times are in days.

use warpline::prelude::*;
use warpline::rand::rngs::SmallRng;
use warpline::rand::{RngExt, SeedableRng};

const PEOPLE: u32 = 150_000;
const LINKS_PER_NEWCOMER: usize = 4;
const FIRST_CASES: u32 = 20;
const MEAN_ILLNESS: f64 = 7.0;
/// The mean time between two meetings of the same two people.
const MEAN_MEETING_GAP: f64 = 2.0;
const INFECTION_CHANCE: f64 = 0.15;

pub struct Epidemic {
    contacts: Vec<Vec<u32>>,
}

#[derive(Clone, PartialEq)]
pub enum Health {
    Susceptible,
    Infected,
    Recovered,
}

#[derive(Clone)]
pub enum Event {
    /// A meeting with someone who is infected.
    Exposure,
    Recovery,
}

impl Epidemic {
    /// Grows the graph by Barabási and Albert's preferential attachment.
    pub fn new() -> Self {
        let mut random = SmallRng::seed_from_u64(1);
        let mut contacts = vec![Vec::new(); PEOPLE as usize];
        // Each person is here once for each link, so a uniform draw favours the well connected.
        let mut link_ends = vec![0];
        for newcomer in 1..PEOPLE {
            let known = link_ends.len();
            for _ in 0..LINKS_PER_NEWCOMER {
                let other = link_ends[random.random_range(0..known)];
                if !contacts[newcomer as usize].contains(&other) {
                    contacts[newcomer as usize].push(other);
                    contacts[other as usize].push(newcomer);
                    link_ends.extend([newcomer, other]);
                }
            }
        }
        Self { contacts }
    }

    /// Schedules the recovery, and every meeting before it.
    fn fall_ill(&self, cx: &mut Context<Self>) -> Health {
        let illness = cx.exponential(MEAN_ILLNESS);
        cx.send(cx.id(), illness, Event::Recovery);
        for &contact in &self.contacts[cx.id() as usize] {
            let mut meeting = cx.exponential(MEAN_MEETING_GAP);
            while meeting < illness {
                cx.send(contact, meeting, Event::Exposure);
                meeting += cx.exponential(MEAN_MEETING_GAP);
            }
        }
        Health::Infected
    }
}

impl Model for Epidemic {
    type Time = f64;
    type State = Health;
    type Event = Event;

    fn lps(&self) -> u32 {
        PEOPLE
    }

    fn init(&self, cx: &mut Context<Self>) -> Health {
        let is_first_case = cx.id().is_multiple_of(PEOPLE / FIRST_CASES);
        if is_first_case { self.fall_ill(cx) } else { Health::Susceptible }
    }

    fn handle(&self, health: &mut Health, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Exposure => {
                if *health == Health::Susceptible && cx.chance(INFECTION_CHANCE) {
                    *health = self.fall_ill(cx);
                }
            }
            Event::Recovery => *health = Health::Recovered,
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let recovered = snapshot.states().filter(|health| **health == Health::Recovered);
        results.record("recovered", recovered.count());
        results.record("last_day", snapshot.now());
    }
}
