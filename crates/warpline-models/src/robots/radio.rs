//! How robots reach each other: all that differs between the two kinds of access.
//!
//! Radio takes no time. Messages sent with no delay follow each other before anything else
//! happens, so they do just what a visit does.

use std::sync::Arc;

use warpline::prelude::*;

use super::cluster::LARGEST;
use super::map::Map;
use super::robot::{News, Robot};
use super::{Event, Kind, Robots};
use crate::Access;

/// Merges the maps of `robot` and a `stranger`, after which `robot` takes its step.
pub(super) fn meet(robot: &mut Robot, stranger: u32, model: &Robots, cx: &mut Context<Robots>) {
    match model.parameters.access {
        Access::Direct => {
            let introduction = cx.visit(stranger, |state| {
                let other = state.robot();
                let introduction = other.welcome(stranger, &robot.map);
                robot.map.absorb(&other.map);
                introduction
            });
            robot.part(introduction, model, cx);
        }
        Access::Messages => {
            let greeting = Kind::Greeting { from: cx.id(), map: robot.map.clone() };
            cx.send(stranger, 0.0, Event(greeting));
        }
    }
}

pub(super) fn answer(robot: &mut Robot, to: u32, map: &Map, cx: &mut Context<Robots>) {
    let introduction = robot.welcome(cx.id(), map);
    cx.send(to, 0.0, Event(Kind::Answer { merged: robot.map.clone(), introduction }));
}

pub(super) fn tell(
    mates: impl Iterator<Item = u32>,
    news: News,
    model: &Robots,
    cx: &mut Context<Robots>,
) {
    match model.parameters.access {
        Access::Direct => {
            let mut lps = [0; LARGEST];
            let count = lps.iter_mut().zip(mates).map(|(lp, mate)| *lp = mate).count();
            cx.visit_many(&lps[..count], |states| {
                states.iter_mut().for_each(|state| state.robot().hear(&news));
            });
        }
        Access::Messages => {
            let news = Arc::new(news);
            mates.for_each(|mate| cx.send(mate, 0.0, Event(Kind::News(news.clone()))));
        }
    }
}
