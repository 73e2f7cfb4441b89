//! Animals that graze on a torus of cells. A cell is an LP, and an animal moves as a message.

use warpline::prelude::*;

const SIDE: u32 = 128;
const ANIMALS_PER_CELL: u32 = 2;
const MAX_GRASS: f64 = 10.0;
const GRASS_PER_HOUR: f64 = 2.0;
const MAX_MEAL: f64 = 3.0;
const ENERGY_PER_MOVE: f64 = 1.0;
/// An animal with this much energy gives half of it to a calf.
const BREEDING_ENERGY: f64 = 20.0;

pub struct Grazing;

#[derive(Clone)]
pub struct Animal {
    energy: f64,
    moves: u32,
}

#[derive(Clone, Default)]
pub struct Cell {
    animals: Vec<Animal>,
    grass: f64,
    last_grazed: f64,
    births: u64,
    deaths: u64,
}

#[derive(Clone)]
pub enum Event {
    Arrival(Animal),
    /// One of the cell's animals moves on.
    Departure,
}

impl Cell {
    fn admit(&mut self, animal: Animal, cx: &mut Context<Grazing>) {
        self.animals.push(animal);
        let stay = cx.exponential(1.0);
        cx.send(cx.id(), stay, Event::Departure);
    }

    /// Returns the energy of a meal, which is a fair share of the grass.
    fn graze(&mut self, now: f64) -> f64 {
        let grown = (self.grass + GRASS_PER_HOUR * (now - self.last_grazed)).min(MAX_GRASS);
        let meal = (grown / (self.animals.len() + 1) as f64).min(MAX_MEAL);
        (self.grass, self.last_grazed) = (grown - meal, now);
        meal
    }
}

fn random_neighbour(cx: &mut Context<Grazing>) -> u32 {
    let (east, south) = [(1, 0), (SIDE - 1, 0), (0, 1), (0, SIDE - 1)][cx.random_range(0..4)];
    (cx.id() / SIDE + south) % SIDE * SIDE + (cx.id() + east) % SIDE
}

impl Model for Grazing {
    type Time = f64;
    type State = Cell;
    type Event = Event;

    fn lps(&self) -> u32 {
        SIDE * SIDE
    }

    fn default_until(&self) -> Option<f64> {
        Some(110.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> Cell {
        let mut cell = Cell { grass: MAX_GRASS / 2.0, ..Cell::default() };
        for _ in 0..ANIMALS_PER_CELL {
            let energy = cx.random_range(ENERGY_PER_MOVE..BREEDING_ENERGY);
            cell.admit(Animal { energy, moves: 0 }, cx);
        }
        cell
    }

    fn handle(&self, cell: &mut Cell, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Arrival(animal) => {
                let mut energy = animal.energy + cell.graze(cx.now());
                if energy >= BREEDING_ENERGY {
                    energy /= 2.0;
                    cell.births += 1;
                    cell.admit(Animal { energy, moves: 0 }, cx);
                }
                cell.admit(Animal { energy, moves: animal.moves + 1 }, cx);
            }
            Event::Departure => {
                let mut animal = cell.animals.swap_remove(cx.random_range(0..cell.animals.len()));
                animal.energy -= ENERGY_PER_MOVE;
                if animal.energy > 0.0 {
                    let (to, walk) = (random_neighbour(cx), cx.random_range(0.05..0.15));
                    cx.send(to, walk, Event::Arrival(animal));
                } else {
                    cell.deaths += 1;
                }
            }
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let animals = snapshot.states().flat_map(|cell| &cell.animals);
        results.record("animals", animals.clone().count());
        results.record("most_moves", animals.map(|animal| animal.moves).max().unwrap_or(0));
        results.record("births", snapshot.states().map(|cell| cell.births).sum::<u64>());
        results.record("deaths", snapshot.states().map(|cell| cell.deaths).sum::<u64>());
    }
}
