//! A cell: its obstacles, and the robots in it.

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use super::map::Sighting;
use super::region::SIDES;
use super::{Event, Kind, Robots};

/// The seconds that a robot takes to survey a cell.
const SURVEY_TIME: f64 = 4.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cell {
    /// A bit for each side that a robot can leave by.
    pub(super) exits: u8,
    pub(super) first_survey: Option<f64>,
    /// The changes of the exits that a survey has found, and the total seconds for which they went
    /// unnoticed.
    pub(super) detections: u64,
    pub(super) unnoticed_seconds: f64,
    unnoticed_since: Option<f64>,
    /// The robots in the cell, in the order of arrival.
    present: Vec<u32>,
}

impl Cell {
    pub(super) fn new(model: &Robots, cx: &mut Context<Robots>) -> Self {
        let mut cell = Self::default();
        cell.draw_obstacles(model, cx);
        if model.parameters.shift_period.is_finite() {
            let phase = cx.uniform() * model.parameters.shift_period;
            cx.send(cx.id(), phase, Event(Kind::Shift));
        }
        cell
    }

    /// Draws new obstacles, unless a robot is in the cell: its survey must stay true until it has
    /// left.
    pub(super) fn shift(&mut self, model: &Robots, cx: &mut Context<Robots>) {
        cx.send(cx.id(), model.parameters.shift_period, Event(Kind::Shift));
        if self.present.is_empty() {
            let before = self.exits;
            self.draw_obstacles(model, cx);
            if self.exits != before {
                self.unnoticed_since.get_or_insert(cx.now());
            }
        }
    }

    /// Blocks each side at random, but always leaves one way out.
    fn draw_obstacles(&mut self, model: &Robots, cx: &mut Context<Robots>) {
        let (id, now) = (cx.id(), cx.now());
        let inner = (0..SIDES).filter(|&side| model.region.neighbours(id)[side] != id);
        let open = inner.clone().filter(|_| !cx.chance(model.parameters.obstacles));
        self.exits = open.map(|side| 1 << side).sum();
        if self.exits == 0 {
            let choice = cx.random_range(0..inner.clone().count());
            self.exits = inner.clone().nth(choice).map_or(0, |side| 1 << side);
        }
        if model.parameters.trace {
            writeln!(cx, "{now}\texits\t{id}\t{}", model.list_exits(id, self.exits));
        }
    }

    pub(super) fn admit(&mut self, robot: u32, cx: &mut Context<Robots>) {
        let now = cx.now();
        if now >= Sighting::END {
            return cx.stop();
        }
        self.first_survey.get_or_insert(now);
        if let Some(since) = self.unnoticed_since.take() {
            self.detections += 1;
            self.unnoticed_seconds += now - since;
        }
        let (sighting, nearby) = (Sighting::new(now, self.exits), self.present.last().copied());
        cx.send(robot, SURVEY_TIME, Event(Kind::Surveyed { sighting, nearby }));
        self.present.push(robot);
    }

    pub(super) fn release(&mut self, robot: u32) {
        self.present.retain(|&other| other != robot);
    }
}
