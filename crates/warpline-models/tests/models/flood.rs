use warpline_models::flood::{Flood, Parameters};

use crate::graphs::Graph;
use crate::support::{attach, parse, run};

pub fn on_file(text: impl AsRef<[u8]>, flags: &str) -> Flood {
    let mut parameters: Parameters = parse(flags);
    let _file = attach(&mut parameters.network, text);
    Flood::new(parameters).unwrap()
}

#[test]
fn nodes_hear_once_in_order_at_their_shortest_distance() {
    for seed in 0..60 {
        let nodes = 1 + seed as usize;
        let graph = Graph::random(seed, nodes, nodes * (1 + nodes % 3), seed % 2 == 1);
        let (source, directed) = (nodes / 2, if graph.directed { "--directed" } else { "" });
        let model = on_file(graph.edge_list(), &format!("--from n{source} {directed}"));
        let run = run(model, f64::INFINITY);

        let mut lines: Vec<&str> = run.output.lines().collect();
        assert_eq!(lines[0], format!("0\tn{source}"));
        let time = |line: &&str| line.split('\t').next().unwrap().parse::<f64>().unwrap();
        assert!(lines.iter().map(time).is_sorted(), "seed {seed}");
        let mut expected: Vec<String> = (graph.distances(source, 0.0).iter().enumerate())
            .filter(|(_, distance)| distance.is_finite())
            .map(|(node, distance)| format!("{distance}\tn{node}"))
            .collect();
        lines.sort();
        expected.sort();
        assert_eq!(lines, expected, "seed {seed}");
        assert_eq!(run.number("unreachable_nodes"), (nodes - expected.len()) as f64);
    }
}

#[test]
fn shapes_have_the_nodes_asked_for_and_their_known_radius() {
    for (flags, nodes, last_time) in [
        ("", 1024.0, 32.0),
        ("--shape ring --nodes 11", 11.0, 5.0),
        ("--shape star --nodes 9 --from 3", 9.0, 2.0),
        ("--shape mesh --nodes 9", 9.0, 1.0),
        ("--shape square --nodes 12", 12.0, 5.0),
        ("--shape square --nodes 7", 7.0, 6.0),
        ("--shape hexagon --nodes 9", 9.0, 3.0),
        ("--nodes 1", 1.0, 0.0),
    ] {
        let run = run(Flood::new(parse(flags)).unwrap(), f64::INFINITY);
        assert_eq!((run.number("reached_nodes"), run.number("last_time")), (nodes, last_time));
    }
}

#[test]
fn a_node_that_a_short_run_misses_is_not_unreachable() {
    let run = run(on_file("a b 1\nb c 5\nd e 1\n", ""), 3.0);
    assert_eq!(run.output, "0\ta\n1\tb\n");
    assert_eq!((run.number("reached_nodes"), run.number("unreachable_nodes")), (2.0, 2.0));
}

#[test]
fn control_characters_in_names_never_reach_the_output() {
    let graphml = r#"<graphml><key id="k" for="node" attr.name="label"/>
        <graph edgedefault="undirected"><node id="a"><data key="k">é&#9;b&#10;c</data></node>
        </graph></graphml>"#;
    assert_eq!(run(on_file(graphml, ""), 1.0).output, "0\té b c\n");

    let mut parameters = Parameters::default();
    let _file = attach(&mut parameters.network, "\"a\tb\",c,1\n");
    assert!(Flood::new(parameters).unwrap_err().to_string().contains("a\\tb"));
}

#[test]
fn a_redundant_copy_that_overflows_the_clock_is_harmless() {
    let run = run(on_file("a b 1e308\nb c 1e308\na c 1\n", "--directed"), f64::INFINITY);
    assert_eq!(run.number("reached_nodes"), 3.0);
}

#[test]
fn file_flags_and_warnings_pass_through() {
    let text = b"from,to,delay,toll\n\xc0,b,1,7\n";
    let model = on_file(text, "--weight toll --encoding windows-1251");
    assert_eq!(run(model, 9.0).output, "0\t\u{410}\n7\tb\n");
    assert!(on_file(text, "").warnings().iter().any(|warning| warning.contains("1252")));
}

#[test]
fn flags_override_what_the_reader_would_guess() {
    let text = "Title\nx:y:km\n#a:b:5\n";
    let flags =
        "--topology-format edge-list --separator : --header-line 2 --ends y,1 --no-comments";
    let model = on_file(text, &format!("{flags} --unweighted"));
    assert!(model.topology_summary().unwrap().contains("ends in columns `y` and `x`"));
    assert_eq!(run(model, 9.0).output, "0\tb\n1\t#a\n");
}
