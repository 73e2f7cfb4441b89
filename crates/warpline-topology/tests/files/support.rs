//! Reading a topology from bytes, for the file tests.

use warpline_topology::{ReadOptions, Topology, TopologyError};

pub fn read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Topology, TopologyError> {
    read_named("net", bytes, options)
}

pub fn read_named(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<Topology, TopologyError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    Topology::read(path, options)
}

/// Every link as `from>to=delay`, joined by ` | `.
pub fn describe(topology: &Topology) -> String {
    let links =
        (0..topology.nodes()).flat_map(|from| topology.links(from).map(move |link| (from, link)));
    let links = links.map(|(from, link)| {
        format!("{}>{}={}", topology.name(from), topology.name(link.to), link.delay)
    });
    links.collect::<Vec<_>>().join(" | ")
}

pub fn directed() -> ReadOptions {
    ReadOptions::new().with_directed(true)
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, options: &ReadOptions, expected: &str) {
    let outcome = read(bytes, options).map(|topology| describe(&topology));
    let message = outcome.expect_err(expected).to_string();
    assert!(message.contains(expected), "expected {expected:?} in {message:?}");
}

#[track_caller]
pub fn assert_warns(topology: &Topology, expected: &str) {
    let warnings = topology.warnings();
    assert!(
        warnings.iter().any(|warning| warning.contains(expected)),
        "{expected:?}: {warnings:?}"
    );
}

/// Reads `text` with one-way links, and checks them.
#[track_caller]
pub fn assert_reads(text: &str, expected: &str) -> Topology {
    assert_reads_with(text, &directed(), expected)
}

/// Reads `text` with `options`, and checks its links.
#[track_caller]
pub fn assert_reads_with(text: &str, options: &ReadOptions, expected: &str) -> Topology {
    let topology = read(text, options).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(describe(&topology), expected, "{text:?}");
    topology
}

#[track_caller]
pub fn assert_silent(topology: &Topology) {
    assert_eq!(topology.warnings(), [""; 0]);
}
