use std::collections::HashMap;

use warpline::StopReason;
use warpline_models::robots::Robots;

use crate::support::{Run, parse, run};

const TRACED: &str =
    "--cells 95 --robots 12 --obstacles 0.4 --shift-period 80 --tenure 400 --trace";

fn simulate(flags: &str, until: f64) -> Run<Robots> {
    run(Robots::new(parse(flags)).unwrap(), until)
}

/// The time and the remaining fields of each line of this `kind`.
fn lines<'a>(run: &'a Run<Robots>, kind: &'a str) -> impl Iterator<Item = (f64, Vec<&'a str>)> {
    let all = run.output.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    all.filter(move |line| line[1] == kind).map(|line| (line[0].parse().unwrap(), line[2..].into()))
}

/// What each cell's exits were, and since when.
struct ExitHistory<'a>(HashMap<&'a str, Vec<(f64, &'a str)>>);

impl<'a> ExitHistory<'a> {
    fn of(run: &'a Run<Robots>) -> Self {
        let mut cells = HashMap::<_, Vec<_>>::new();
        for (time, fields) in lines(run, "exits") {
            cells.entry(fields[0]).or_default().push((time, fields[1]));
        }
        Self(cells)
    }

    fn exits(&self, cell: &str, time: f64) -> &'a str {
        self.0[cell].iter().rfind(|&&(since, _)| since <= time).unwrap().1
    }
}

#[test]
fn both_variants_give_the_same_results_moves_and_maps() {
    for flags in [TRACED, "--trace", "--cells 2 --robots 20 --cluster-size 8 --tenure 50 --trace"] {
        let [direct, messages] = ["direct", "messages"]
            .map(|access| simulate(&format!("{flags} --access {access}"), 800.0));
        assert!(direct.number("recruits") > 10.0, "{flags}");
        assert_eq!(direct.report.results, messages.report.results, "{flags}");
        assert!(direct.output == messages.output, "the trace differs with {flags}");
    }
}

#[test]
fn no_robot_jumps_or_crosses_an_obstacle() {
    let run = simulate(TRACED, 3000.0);
    let (history, mut places) = (ExitHistory::of(&run), HashMap::new());
    for (time, fields) in lines(&run, "move") {
        let (robot, from, to) = (fields[0], fields[1], fields[2]);
        assert!(places.insert(robot, to).is_none_or(|place| place == from));
        // A move takes at least four seconds.
        for time in [time, time + 4.0] {
            assert!(
                history.exits(from, time).split(',').any(|exit| exit == to),
                "{time} {fields:?}"
            );
        }
    }
    assert!(lines(&run, "move").count() > 3000 && run.number("detected_shifts") > 1000.0);
}

#[test]
fn maps_hold_what_was_true_when_it_was_seen() {
    let run = simulate(TRACED, 3000.0);
    let history = ExitHistory::of(&run);
    for (second, fields) in lines(&run, "map") {
        let was_true = |time| history.exits(fields[1], time) == fields[2];
        assert!(was_true(second) || was_true(second + 1.0), "{second} {fields:?}");
    }
    assert!(lines(&run, "map").count() > 1000);
    assert!(run.number("map_accuracy") < 0.9, "shifts must make maps stale");

    let still = simulate("--cells 95 --robots 12 --obstacles 0.1 --shift-period inf", 3000.0);
    assert_eq!((still.number("map_coverage"), still.number("map_accuracy")), (1.0, 1.0));
}

#[test]
fn cluster_members_choose_distinct_targets() {
    let run = simulate("--cells 95 --robots 12 --obstacles 0 --tenure inf --trace", 2000.0);
    let (mut latest, mut pairs) = (HashMap::new(), 0);
    for (_, fields) in lines(&run, "move") {
        let (robot, target, cluster) = (fields[0], fields[3], fields[4]);
        latest.remove(robot);
        for &(_, claimed) in latest.values().filter(|&&(other, _)| other == cluster) {
            assert_ne!(target, claimed);
            pairs += 1;
        }
        latest.insert(robot, (cluster, target));
    }
    assert!(pairs > 2000);
}

#[test]
fn sharing_speeds_up_coverage() {
    let [alone, meeting, clustered] = ["--solitary", "--cluster-size 1", ""]
        .map(|flags| simulate(&format!("--cells 400 --robots 20 {flags}"), 600.0));
    assert_eq!((alone.number("meetings"), meeting.number("recruits")), (0.0, 0.0));
    assert!(meeting.number("map_coverage") > 2.0 * alone.number("map_coverage"));
    assert!(clustered.number("map_coverage") > meeting.number("map_coverage"));
    assert!(clustered.number("surveyed_cells") > alone.number("surveyed_cells"));
}

#[test]
fn robots_spread_out() {
    // Placed at random, a robot would find another in its cell about one time in ten.
    let run = simulate("", 3000.0);
    assert!(run.number("meetings") < 0.25 * run.number("moves"));
    assert_eq!(run.number("surveyed_cells"), 900.0);
}

#[test]
fn a_run_stops_before_the_maps_clock_overflows() {
    let run = simulate("--cells 2 --robots 1 --shift-period inf", f64::INFINITY);
    assert_eq!(run.report.stop_reason, StopReason::Stopped);
    assert!(run.number("mean_map_age") < 30.0);
}
