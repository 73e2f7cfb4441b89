//! A robot: it surveys a cell, meets any robot there, plans, updates its cluster and moves on.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use super::cluster::{Cluster, Member};
use super::map::{Map, Sighting};
use super::{Event, Kind, Robots, communication, planner};

/// The seconds that a move to the next cell takes.
const TRAVEL_TIME: Range<f64> = 4.0..8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Robot {
    pub(super) map: Map,
    pub(super) cluster: Cluster,
    pub(super) moves: u64,
    pub(super) meetings: u64,
    pub(super) recruits: u64,
    /// The cell that the robot is in or on its way to.
    cell: u32,
    /// The result of its own latest survey.
    sighting: Sighting,
    target: u32,
    /// The planner's factor on each cell's utility. It never changes.
    weights: Arc<[f32]>,
    /// Whether the robot has merged a map from outside its cluster since its last update to the
    /// cluster.
    has_merged: bool,
    /// When the robot will leave its cluster. The time is drawn at its first step as a member.
    departure: Option<f64>,
}

/// What a robot sends to the other members of its cluster at each step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ClusterUpdate {
    cell: u32,
    sighting: Sighting,
    cluster: Cluster,
    /// The sender's whole map, if it has been in a meeting since its last update.
    map: Option<Map>,
}

/// What the robot that begins a meeting learns about the other. A partner that is alone may be
/// recruited into its cluster.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct PartnerInfo {
    member: Member,
    is_alone: bool,
}

impl Robot {
    pub(super) fn new(model: &Robots, cx: &mut Context<Robots>) -> Self {
        let (cell, delay) = (cx.random_range(0..model.cells()), cx.random_range(TRAVEL_TIME));
        cx.send(cell, delay, Event(Kind::Enter(cx.id())));
        Self {
            map: Map::unexplored(model.cells()),
            cluster: Cluster::of(Member { robot: cx.id(), target: cell }),
            moves: 0,
            meetings: 0,
            recruits: 0,
            cell,
            sighting: Sighting::new(0.0, 0),
            target: cell,
            weights: planner::weights(model, cell),
            has_merged: false,
            departure: None,
        }
    }

    pub(super) fn finish_survey(
        &mut self,
        sighting: Sighting,
        nearby: Option<u32>,
        model: &Robots,
        cx: &mut Context<Robots>,
    ) {
        self.sighting = sighting;
        self.map.record(self.cell, sighting);
        match nearby.filter(|&other| !model.parameters.solitary && !self.cluster.contains(other)) {
            Some(partner) => communication::meet(self, partner, model, cx),
            None => self.step(None, model, cx),
        }
    }

    /// Merges in the map of a robot that has begun a meeting with this one, whose id is `robot`.
    pub(super) fn accept_meeting(&mut self, robot: u32, map: &Map) -> PartnerInfo {
        self.map.merge(map);
        self.has_merged = true;
        let is_alone = self.cluster.members().len() == 1;
        PartnerInfo { member: Member { robot, target: self.target }, is_alone }
    }

    /// Ends a meeting that this robot began, once its map is merged.
    pub(super) fn finish_meeting(
        &mut self,
        partner: PartnerInfo,
        model: &Robots,
        cx: &mut Context<Robots>,
    ) {
        self.meetings += 1;
        self.has_merged = true;
        // Restore this robot's own sighting: the merge may have replaced it with an outdated one
        // from the same second.
        self.map.record(self.cell, self.sighting);
        let has_room = self.cluster.members().len() < model.parameters.cluster_size as usize;
        if partner.is_alone && has_room {
            self.cluster.insert(partner.member);
            self.recruits += 1;
        }
        self.step(Some(partner.member.target), model, cx);
    }

    pub(super) fn apply_update(&mut self, update: &ClusterUpdate) {
        match &update.map {
            Some(map) => self.map.merge(map),
            None => self.map.record_later(update.cell, update.sighting),
        }
        self.cluster = update.cluster;
    }

    /// Plans and starts the next move. Each step plans afresh, since the map and the other members'
    /// targets have changed.
    fn step(&mut self, partners_target: Option<u32>, model: &Robots, cx: &mut Context<Robots>) {
        let (robot, now) = (cx.id(), cx.now());
        let claimed =
            self.cluster.other_members(robot).map(|member| member.target).chain(partners_target);
        let plan = planner::plan(&model.region, &self.map, &self.weights, self.cell, claimed, now);
        self.share(Member { robot, target: plan.target }, model, cx);

        let delay = cx.random_range(TRAVEL_TIME);
        cx.send(self.cell, delay, Event(Kind::Leave(robot)));
        cx.send(plan.next, delay, Event(Kind::Enter(robot)));
        if model.parameters.trace {
            let (from, first) = (self.cell, self.cluster.members()[0].robot);
            writeln!(cx, "{now}\tmove\t{robot}\t{from}\t{}\t{}\t{first}", plan.next, plan.target);
        }
        (self.cell, self.target) = (plan.next, plan.target);
        self.moves += 1;
    }

    /// Sends an update to the rest of the cluster, and leaves the cluster if it is time to.
    fn share(&mut self, own: Member, model: &Robots, cx: &mut Context<Robots>) {
        let has_merged = std::mem::take(&mut self.has_merged);
        self.cluster.insert(own);
        if self.cluster.members().len() == 1 {
            self.departure = None;
            return;
        }
        let map = has_merged.then(|| self.map.clone());
        let mut update =
            ClusterUpdate { cell: self.cell, sighting: self.sighting, cluster: self.cluster, map };
        let (now, tenure) = (cx.now(), model.parameters.tenure);
        if tenure.is_finite()
            && *self.departure.get_or_insert_with(|| now + tenure * cx.exponential(1.0)) <= now
        {
            update.cluster.remove(own.robot);
            (self.cluster, self.departure) = (Cluster::of(own), None);
        }
        let cluster = update.cluster;
        communication::broadcast(
            cluster.other_members(own.robot).map(|member| member.robot),
            update,
            model,
            cx,
        );
    }
}
