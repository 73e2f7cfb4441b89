//! A robot: it surveys a cell, meets whoever is there, plans, tells its mates and moves on.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use super::cluster::{Cluster, Member};
use super::map::{Map, Sighting};
use super::{Event, Kind, Robots, planner, radio};

/// The seconds that a move to the next cell takes.
const TRAVEL_TIME: Range<f64> = 4.0..8.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Robot {
    pub(super) map: Map,
    pub(super) cluster: Cluster,
    pub(super) moves: u64,
    pub(super) meetings: u64,
    pub(super) recruits: u64,
    /// The cell that it is in or on its way to, and what it last saw for itself.
    cell: u32,
    sighting: Sighting,
    target: u32,
    /// How much it cares about each cell. They never change.
    weights: Arc<[f32]>,
    /// Whether it has merged a stranger's map since it last told its mates anything.
    has_merged: bool,
    /// When it will leave its cluster. It is drawn at the first step there.
    departure: Option<f64>,
}

/// What a robot tells its mates at each step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct News {
    cell: u32,
    sighting: Sighting,
    cluster: Cluster,
    /// After a meeting, the whole map.
    map: Option<Map>,
}

/// What a robot tells a stranger about itself. One that is alone is willing to join a cluster.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Introduction {
    member: Member,
    is_alone: bool,
}

impl Robot {
    pub(super) fn new(model: &Robots, cx: &mut Context<Robots>) -> Self {
        let (cell, delay) = (cx.random_range(0..model.cells()), cx.random_range(TRAVEL_TIME));
        cx.send(cell, delay, Event(Kind::Enter(cx.id())));
        Self {
            map: Map::blank(model.cells()),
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
        self.map.note(self.cell, sighting);
        match nearby.filter(|&other| !model.parameters.solitary && !self.cluster.contains(other)) {
            Some(stranger) => radio::meet(self, stranger, model, cx),
            None => self.step(None, model, cx),
        }
    }

    /// Takes in a stranger's map.
    pub(super) fn welcome(&mut self, robot: u32, map: &Map) -> Introduction {
        self.map.absorb(map);
        self.has_merged = true;
        let is_alone = self.cluster.members().len() == 1;
        Introduction { member: Member { robot, target: self.target }, is_alone }
    }

    /// Ends a meeting that this robot began, once its map is merged.
    pub(super) fn part(
        &mut self,
        stranger: Introduction,
        model: &Robots,
        cx: &mut Context<Robots>,
    ) {
        self.meetings += 1;
        self.has_merged = true;
        // Another sighting from the same second may have replaced the one that still holds.
        self.map.note(self.cell, self.sighting);
        let has_room = self.cluster.members().len() < model.parameters.cluster_size as usize;
        if stranger.is_alone && has_room {
            self.cluster.enter(stranger.member);
            self.recruits += 1;
        }
        self.step(Some(stranger.member.target), model, cx);
    }

    pub(super) fn hear(&mut self, news: &News) {
        match &news.map {
            Some(map) => self.map.absorb(map),
            None => self.map.jot(news.cell, news.sighting),
        }
        self.cluster = news.cluster;
    }

    /// It plans afresh at each step, since its map and its mates' targets have changed.
    fn step(&mut self, strangers_target: Option<u32>, model: &Robots, cx: &mut Context<Robots>) {
        let (robot, now) = (cx.id(), cx.now());
        let claimed = self.cluster.mates(robot).map(|mate| mate.target).chain(strangers_target);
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

    fn share(&mut self, own: Member, model: &Robots, cx: &mut Context<Robots>) {
        let has_merged = std::mem::take(&mut self.has_merged);
        self.cluster.enter(own);
        if self.cluster.members().len() == 1 {
            self.departure = None;
            return;
        }
        let map = has_merged.then(|| self.map.clone());
        let mut news =
            News { cell: self.cell, sighting: self.sighting, cluster: self.cluster, map };
        let (now, tenure) = (cx.now(), model.parameters.tenure);
        if tenure.is_finite()
            && *self.departure.get_or_insert_with(|| now + tenure * cx.exponential(1.0)) <= now
        {
            news.cluster.remove(own.robot);
            (self.cluster, self.departure) = (Cluster::of(own), None);
        }
        let cluster = news.cluster;
        radio::tell(cluster.mates(own.robot).map(|mate| mate.robot), news, model, cx);
    }
}
