//! Edge lists as people save them.

use crate::support::{assert_reads, assert_refused, assert_warns, describe, directed, read};
use warpline_topology::ReadOptions;

#[test]
fn layouts_give_the_same_links_without_warnings() {
    for text in [
        "a b 1.5\nb c",
        "  a   b\t1,5 \r\n\r\nb\tc\r\n",
        "a b 1,5\rb c 1\r",
        "a\t\tb\t1.5\nb\t\tc\n",
        "a, b, 1.5\nb, c\n",
        "a,b,\"1,5\"\nb,c,\n,,\n",
        "a;b;1,5;;\n;;;;\nb;c;;;\n",
        "sep=;\na;b;1,5\nb;c\n",
        "sep=|\na|b|1.5\nb|c\n",
        "\"a\" \"b\" \"1.5\"\n'b' “c”\n",
        "# one, two\n% three\na b 1.5 # fast\nb c % slow\n",
        "\"# one, two\",,\na,b,1.5 # fast, new\nb,c # slow\n",
        "from to delay (ms)\na b 15e-1\nb c\n",
        "from to\na b 1.5\nb c\n",
        "a,b,delay\na,b,1.5\nb,c\n",
        "Target,Latency (ms),Type,Source,Weight\nb,1.5,fibre,a,9\nc,,radio,b,9\n",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,1\n",
        "from,to,delay\na,b,1.5\n\u{feff}from,to,delay\nb,c,1\n\u{1a}",
        "# from to capacity delay\na b 100 1.5\nb c 100 1\n",
        "a b {'path': 'x, y', 'weight': 1.5}\nb c {}\n",
    ] {
        assert_eq!(assert_reads(text, "a>b=1.5 | b>c=1").warnings(), [""; 0], "{text:?}");
    }
}

#[test]
fn names_may_hold_the_other_separators() {
    assert_reads("San+Jose,+CA1 Reno,+NV2 4", "San+Jose,+CA1>Reno,+NV2=4");
    assert_reads("Reno,+NV Rome,+IT\nRome,+IT Oslo", "Reno,+NV>Rome,+IT=1 | Rome,+IT>Oslo=1");
    assert_reads("New York,Los Angeles,4", "New York>Los Angeles=4");
    assert_reads("New York,Boston\nBoston,San Jose", "New York>Boston=1 | Boston>San Jose=1");
    assert_reads("Reno, NV\tNew York\t2,5", "Reno, NV>New York=2.5");
    assert_reads("Reno, NV;New York", "Reno, NV>New York=1");
    assert_reads("R 1,R 2\nR 2,R 3", "R 1>R 2=1 | R 2>R 3=1");
    assert_reads("a b\t3\nb c\t4", "a>b=3 | b>c=4");
    assert_reads("\"a \"\"b\"\", c\",Router #1", "a \"b\", c>Router #1=1");
    assert_reads("'s-Hertogenbosch,'t Zand,2", "'s-Hertogenbosch>'t Zand=2");
    assert_reads("a,b\u{a0}c\nb c,d", "a>b c=1 | b c>d=1");
    assert_reads("a b # one, two", "a>b=1");
    assert_reads("<a> <b> 0", "<a>><b>=0");
}

#[test]
fn numbers_are_names_like_any_other() {
    let topology = assert_reads("10 7\n7 007 2\n", "10>7=1 | 7>007=2");
    assert_eq!(topology.find("10").unwrap(), 0);
    assert_warns(&assert_reads("1 2.0\n2 3", "1>2.0=1 | 2>3=1"), "`2` and `2.0` are two nodes");
    assert_reads("1,2,3\n2,4\n", "1>2=3 | 2>4=1");
    assert_reads("1 2 0,5\n2 3 1,5\n", "1>2=0.5 | 2>3=1.5");
}

#[test]
fn links_are_two_way_and_never_doubled() {
    let topology = read("a b 2\nb a 2\na a 3\n", &ReadOptions::new()).unwrap();
    assert_eq!(describe(&topology), "a>a=3 | a>b=2 | b>a=2");
    let topology = read("a b 2\nb a 3\n", &ReadOptions::new()).unwrap();
    assert_eq!(describe(&topology), "a>b=2 | a>b=3 | b>a=2 | b>a=3");
    assert_warns(&topology, "pass --directed");
}

#[test]
fn titles_and_unknown_headers_are_skipped_with_a_warning() {
    for text in [
        "Backbone\na b 2\nb c 3\n",
        "Backbone links\na b 2\nb c 3\n",
        "Links from Rome to Oslo\na b 2\nb c 3\n",
        "Backbone links\nfrom to delay\na b 2\nb c 3\n",
        "Backbone links 2024\n\nfrom,to,delay\na,b,2\nb,c,3\n",
        "Backbone links;;\na;b;2\nb;c;3\n",
        "Anfang;Ende;Dauer\na;b;2\nb;c;3\n",
        "From Node To Node Delay\na b 2\nb c 3\n",
    ] {
        assert_warns(&assert_reads(text, "a>b=2 | b>c=3"), "net:1: took `");
    }
    assert_warns(&assert_reads("left right\n1 2\n2 3\n", "1>2=1 | 2>3=1"), "for a header");
    assert_reads("Source,Target\na,b\n", "a>b=1");
}

#[test]
fn a_row_that_may_be_a_link_is_kept() {
    assert_reads("source target\ntarget b\n", "source>target=1 | target>b=1");
    assert_warns(&read("Table 1\n1 2\n2 3", &directed()).unwrap(), "took `Table 1` for a link");
    assert_reads("x a\na b 2\nb c 3", "x>a=1 | a>b=2 | b>c=3");
    assert_reads("from to 3\na b 2\n", "from>to=3 | a>b=2");
    assert_reads("a b\nstart end\nc d\n", "a>b=1 | start>end=1 | c>d=1");
    assert_warns(&assert_reads("x y\na b\n", "x>y=1 | a>b=1"), "net:1: took `x y` for a link");
}

#[test]
fn the_weight_chooses_a_column() {
    let table = "from,to,km,ms\na,b,500,2.5\n";
    let weight = |name| directed().with_weight(name);
    for (text, name) in [
        (table, "ms"),
        (table, "MS"),
        (table, "4"),
        ("a b 500 2,5", "4"),
        ("a b {'ms': 2.5}", "ms"),
    ] {
        assert_eq!(describe(&read(text, &weight(name)).unwrap()), "a>b=2.5");
    }
    assert_refused(table, &directed(), "net:1: the delay may be in any of the columns `km`, `ms`");
    assert_refused(table, &weight("hops"), "columns: `km`, `ms`");
    assert_refused("a b 1", &weight("ms"), "needs a header row");
}

#[test]
fn the_whole_file_settles_what_a_mark_means() {
    assert_reads("a b 1,250\nb c 0,5", "a>b=1.25 | b>c=0.5");
    assert_reads("a b 1.250", "a>b=1.25");
    assert_reads("a;b;1.234,5\nb;c;1 000", "a>b=1234.5 | b>c=1000");
    assert_reads("a\tb\t1,234.5", "a>b=1234.5");
    assert_warns(&assert_reads("a;b;1,250", "a>b=1.25"), "as a decimal mark");
    assert_refused("a b 1,250", &directed(), "write 1250 for thousands, or 1,2500 for a fraction");
    assert_refused("a;b;0,5\nb;c;1.250", &directed(), "net:2: the delay `1.250` is ambiguous");
}

#[test]
fn wrong_rows_are_refused_with_line_and_cause() {
    for (text, expected) in [
        ("# note\r\n\r\na b 1\r\nb c -2\r\n", "net:4: the delay `-2` is negative"),
        ("a b −2,5\nc d 1", "net:1: the delay `−2,5` is negative"),
        ("a b NaN\nc d 1", "net:1: the delay `NaN` is not a finite number"),
        ("a b 1e999", "net:1: the delay `1e999` is not a finite number"),
        ("a b fast\nb c 1", "net:1: the delay `fast` is not a number"),
        ("a b 5ms\nc d 1", "net:1: the delay `5ms` is not a number"),
        ("a b 1\nb c 5%", "net:2: the delay `5%` is not a number"),
        ("a b 1\nb c #N/A", "net:2: the delay `#N/A` is not a number"),
        ("New York,Boston,fast", "net:1: the delay `fast` is not a number"),
        ("a,b,1\n#REF!,c,1", "net:2: `#REF!` cannot be a node name"),
        ("a b\nc\n", "net:2: expected two node names separated by spaces"),
        ("a\tb\t1\nb\t\t3\n", "net:2: expected two node names separated by tabs"),
        ("a b 1\nb,c,2\nc,d,3", "net:1: expected two node names separated by commas"),
        ("a b 1\nb c 1\nc, d, 2", "net:3: expected two node names separated by spaces"),
        ("a,b,1,5\nb,c,2", "net:1: expected at most 3 fields separated by commas, but found 4"),
        ("a b 1,5 2", "net:1: expected at most 3 fields separated by spaces"),
        ("a,b,1\nb,\"c,2", "net:2: a quoted field must end with a quote"),
        ("Hub 1,Leaf 1\nHub 1,Leaf 2", "net:1: `Hub 1,Leaf 1` is ambiguous"),
        ("from,to,delay\n", "empty"),
    ] {
        assert_refused(text, &directed(), expected);
    }
}
