//! Robots explore and map a region whose obstacles keep shifting: an LP for each cell and robot.
//!
//! A robot heads for the nearest unexplored cell on its own map, and later for the cells that it
//! has not seen for longest. Robots that meet merge their maps and form clusters, whose members
//! share every sighting and keep their targets apart. The model follows chapter 5 of the ROOT-Sim
//! groups thesis.
//!
//! Obstacles block some ways out of each cell, but never all. They are drawn anew periodically,
//! unless a robot is in the cell. A robot takes 4 seconds to survey a cell, and 4 to 8 to move.
//!
//! # Planning
//!
//! At each step a robot searches its own map breadth first, for the cell whose sighting is oldest
//! in proportion to the path there. Cells never seen come first. A cell counts for less near
//! another robot's known target, and far from where the robot started.
//!
//! # Meeting
//!
//! A robot that comes into an occupied cell merges maps with the last robot to arrive there, and
//! recruits it if it is alone and the cluster has room. Members tell each other every sighting,
//! target and merged map, at any distance. Robots know where they are, so the thesis's check of
//! relative positions is left out, and so is its search for other robots.
//!
//! With direct access, robots merge maps and update their cluster by visits. With messages, they
//! send events with no delay: a sighting at each step, and a shared map only after a meeting.
//! Robots and cells always talk by events.

mod cell;
mod cluster;
mod communication;
mod map;
mod parameters;
mod planner;
mod region;
mod robot;
mod summary;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use crate::parameter::spelling;
use cell::Cell;
use map::{Map, Sighting};
pub use parameters::Parameters;
use region::Region;
use robot::{ClusterUpdate, PartnerInfo, Robot};

const DEFAULT_SECONDS: f64 = 24.0 * 3600.0;

/// The model. It ends after a day.
#[derive(Clone, Debug)]
pub struct Robots {
    parameters: Parameters,
    region: Region,
}

/// The state of a cell or a robot. The cells come first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State(Role);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Role {
    Cell(Cell),
    Robot(Robot),
}

/// What happens to a cell or a robot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event(Kind);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Kind {
    Shift,
    Enter(u32),
    Leave(u32),
    /// What a robot found in its cell, and the last robot to come there before it, if still
    /// present.
    Surveyed {
        sighting: Sighting,
        nearby: Option<u32>,
    },
    /// This event and the next two replace visits under `--access messages`.
    MeetingRequest {
        from: u32,
        map: Map,
    },
    MeetingReply {
        merged: Map,
        partner: PartnerInfo,
    },
    ClusterUpdate(Arc<ClusterUpdate>),
}

impl Robots {
    /// Checks the parameters.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        Ok(Self { region: Region::new(parameters.cells), parameters })
    }

    fn cells(&self) -> u32 {
        self.parameters.cells
    }

    /// The cells that `exits` lead to, for a trace.
    fn list_exits(&self, cell: u32, exits: u8) -> String {
        let sides = self.region.neighbours(cell).iter().enumerate();
        let open = sides.filter(|(side, _)| exits >> side & 1 == 1);
        open.map(|(_, to)| to.to_string()).collect::<Vec<_>>().join(",")
    }
}

impl State {
    fn cell(&mut self) -> &mut Cell {
        match &mut self.0 {
            Role::Cell(cell) => cell,
            Role::Robot(_) => unreachable!("a robot was taken for a cell"),
        }
    }

    fn robot(&mut self) -> &mut Robot {
        match &mut self.0 {
            Role::Robot(robot) => robot,
            Role::Cell(_) => unreachable!("a cell was taken for a robot"),
        }
    }
}

impl Model for Robots {
    type Time = f64;
    type State = State;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.cells() + self.parameters.robots
    }

    fn default_until(&self) -> Option<f64> {
        Some(DEFAULT_SECONDS)
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        State(if cx.id() < self.cells() {
            Role::Cell(Cell::new(self, cx))
        } else {
            Role::Robot(Robot::new(self, cx))
        })
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        match event.0 {
            Kind::Shift => state.cell().shift(self, cx),
            Kind::Enter(robot) => state.cell().admit(robot, cx),
            Kind::Leave(robot) => state.cell().release(robot),
            Kind::Surveyed { sighting, nearby } => {
                state.robot().finish_survey(sighting, nearby, self, cx);
            }
            Kind::MeetingRequest { from, ref map } => {
                communication::reply_to_meeting(state.robot(), from, map, cx)
            }
            Kind::MeetingReply { ref merged, partner } => {
                let robot = state.robot();
                robot.map = merged.clone();
                robot.finish_meeting(partner, self, cx);
            }
            Kind::ClusterUpdate(ref update) => state.robot().apply_update(update),
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        summary::record(self, snapshot, results);
    }
}

impl Portable for Robots {
    fn identity(&self) -> Identity {
        let parameters = &self.parameters;
        Identity::new("robots")
            .with("--access", spelling(&parameters.access))
            .with("--robots", parameters.robots)
            .with("--obstacles", parameters.obstacles)
            .with("--shift-period", parameters.shift_period)
            .with("--cluster-size", parameters.cluster_size)
            .with("--tenure", parameters.tenure)
            .with("--solitary", parameters.solitary)
            .with("--trace", parameters.trace)
    }
}
