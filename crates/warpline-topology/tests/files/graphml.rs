//! GraphML.

use crate::support::{assert_refused, assert_warns, describe, directed, read};
use warpline_topology::ReadOptions;

const NODES: &str = r#"<node id="a"/><node id="b"/>"#;
const KEY: &str = r#"<key id="d0" for="edge" attr.name="delay"/>"#;

/// `body` starts on line 3.
fn graphml(keys: &str, body: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<graphml>{keys}<graph edgedefault=\"directed\">\n{body}</graph></graphml>"
    )
}

#[test]
fn weights_come_from_data_then_the_default() {
    let text = graphml(
        r#"<key id="d0" for="edge" attr.name="delay"><default>7</default></key>
           <key id="d1" attr.name="delay"/><key id="d2" for="node" attr.name="delay"/>"#,
        r#"<edge source="a" target="b"><data key="d0"> <![CDATA[2.]]>&#53; </data></edge>
           <edge source="b" target="a"/>
           <edge source="b" target="b"><data key="d1">0</data></edge>
           <node id="a"/><node id="b"><data key="d2">9</data></node>"#,
    );
    let topology = read(&text, &directed().with_weight("delay")).unwrap();
    assert_eq!(describe(&topology), "a>b=2.5 | b>a=7 | b>b=0");
    assert_eq!(topology.warnings(), [""; 0]);
    let topology = read(&text, &directed()).unwrap();
    assert_eq!(describe(&topology), "a>b=1 | b>a=1 | b>b=1");
    assert_warns(&topology, "pass --weight `delay`");
    assert_refused(&text, &directed().with_weight("km"), "attributes or columns: `delay`");
}

#[test]
fn an_edge_without_the_weight_has_delay_one() {
    let text = graphml(KEY, &format!(r#"{NODES}<edge source="a" target="b"/>"#));
    let topology = read(text, &directed().with_weight("d0")).unwrap();
    assert_eq!(describe(&topology), "a>b=1");
    assert_warns(&topology, "net:3: 1 of 1 edges have no `d0`");
}

#[test]
fn the_option_decides_direction() {
    let edges = r#"<node id="c"/><edge source="a" target="b"/><edge source="b" target="c" directed="false"/>"#;
    let text = graphml("", &format!("{NODES}{edges}"));
    let topology = read(&text, &ReadOptions::new()).unwrap();
    assert_eq!(describe(&topology), "a>b=1 | b>a=1 | b>c=1 | c>b=1");
    assert_warns(&topology, "two-way unless you pass --directed");
    let topology = read(text.replace("\"directed\"", "\"undirected\""), &directed()).unwrap();
    assert_eq!(describe(&topology), "a>b=1 | b>c=1 | c>b=1");
    assert_warns(&topology, "marked undirected");
}

#[test]
fn nodes_have_unique_names_and_are_found_by_label_or_id() {
    let text = graphml(
        r#"<key id="l" for="node" attr.name="label"/><key id="y" for="node" yfiles.type="nodegraphics"/>"#,
        r#"<node id="n0"><data key="l">AT&amp;T  Labs</data></node>
           <node id="n1"><data key="l">Athens</data></node>
           <node id="n2"><data key="y"><y:ShapeNode><y:NodeLabel>Athens<y:Model>x</y:Model>
             </y:NodeLabel></y:ShapeNode></data></node>
           <node id="n3"><graph><node id="n3::n0"><data key="l">Athens (n1)</data></node></graph></node>"#,
    );
    let topology = read(text, &directed()).unwrap();
    let names: Vec<_> = (0..topology.nodes()).map(|node| topology.name(node)).collect();
    assert_eq!(names, ["AT&T Labs", "Athens (n1) (1)", "Athens (n2)", "n3", "Athens (n1)"]);
    for (node, (name, id)) in (0..).zip(names.iter().zip(["n0", "n1", "n2", "n3", "n3::n0"])) {
        assert_eq!((topology.find(name).unwrap(), topology.find(id).unwrap()), (node, node));
    }
    let message = topology.find("Athens").unwrap_err().to_string();
    assert!(message.ends_with("choose one of `Athens (n1) (1)`, `Athens (n2)`"), "{message}");
    assert_eq!(topology.min_delay(), None);
}

#[test]
fn a_declared_encoding_is_used() {
    let text = b"<?xml version='1.0' encoding='windows-1251'?><graphml><graph><node id='\xdf'/></graph></graphml>";
    assert_eq!(read(text, &directed()).unwrap().name(0), "Я");
}

#[test]
fn wrong_documents_are_refused_with_line_and_cause() {
    let weighted = |delay| {
        format!("{NODES}<edge source='a' target='b'>\n<data key='d0'>{delay}</data></edge>")
    };
    for (body, expected) in [
        (&*weighted("-1"), "net:4: the delay `-1` is negative"),
        (&weighted("10 Gbps"), "net:4: the delay `10 Gbps` is not a number"),
        (&weighted("&nbsp;"), "net:4: malformed XML: unknown entity `&nbsp;`"),
        (&weighted("1</data><data key='d0'>2"), "net:4: the edge has more than one value"),
        ("<node id='a'/>\n<edge source='a' target='z'/>", "net:4: the edge refers to `z`"),
        ("<node id='a'/>\n<node id='a'/>", "net:4: a second node has the id `a`"),
        ("<edge source='a'/>", "net:3: <edge> has no `target` attribute"),
        ("<node id='a'>\n</edge>", "net:4: malformed XML"),
        ("<hyperedge/>", "net:3: hyperedges are not supported"),
        ("</graph><graph>", "net:3: several graphs"),
        ("", "empty"),
    ] {
        assert_refused(graphml(KEY, body), &directed().with_weight("delay"), expected);
    }
    assert_refused("<graphml>\n<graph>\n<node id='a'/>", &directed(), "opened on line 2");
    assert_refused("<gexf></gexf>", &directed(), "its root element is `gexf`");
}

#[test]
fn declared_entities_are_refused_but_a_plain_doctype_is_not() {
    let document = "<graphml><graph><node id='a'/></graph></graphml>";
    let entities = format!("<!DOCTYPE graphml [<!ENTITY a 'x'><!ENTITY b '&a;&a;'>]>{document}");
    assert_refused(entities, &directed(), "net:1: entity declarations");
    let plain = format!("<!DOCTYPE graphml SYSTEM 'graphml.dtd'>{document}");
    assert_eq!(read(plain, &directed()).unwrap().nodes(), 1);
}

#[test]
fn nesting_is_limited_to_256() {
    let nested =
        |depth| graphml("", &format!("{NODES}{}{}", "<x>".repeat(depth), "</x>".repeat(depth)));
    assert_eq!(read(nested(254), &directed()).unwrap().nodes(), 2);
    for depth in [255, 100_000] {
        assert_refused(
            nested(depth),
            &directed(),
            "net:3: elements are nested deeper than the limit of 256",
        );
    }
}
