//! The results of a run, and the final maps of a trace.

use warpline::prelude::*;
use warpline::stats::Tally;

use super::robot::Robot;
use super::{Robots, Role};
use crate::figures::{record_if_any, record_mean};

pub(super) fn record(model: &Robots, snapshot: &mut Snapshot<Robots>, results: &mut Results) {
    let (mut cells, mut robots, now) = (Vec::new(), Vec::new(), snapshot.now());
    for state in snapshot.states() {
        match &state.0 {
            Role::Cell(cell) => cells.push(cell),
            Role::Robot(robot) => robots.push(robot),
        }
    }
    let surveys: Tally = cells.iter().filter_map(|cell| cell.first_survey).collect();
    results.record("surveyed_cells", surveys.count());
    record_if_any(results, "mean_discovery_time", surveys.mean());
    if surveys.count() == cells.len() as u64 {
        record_if_any(results, "coverage_time", surveys.max());
    }
    let detections = cells.iter().map(|cell| cell.detections).sum::<u64>();
    let unnoticed = cells.iter().map(|cell| cell.unnoticed_seconds).sum();
    results.record("detected_shifts", detections);
    record_mean(results, "mean_detection_delay", unnoticed, detections);

    let sum = |field: fn(&Robot) -> u64| robots.iter().copied().map(field).sum::<u64>();
    results.record("moves", sum(|robot| robot.moves));
    results.record("meetings", sum(|robot| robot.meetings));
    results.record("recruits", sum(|robot| robot.recruits));
    results.record("clustered_robots", sum(|robot| (robot.cluster.members().len() > 1).into()));

    let (mut accuracy, mut age) = (Tally::new(), Tally::new());
    for (id, robot) in (model.cells()..).zip(&robots) {
        let mut map = robot.map.clone();
        for (cell, sighting) in (0..).zip(map.apply_pending()).filter(|(_, one)| one.is_known()) {
            accuracy.add(f64::from(sighting.exits() == cells[cell as usize].exits));
            age.add(now - f64::from(sighting.second()));
            if model.parameters.trace {
                let exits = model.list_exits(cell, sighting.exits());
                writeln!(snapshot, "{}\tmap\t{id}\t{cell}\t{exits}", sighting.second());
            }
        }
    }
    record_mean(results, "map_coverage", age.count() as f64, (cells.len() * robots.len()) as u64);
    record_if_any(results, "map_accuracy", accuracy.mean());
    record_if_any(results, "mean_map_age", age.mean());
}
