//! API 2's topology files, changing topologies and agents.

use std::fs;

use crate::compare::same_on_threads;
use crate::support::{Outcome, Workshop};

trials![
    agents_and_obstacles_roll_back,
    paths_follow_costs_and_bad_files_are_named,
    receivers_and_wandering_agents_follow_weights,
];

fn agents_and_obstacles_roll_back() {
    let workshop = Workshop::with_model("couriers", "--api 2 -O1");
    let grid = r#"{"values": [0,1,0,0, 0,1,0,0, 0,0,0,0, 0,0,0,0], "note": {"by": ["x\"", null]},
                   "regions_count": 16, "type": "obstacles", "geometry": "squares"}"#;
    fs::write(workshop.path().join("grid.json"), grid).unwrap();
    let arguments = "--lp 16 --simulation-time 100";
    let outcome = same_on_threads(&workshop, arguments);
    assert!(outcome.is_clean().stdout.ends_with("\n26 agents\n"));
    assert!(outcome.stdout.matches("is home").count() > 200);
    assert_eq!(workshop.run("CHECK=1", arguments), outcome);
    let misuse = workshop.launch("MISUSE=1", "", arguments);
    misuse.says(1, "it called KillAgent for agent 1000, which is not in this region");
}

/// The topology file in the manual.
fn manual() -> &'static str {
    include_str!("c.md").split_once("```json\n").unwrap().1.split_once("```").unwrap().0
}

fn run_on(workshop: &Workshop, map: &str, variables: &str) -> Outcome {
    fs::write(workshop.path().join("map.json"), map).unwrap();
    workshop.launch(variables, "THREADS=2", "--lp 4")
}

fn paths_follow_costs_and_bad_files_are_named() {
    let workshop = Workshop::with_model("routes", "--api 2 -DTYPE=TOPOLOGY_COSTS");
    let first_line =
        |map: &str| run_on(&workshop, map, "").is_clean().stdout.lines().next().unwrap().to_owned();
    assert_eq!(first_line(manual()), "0: 0 to 3 costs 9 by 3, 0 to 1 is 1, draws 0 2 0 2");
    let open = manual().replace("-1", "2");
    assert_eq!(
        run_on(&workshop, &open, "").is_clean().stdout,
        "0: 0 to 3 costs 4 by 1, 0 to 1 is 1, draws 0 2 0 2\n\
         1: 0 to 3 costs 4 by 1, 0 to 1 is 1, draws 2 0 2 0\n\
         0: 0 to 3 costs 3 by 1, 0 to 1 is 0, draws 0 2 0 2\n\
         1: 0 to 3 costs 3 by 1, 0 to 1 is 0, draws 2 0 2 0\n"
    );
    assert!(first_line(&manual().replace("9", "-1")).starts_with("0: 0 to 3 costs -1 "));
    let with = |geometry: &str, values: &str| {
        format!(
            r#"{{"regions_count": 4, "type": "costs", "geometry": "{geometry}", "values": {values}}}"#
        )
    };
    let graph = with("graph", "[[-1,1,5,9], [-1,-1,1,7], [1,1,-1,1], [1,1,1,1]]");
    assert!(first_line(&graph).starts_with("0: 0 to 3 costs 3 by 1,"));
    assert!(
        first_line(&with("star", "[[1,2,3], [1], [1], [1]]"))
            .starts_with("0: 0 to 3 costs 3 by 3,")
    );
    run_on(&workshop, manual(), "MISUSE=1").says(1, "regions 0 and 2, which are not neighbours");

    for (right, wrong, message) in [
        ("[1, 9]", "[1, 9, 2]", "line 2: region 0 needs 2 values, but has 3"),
        ("[1, 9], ", "", "line 2: \"values\" has 3 entries, but there are 4 regions"),
        ("[1, 9]", "[1, 9], [1, 9]", "line 2: \"values\" has more entries than the 4 regions"),
        ("-1", "-2", "line 2: a cost is 0 or more, or -1 for a closed link, not -2"),
        ("9", "nine", "line 2: expected a number, but found `nine`"),
        ("]]}", "]]", "line 3: expected `,`, but the file ends"),
        (": 4", ": 9", "line 1: the topology has 9 regions, so the model needs --lp 9"),
        ("costs", "obstacles", "line 1: \"type\" must be \"costs\""),
        ("bidring", "blob", "line 1: \"geometry\" must be hexagons"),
        ("geometry", "shape", "line 2: the topology has no \"geometry\""),
    ] {
        let outcome = run_on(&workshop, &manual().replace(right, wrong), "");
        outcome.says(2, &format!("error: ../map.json, {message}"));
    }
    for output in ["STATS", "OUTPUT", "REPORT", "EVENT_LOG"] {
        let outcome = run_on(&workshop, manual(), &format!("WARPLINE_{output}=../map.json"));
        outcome.says(2, "error: the model's topology file and --");
        assert_eq!(fs::read_to_string(workshop.path().join("map.json")).unwrap(), manual());
    }
    workshop.shell("rm map.json").is_clean();
    workshop.run("", "--lp 4").says(2, "cannot read ../map.json: No such file");
}

fn receivers_and_wandering_agents_follow_weights() {
    let workshop = Workshop::with_model("routes", "--api 2 -DTYPE=TOPOLOGY_PROBABILITIES");
    let map = r#"{"regions_count": 4, "type": "probabilities", "geometry": "bidring",
                  "values": [[1, 2, 1], [0, 3, 1], [0, 1, 1], [0, 1, 1]]}"#;
    let outcome = run_on(&workshop, map, "WANDER=1");
    let lines: Vec<_> = outcome.is_clean().stdout.lines().collect();
    assert_eq!(lines[0], "0: 0 to 3 costs 1 by 3, 0 to 1 is 2, draws 1 2 0 1");
    assert!(lines[1].ends_with("draws 1 0 3 0") && lines[2].ends_with("is 0, draws 2 0 0 2"));
    assert_eq!(lines[4].trim_start_matches('0'), "3");
}
