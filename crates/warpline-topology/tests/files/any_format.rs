//! Encodings, limits and files that are no topology.

use crate::support::{assert_refused, assert_warns, describe, directed, read};
use warpline_topology::Topology;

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
        (b"PK\x03\x04", "save it as CSV"),
        (b"BZh91AY&SY", "bzip2"),
        (b"SQLite format 3\0", "SQLite"),
        (b"DL n=3\nformat=edgelist1\ndata:\n1 2\n2 3\n", "UCINET"),
        (b"nodedef>name VARCHAR\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        (b"# 0\n1 2.5\n2 4\n# 1\n2 3\n", "LGL"),
        (b"LEDA.GRAPH\nstring\nint\n", "LEDA"),
        (b"NAME : tour\nTYPE : TSP\nDIMENSION : 2\n1 5 5\n2 7 7\n", "TSPLIB"),
        (b"#save.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n1 2 3\n2 3\n", "adjacency list"),
        (b"{\n \"nodes\": []}", "JSON"),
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
