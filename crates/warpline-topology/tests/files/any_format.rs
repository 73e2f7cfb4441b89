//! Encodings, limits, files that are no topology, and properties of the whole reader.

use crate::support::{assert_refused, assert_warns, describe, directed, read};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use warpline_topology::{ReadOptions, Topology};

#[test]
fn unicode_encodings_are_detected() {
    let mut files = vec![];
    for text in ["Zürich 東京 2\r\n", "\u{feff}Zürich 東京 2\r\n"] {
        files.push(text.as_bytes().to_vec());
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    files.push("\u{feff}Zürich 東京 2".chars().map(u32::from).flat_map(u32::to_le_bytes).collect());
    for file in files {
        let topology = read(file, &directed()).unwrap();
        assert_eq!((&*describe(&topology), topology.warnings().len()), ("Zürich>東京=2", 0));
    }
}

#[test]
fn a_code_page_is_guessed_aloud_or_chosen() {
    let file = b"a b\nb K\xf6ln\n";
    let topology = read(file, &directed()).unwrap();
    assert_eq!(topology.name(2), "Köln");
    assert_warns(&topology, "net:2: not UTF-8, so read as Windows-1252, which gives `Köln`");
    for (label, name) in [("cp1251", "Kцln"), ("latin-1", "Köln")] {
        let topology = read(file, &directed().with_encoding(label)).unwrap();
        assert_eq!((&*topology.name(2), topology.warnings().len()), (name, 0));
    }
    assert_refused(file, &directed().with_encoding("utf_8"), "net:2: the text is not valid UTF-8");
    assert_refused(file, &directed().with_encoding("morse"), "unknown encoding `morse`");
    assert_refused(
        b"a K\xc3\xb6ln\nb K\xf6ln\n",
        &directed(),
        "net:2: the text is not valid UTF-8",
    );
}

#[test]
fn other_kinds_of_file_are_named() {
    for (bytes, expected) in [
        (&b""[..], "empty"),
        (b"# nothing\n\n", "empty"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "binary data"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"graph [\n node [\n", "GML"),
        (b"digraph net {\n a -> b\n}", "Graphviz"),
        (b"{\n \"nodes\": []}", "JSON"),
        (b"%%MatrixMarket matrix\n2 2 1\n1 2 5\n", "Matrix Market"),
    ] {
        assert_refused(bytes, &directed(), expected);
    }
}

#[test]
fn unreadable_and_oversized_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let message = |path: &_| Topology::read(path, &directed()).unwrap_err().to_string();
    let (root, path) = (folder.path().to_owned(), folder.path().join("net"));
    assert!(message(&root).contains("this is a directory"));
    assert!(message(&path).contains("net: cannot read the file"));
    std::fs::File::create(&path).unwrap().set_len((128 << 20) + 1).unwrap();
    assert!(message(&path).ends_with("larger than the limit of 128 MiB"));
    assert_refused(
        "0 ".repeat(1025),
        &directed(),
        "net:1: the row has more than the limit of 1024",
    );
    let long = format!("a b\nb {}", "c".repeat(65_535));
    assert_refused(long, &directed(), "net:2: the line is longer than the limit of 64 KiB");
}

#[cfg(unix)]
#[test]
fn an_endless_device_is_refused() {
    let message = Topology::read("/dev/zero", &directed()).unwrap_err().to_string();
    assert!(message.starts_with("/dev/zero: this looks like binary data"), "{message}");
}

const PIECES: &[&str] = &[
    "a",
    "é",
    "1",
    "000",
    "-",
    ".",
    ",",
    ";",
    " ",
    "\t",
    "\n",
    "\n",
    "\r",
    "\"",
    "'",
    "“",
    "”",
    "#",
    "%",
    "{",
    "}",
    ":",
    "(",
    "from",
    "to",
    "delay",
    "sep=",
    "\u{a0}",
    "<graphml><graph>",
    "<node id='a'>",
    "</node>",
    "&",
    "<",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_saved_graph_reads_back(
        links in vec((0..6usize, 0..6usize, proptest::option::of(0..400u32)), 1..8),
        names in select(vec![
            ["0", "1", "2", "10", "11", "300"],
            ["Rome", "Oslo", "Köln", "a", "b", "time"],
            ["New York", "Reno, NV", "R 1", "R 2", "a;b", "Oslo"],
        ]),
        separator in select(vec![" ", "\t", ",", ", ", ";"]),
        header: bool,
        decimal_comma: bool,
    ) {
        let mut text = if header { ["from", "to", "delay\n"].join(separator) } else { String::new() };
        let mut builder = Topology::builder();
        for (from, to, quarters) in links {
            let delay = quarters.map(|quarters| f64::from(quarters) / 4.0);
            builder.link(names[from], names[to], delay.unwrap_or(1.0));
            let mark = if decimal_comma { "," } else { "." };
            let mut fields = vec![names[from].to_owned(), names[to].to_owned()];
            fields.extend(delay.map(|delay| delay.to_string().replace('.', mark)));
            for field in &mut fields {
                if field.contains([' ', ';']) || field.contains(&separator[..1]) {
                    *field = format!("\"{field}\"");
                }
            }
            text += &(fields.join(separator) + "\n");
        }
        let outcome = read(&text, &ReadOptions::new()).map_err(|error| error.to_string());
        let expected = describe(&builder.build().unwrap());
        prop_assert_eq!(outcome.map(|topology| describe(&topology)), Ok(expected), "{}", text);
    }

    #[test]
    fn any_text_gives_a_sound_graph_or_names_the_file(pieces in vec(select(PIECES), 0..24)) {
        match read(pieces.concat(), &ReadOptions::new()) {
            Err(error) => prop_assert!(error.to_string().contains("net:")),
            Ok(topology) => for node in 0..topology.nodes() {
                prop_assert_eq!(topology.find(&topology.name(node)).unwrap(), node);
                prop_assert!(topology.links(node).all(|link| (0.0..f64::INFINITY).contains(&link.delay)));
            },
        }
    }
}
