//! Matrix Market, DIMACS, METIS, Pajek and KONECT.

use warpline_topology::{Format, ReadOptions};

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_warns, directed, read, read_named,
};

fn market(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

#[test]
fn matrix_market_entries_are_links() {
    let text = "%matrixmarket matrix coordinate pattern symmetric\n% note\n5 5 2\n2 1\n3 2\n";
    assert_eq!(assert_reads(text, "1>2=1 | 2>1=1 | 2>3=1 | 3>2=1").nodes(), 5);
    let general = market("coordinate real general", "2 2 1\n1 2 2.5e0\n");
    assert_reads(&general, "1>2=2.5");
    assert_warns(
        &read(&general, &ReadOptions::new()).unwrap(),
        "net:3: the matrix is not symmetric",
    );
    assert_reads(&market("array integer general", "2 2\n0\n3\n4\n0\n"), "1>2=4 | 2>1=3");
    assert_reads(&market("array real symmetric", "2 2\n0\n3\n6\n"), "1>2=3 | 2>1=3 | 2>2=6");
    assert_reads(&market("coordinate pattern general", "1 2 1\n1 1\n"), "row 1>column 1=1");
}

#[test]
fn wrong_matrix_market_files_are_refused() {
    for (kind, body, expected) in [
        ("coordinate real general", "2 2 2\n1 2 1\n", "declares 2 entries, but the file has 1"),
        ("coordinate real general", "2 2 1\n1 3 1\n", "net:3: cannot be read as Matrix Market"),
        ("coordinate real general", "2 2 1\n0 1 1\n", "from 1 to 2, but found `0`"),
        ("coordinate real general", "2 2 1\n1 2\n", "expected the entry's value"),
        ("coordinate real general", "2 2 1\n1 2 -1\n", "--unweighted"),
        ("coordinate real symmetric", "2 3 0\n", "must be square"),
        ("coordinate complex general", "2 2 0\n", "net:1: complex"),
        ("array real general", "1000000 1000000\n1\n", "but the file has 1"),
    ] {
        assert_refused(market(kind, body), &directed(), expected);
    }
}

#[test]
fn a_short_file_cannot_declare_billions_of_nodes() {
    let market = market("coordinate pattern general", "4000000000 4000000000 0\n");
    for text in [&market, "p sp 4000000000 0\n", "*Vertices 4000000000\n"] {
        assert_refused(text, &directed(), "nodes, which is the limit for a file of this size");
    }
}

#[test]
fn dimacs_graphs_are_read_and_other_problems_refused() {
    let text = "c roads\np sp 3 2\nc arcs\na 1 2 4\na 2 3 0\n";
    assert_reads(text, "1>2=4 | 2>3=0");
    assert_warns(&read(text, &ReadOptions::new()).unwrap(), "net:4: edges are marked directed");
    assert_reads("p edge 2 2\nn 1 9\ne 1 2\n", "1>2=1 | 2>1=1");
    for (text, expected) in [
        ("p sp 2 2\na 1 2 4\n", "net:1: cannot be read as DIMACS: this line declares 2 edges"),
        ("p sp 2 1\na 1 2\n", "net:2: cannot be read as DIMACS: expected the arc's length"),
        ("p sp 2 1\ne 1 2\n", "expected `a` or `c`, but found `e`"),
        ("p max 2 1\na 1 2 4\n", "but found `p max 2 1`"),
        ("p aux sp co 1\nv 1 5 5\n", "DIMACS"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}

#[test]
fn metis_lines_list_neighbours() {
    assert_eq!(assert_reads("4 1\n3\n\n1\n\n", "1>3=1 | 3>1=1").nodes(), 4);
    assert_reads("2 1 111 2\n9 8 7 2 5\n9 8 7 1 5\n", "1>2=5 | 2>1=5");
    assert_reads("2 1 10\n9 2\n9 1\n", "1>2=1 | 2>1=1");
    let triangle = "3 3\n2 3\n1 3\n1 2\n";
    let topology = assert_reads(triangle, "1>2=1 | 1>3=1 | 2>1=1 | 2>3=1 | 3>1=1 | 3>2=1");
    assert_warns(&topology, "took the file for METIS");
    let edge_list = directed().with_format(Format::EdgeList);
    assert_reads_with(triangle, &edge_list, "3>3=1 | 2>3=1 | 1>3=1 | 1>2=1");

    assert_refused(
        "3 2\n2\n1 3\n1\n",
        &directed(),
        "net:3: cannot be read as METIS: node 2 lists node 3",
    );
    assert_refused("3 5\n2\n1 3\n2\n", &directed(), "declares 5 edges, but the file has 2");
    let metis = directed().with_format(Format::Metis);
    assert_refused("9 1\n2\n1\n", &metis, "declares 9 nodes, but the file has 2");
}

#[test]
fn a_flawed_metis_file_is_no_edge_list_in_silence() {
    let ring = |header: &str| format!("{header}\n2 4\n1 3\n2 4\n1 3\n");
    for header in ["4 5", "4 0"] {
        let error = read_named("net.graph", ring(header), &directed()).err().unwrap().to_string();
        assert!(error.contains("edges, but the file has 4"), "{error}");
    }
    for (name, text, problem) in [
        ("net", ring("4 5"), "the number of edges"),
        ("net.graph", ring("9 4"), "the number of nodes"),
        ("net.graph", ring("4 4").replace("2 4\n1 3\n2", "2 3\n1 3\n2"), "its lists"),
    ] {
        let topology = read_named(name, text, &directed()).unwrap();
        assert_warns(&topology, &format!("would be METIS but for {problem}"));
    }
    for text in ["1 2\n", "1 2\n2 3\n", "0 1\n1 2\n2 0\n"] {
        assert_eq!(read_named("net.graph", text, &directed()).unwrap().warnings(), [""; 0]);
    }
}

#[test]
fn pajek_sections_give_the_same_links() {
    let nodes = "% note\n*Network roads\n*vertices 3\n1 \"La Spezia\" 0.1 0.2 box\n2 Pisa\n";
    for links in [
        "*Arcs :1 \"road\"\n1 2 1.0 c Blue\n2 3 c Red\n*Edges\n",
        "*Arcslist\n1 2\n2 3\n*Partition parts\n*Vertices 3\n1\n1\n2\n",
        "*Matrix\n0 1 0\n0 0\n1\n0 0 0\n",
    ] {
        let topology = assert_reads(&format!("{nodes}{links}"), "La Spezia>Pisa=1 | Pisa>3=1");
        assert_eq!(topology.find("2").unwrap(), 1);
    }
    assert_reads("*Vertices 3\n*Edgeslist\n1 2 3\n", "1>2=1 | 1>3=1 | 2>1=1 | 3>1=1");
    assert_reads("*Vertices 3 1\n*Matrix\n0 4\n", "1>3=4 | 3>1=4");
    for (text, expected) in [
        ("*Vertices 2\n*Arcs\n1 3\n", "net:3: cannot be read as Pajek: expected a node number"),
        ("*Vertices 2\n1 \"open\n", "net:2: cannot be read as Pajek: the label has no closing"),
        ("*Vertices 2\n1 a\n1 b\n", "net:3: a second node has the id `1`"),
        ("*Vertices 2\n*Matrix\n0 1\n", "the matrix ends in row 2"),
        ("*Vertices 2\n*Links\n", "but found `*Links`"),
        ("*Vertices 2\n*Network other\n", "several graphs"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}

#[test]
fn the_two_sides_of_a_bipartite_konect_network_are_different_nodes() {
    assert_reads("% bip unweighted\n1 1\n2 1\n", "left 1>right 1=1 | left 2>right 1=1");
    assert_reads("% asym positive\n1 1 2\n2 1 3 1700000000\n", "1>1=2 | 2>1=3");
}

#[test]
fn the_weight_chooses_a_column_of_a_konect_file() {
    assert_reads_with("% asym positive\n1 2 3 4\n", &directed().with_weight("4"), "1>2=4");
}
