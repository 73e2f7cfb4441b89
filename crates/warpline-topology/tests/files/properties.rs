//! Properties of the whole reader, on generated files.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use warpline_topology::{Format, ReadOptions, Topology, TopologyError};

use crate::formats::SAMPLES;
use crate::support::{describe, read};

/// Checks that a file was either refused by name, or gave findable nodes and valid delays.
fn assert_sound(outcome: Result<Topology, TopologyError>) {
    let topology = match outcome {
        Ok(topology) => topology,
        Err(error) => return assert!(error.to_string().contains("net:"), "{error}"),
    };
    for node in 0..topology.nodes() {
        assert_eq!(topology.find(&topology.name(node)).unwrap(), node);
        assert!(topology.links(node).all(|link| link.to < topology.nodes()));
        assert!(topology.links(node).all(|link| (0.0..f64::INFINITY).contains(&link.delay)));
    }
}

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "a", "é", "0", "1", "000", "99999999999999999999", "-", ".", ",", ";", "|", " ", "\t", "\n", "\n",
    "\r", "\"", "'", "“", "”", "#", "%", "{", "}", "[", "]", ":", "(", "\\", "*", "+", "->", "/*",
    "from", "to", "id", "delay", "sep=", "\u{a0}", "<graphml><graph>", "<node id='a'>", "</node>",
    "&", "<",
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
        assert_sound(read(pieces.concat(), &ReadOptions::new()));
    }

    #[test]
    fn a_damaged_file_gives_a_sound_graph_or_names_the_file(
        (format, sample) in select(SAMPLES),
        edits in vec((any::<Index>(), 0..6usize, select(PIECES)), 1..4),
        other_format in select(Format::ALL),
    ) {
        let mut text: Vec<char> = sample.chars().collect();
        for (place, removed, inserted) in edits {
            let start = place.index(text.len() + 1);
            text.splice(start..text.len().min(start + removed), inserted.chars());
        }
        let text = String::from_iter(text);
        assert_sound(read(&text, &ReadOptions::new()));
        assert_sound(read(&text, &ReadOptions::new().with_format(format)));
        assert_sound(read(&text, &ReadOptions::new().with_format(other_format)));
    }
}
