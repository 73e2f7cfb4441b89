//! DOT and GML, whose edges have named attributes.

use warpline_topology::ReadOptions;

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_silent, assert_warns, directed, read,
};

#[test]
fn dot_spellings_give_the_same_links() {
    for text in [
        "digraph{a->b->c[delay=2]}",
        "/* one */ // two\n# 3\nDiGraph \"my net\" { rankdir=LR; node [shape=box, delay=9]\n\
         graph [label=<<b>x</b>>]; edge [delay=\"2\"]; a:p:n -> b; b -> c; }",
        "digraph { \"a\" -> \"\" + \"b\" [color=red; weight=9][delay=20e-1] <b> -> c [delay=2] }",
        "digraph { edge [delay=2] subgraph s { edge [delay=7] a } a -> b; { b -> c } }",
        "strict digraph { a -> b [delay=9]; b -> c [delay=2]; a -> b [delay=2]; b -> c }",
    ] {
        assert_silent(&assert_reads(text, "a>b=2 | b>c=2"));
    }
    assert_reads("digraph { {a b} -> {c; d} }", "a>c=1 | a>d=1 | b>c=1 | b>d=1");
    assert_reads(
        "digraph { a -> b, c; \"x \\\"y\\\"\" -> -1.5 }",
        "a>b=1 | a>c=1 | x \"y\">-1.5=1",
    );
    assert_reads("digraph { é -> b [dir=both] }", "é>b=1 | b>é=1");
    assert_warns(&assert_reads("graph { a -- b }", "a>b=1"), "marked undirected");
}

#[test]
fn wrong_dot_is_refused_with_line_and_cause() {
    for (text, expected) in [
        ("graph {\n a -> b }", "net:2: cannot be read as Graphviz DOT: expected `--` in a graph"),
        ("graph {\n a -- b", "but found the end of the file"),
        ("graph {\n a -- \"b }", "net:2: cannot be read as Graphviz DOT: a string has no closing"),
        ("graph {\n a -- b-c }", "unexpected `-`"),
        ("graph { a /* }", "a comment has no `*/`"),
        ("graph { a -- b [\ndelay=slow] }", "net:2: the delay `slow` is not a number"),
        ("graph { a }\ngraph { b }", "net:2: several graphs"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}

#[test]
fn nesting_and_expansion_are_limited() {
    let nested = |depth| format!("graph {} a {}", "{".repeat(depth), "}".repeat(depth));
    assert_eq!(read(nested(32), &directed()).unwrap().nodes(), 1);
    assert_refused(nested(100_000), &directed(), "nested deeper than the limit of 32");
    assert_refused("graph [ ".repeat(100_000), &directed(), "nested deeper than the limit of 256");
    let nodes: String = (0..5000).map(|node| format!("n{node} ")).collect();
    let product = format!("graph {{ {{{nodes}}} -- {{{nodes}}} }}");
    assert_refused(product, &directed(), "edges, which is the limit for a file of this size");
}

#[test]
fn the_delay_is_one_attribute_for_the_whole_file() {
    let text = "digraph { a -> b [weight=9, latency=2, km=40]\n b -> c [weight=9] }";
    assert_warns(&assert_reads(text, "a>b=2 | b>c=1"), "net:2: 1 of 2 edges have no `latency`");
    assert_reads_with(text, &directed().with_weight("Weight"), "a>b=9 | b>c=9");
    assert_refused(text, &directed().with_weight("hops"), "columns: `km`, `latency`, `weight`");
    let labelled = assert_reads("digraph { a -> b [label=3, color=red] }", "a>b=1");
    assert_warns(&labelled, "every delay is 1; --weight can name `label`");
}

#[test]
fn gml_nodes_are_named_by_their_labels() {
    let text = "Creator \"tool [1]\"\n# note\ngraph\n[\n directed 1
        edge [ source 4 target 5 value 2.5 graphics [ weight 9 Line [ point [ x 1 ] ] ] ]
        node [ id 4 label \"K&#246;ln &amp;\n Bonn\" graphics [ id 0 ] ] node [ id 5 name \"AT&T\" ]
        node [ id 6 ] ]";
    let topology = assert_reads(text, "Köln & Bonn>AT&T=2.5");
    assert_eq!((topology.nodes(), topology.find("5").unwrap()), (3, 1));
    assert_warns(&read(text, &ReadOptions::new()).unwrap(), "net:6: edges are marked directed");
}

#[test]
fn wrong_gml_is_refused_with_line_and_cause() {
    for (text, expected) in [
        ("graph [\n node [\n id 1", "the `[` on line 2 is never closed"),
        ("graph [\n node [ label \"a\" ] ]", "net:2: cannot be read as GML: the node has no `id`"),
        ("graph [ node [ id 1 ]\n node [ id 1 ] ]", "net:2: a second node has the id `1`"),
        ("graph [ node [ id 1 ]\n edge [ source 1 target 2 ] ]", "net:2: the edge refers to `2`"),
        ("graph [ edge [ source 1 ] ]", "needs a `source` and a `target`"),
        ("graph [ node [ id ] ]", "the key `id` has no value"),
        ("graph [ node [ id 1 ] ] ]", "expected a key, but found `]`"),
        ("graph [ ]\ngraph [ ]", "net:2: several graphs"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}
