//! How robots exchange maps and updates. This is the only code that depends on `--access`.
//!
//! Communication takes no time. A chain of messages with no delay finishes before any later event,
//! so it has the same effect as a visit.

use std::sync::Arc;

use warpline::prelude::*;

use super::cluster::MOST_MEMBERS;
use super::map::Map;
use super::robot::{ClusterUpdate, Robot};
use super::{Event, Kind, Robots};
use crate::Access;

/// Merges the maps of `robot` and the robot `partner_id`, after which `robot` takes its step.
pub(super) fn meet(robot: &mut Robot, partner_id: u32, model: &Robots, cx: &mut Context<Robots>) {
    match model.parameters.access {
        Access::Direct => {
            let partner = cx.visit(partner_id, |state| {
                let other = state.robot();
                let partner = other.accept_meeting(partner_id, &robot.map);
                robot.map.merge(&other.map);
                partner
            });
            robot.finish_meeting(partner, model, cx);
        }
        Access::Messages => {
            let request = Kind::MeetingRequest { from: cx.id(), map: robot.map.clone() };
            cx.send(partner_id, 0.0, Event(request));
        }
    }
}

pub(super) fn reply_to_meeting(robot: &mut Robot, to: u32, map: &Map, cx: &mut Context<Robots>) {
    let partner = robot.accept_meeting(cx.id(), map);
    cx.send(to, 0.0, Event(Kind::MeetingReply { merged: robot.map.clone(), partner }));
}

pub(super) fn broadcast(
    other_members: impl Iterator<Item = u32>,
    update: ClusterUpdate,
    model: &Robots,
    cx: &mut Context<Robots>,
) {
    match model.parameters.access {
        Access::Direct => {
            let mut lps = [0; MOST_MEMBERS];
            let count = lps.iter_mut().zip(other_members).map(|(lp, member)| *lp = member).count();
            cx.visit_many(&lps[..count], |states| {
                states.iter_mut().for_each(|state| state.robot().apply_update(&update));
            });
        }
        Access::Messages => {
            let update = Arc::new(update);
            other_members.for_each(|member| {
                cx.send(member, 0.0, Event(Kind::ClusterUpdate(update.clone())))
            });
        }
    }
}
