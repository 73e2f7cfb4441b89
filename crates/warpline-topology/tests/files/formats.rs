//! What holds for every format: detection, gzip, the summary and the flags.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use warpline_topology::{Format, ReadOptions, Topology};

use crate::support::{
    assert_reads, assert_reads_with, assert_refused, assert_silent, assert_warns, describe,
    directed, read, read_named,
};

/// In each format, the path 1, 2, 3 with delays 5 and 7.
pub const SAMPLES: &[(Format, &str)] = &[
    (Format::EdgeList, "id,from,to,delay\n8,1,2,5\n9,2,3,7\n"),
    (Format::AdjacencyMatrix, "node,1,2,3\n1,0,5,0\n2,5,0,7\n3,0,7,0\n"),
    (
        Format::Graphml,
        "<graphml><key id='delay'/><graph><node id='1'/><node id='2'/><node id='3'/>
         <edge source='1' target='2'><data key='delay'>5</data></edge>
         <edge source='2' target='3'><data key='delay'>7</data></edge></graph></graphml>",
    ),
    (
        Format::Gml,
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 9 label \"3\" ]
         edge [ source 1 target 2 delay 5 ] edge [ source 2 target 9 delay 7 ] ]",
    ),
    (Format::Dot, "graph g {\n 1 -- \"2\" [delay=5];\n 2 -- {3} [delay=7]\n}\n"),
    (Format::Tgf, "a 1\nb 2\nc 3\n#\na b 5\nb c 7\n"),
    (Format::Pajek, "*Vertices 3\n1 \"1\"\n*Edges\n1 2 5\n2 3 7\n"),
    (
        Format::MatrixMarket,
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 5\n3 2 7\n",
    ),
    (Format::Dimacs, "c path\np sp 3 4\na 1 2 5\na 2 1 5\na 2 3 7\na 3 2 7\n"),
    (Format::Metis, "% path\n3 2 001\n2 5\n1 5 3 7\n2 7\n"),
    (Format::Konect, "% sym posweighted\n% 2 3 3\n1 2 5 1600000000\n2 3 7 1600000001\n"),
];
const PATH: &str = "1>2=5 | 2>1=5 | 2>3=7 | 3>2=7";

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_is_detected_plain_gzipped_and_as_saved_on_windows() {
    assert_eq!(Vec::from_iter(SAMPLES.iter().map(|&(format, _)| format)), Format::ALL);
    for &(format, text) in SAMPLES {
        let mut options = ReadOptions::new();
        if format == Format::Graphml {
            options = options.with_weight("delay");
        }
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let windows = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into(), gzip(text), windows] {
            let topology = read(bytes, &options).unwrap();
            assert_eq!(describe(&topology), PATH, "{format}");
            let summary = topology.summary().unwrap();
            assert!(summary.contains(&format!("net: read as {format} (")), "{summary}");
            assert!(summary.ends_with("): 3 nodes, 2 two-way links"), "{summary}");
        }
        assert_silent(&assert_reads_with(text, &options.with_format(format), PATH));
    }
}

#[test]
fn unweighted_makes_every_delay_one() {
    let options = ReadOptions::new().with_weight("delay").with_unweighted(true);
    for (_, text) in SAMPLES {
        let topology = assert_reads_with(text, &options, &PATH.replace(['5', '7'], "1"));
        assert!(topology.summary().unwrap().contains("every delay is 1"));
    }
    assert_reads_with("a b -1 x\nb c -2 y\n", &options.with_directed(true), "a>b=1 | b>c=1");
}

#[test]
fn the_summary_names_each_choice() {
    let topology = assert_reads("id;u;v;length\n7;a;b;2\n", "a>b=2");
    let expected = "net: read as an edge list (separated by semicolons; ends in columns `u` and \
                    `v`; delays from column `length`): 2 nodes, 1 one-way link";
    assert!(topology.summary().unwrap().ends_with(expected), "{:?}", topology.summary());
    assert_eq!(Topology::ring(3).unwrap().summary(), None);
}

#[test]
fn a_flag_that_means_nothing_for_the_format_is_reported() {
    let topology = read("p sp 2 1\na 1 2 3", &directed().with_weight("km")).unwrap();
    assert_warns(&topology, "--weight has no effect on a file read as DIMACS");
}

#[test]
fn joined_gzip_files_are_read_and_damaged_ones_refused() {
    let joined = [gzip("a b 2\n"), gzip("b c 3\n")].concat();
    assert_eq!(describe(&read(&joined, &directed()).unwrap()), "a>b=2 | b>c=3");
    assert_refused(&joined[..joined.len() - 5], &directed(), "gzip data is damaged or cut short");
    assert_refused(gzip(&joined), &directed(), "a gzip archive inside another");
    assert_refused(gzip([0; 600]), &directed(), "binary data");
}

#[test]
fn the_size_limit_applies_after_decompression() {
    let archive = gzip("a b\n".repeat(1 << 18)).repeat(129);
    assert!(archive.len() < 2 << 20);
    assert_refused(archive, &directed(), "larger than the limit of 128 MiB");
}

#[test]
fn the_extension_counts_where_the_content_could_be_an_edge_list() {
    let links =
        |name, text| read_named(name, gzip(text), &directed()).map(|graph| describe(&graph));
    assert_eq!(links("net.MTX.gz", "3 3 1\n1 2 4\n").unwrap(), "1>2=4");
    assert_eq!(links("net.tgf", "1 2\n2 1\n#\n1 2\n").unwrap(), "2>1=1");
    assert!(links("net.adjlist", "1 2 3\n").unwrap_err().to_string().contains("adjacency list"));
    assert_eq!(links("net.gml", "a b 2\n").unwrap(), "a>b=2");
}

#[test]
fn tgf_nodes_are_named_by_their_labels() {
    let topology =
        assert_reads("1 New York\n2 Oslo\n3\n#\n1 2 knows\n2 3\n", "New York>Oslo=1 | Oslo>3=1");
    assert_silent(&topology);
    assert_eq!(topology.find("2").unwrap(), 1);
    assert_eq!(assert_reads("1 Rome\n2 Oslo\n#\n", "").nodes(), 2);
    assert_warns(
        &assert_reads("1\n2\n#\n1 2 4\n2 1 slow", "1>2=1 | 2>1=1"),
        "net:5: the edge label",
    );
    assert_refused("1 Rome\n2 Oslo\n#\n1 3\n", &directed(), "net:4: the edge refers to `3`");
    assert_refused("1 Rome\n2 Oslo\n#\n1\n", &directed(), "net:4: cannot be read as TGF");
}

#[test]
fn edge_lists_that_resemble_other_formats_stay_edge_lists() {
    assert_reads("#\n# Title\n#\n1 2\n", "1>2=1");
    assert_reads("1 2\n2 3\n3 1\n#\n1 3\n", "1>2=1 | 1>3=1 | 2>3=1 | 3>1=1");
    assert_reads("a b\n#\nb c\n", "a>b=1 | b>c=1");
    assert_reads("# 1\n1 2\n# 2\n2 3\n", "1>2=1 | 2>3=1");
    assert_reads("u v\na b\n", "u>v=1 | a>b=1");
    assert_reads("x 1\n1 3\n", "x>1=1 | 1>3=1");
    assert_reads("c p 2\np q 3\n", "c>p=2 | p>q=3");
    assert_reads("graph node\nnode edge\n", "graph>node=1 | node>edge=1");
    assert_reads("2 1\n1 3\n3 2\n", "2>1=1 | 1>3=1 | 3>2=1");
    assert_reads("0 1 4\n1 2 5\n2 0 6\n", "0>1=4 | 1>2=5 | 2>0=6");
    assert_reads("11 10\n11 0\n10 0 0\n", "11>10=1 | 11>0=1 | 10>0=0");
    assert_reads("a b\nb c 1\na d 2\n", "a>b=1 | a>d=2 | b>c=1");
}
