//! The words that headers use for their columns.

use super::fields::Row;
use crate::files::delay::is_number;

/// Names for the two ends that are hardly ever a link between two nodes.
const SURE_ENDS: [(&str, &str); 8] = [
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("origin", "destination"),
];

/// Names for the two ends that nodes may have too.
const LIKELY_ENDS: [(&str, &str); 9] = [
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("start", "end"),
    ("sender", "receiver"),
    ("parent", "child"),
    ("von", "nach"),
    ("de", "vers"),
    ("origen", "destino"),
    ("origine", "destination"),
];

/// Names for the delay column, the surer ones first.
const DELAYS: [&[&str]; 2] =
    [&["delay", "latency"], &["weight", "cost", "time", "distance", "length"]];

/// Where a header puts the ends of a link.
#[derive(Clone, Copy)]
pub(super) struct EndColumns {
    pub from: usize,
    pub to: usize,
    pub sure: bool,
}

/// The columns of the two ends, if the row is worded like a header.
pub(super) fn end_columns(row: &Row) -> Option<EndColumns> {
    let names: Vec<String> = row.fields.iter().map(|field| squeeze(field)).collect();
    let position = |word: &str| {
        names.iter().position(|name| {
            let name = name.strip_prefix("node").filter(|rest| rest.len() > 1).unwrap_or(name);
            let suffix = name.strip_prefix(word);
            matches!(suffix, Some("" | "id" | "node" | "nodeid" | "name" | "nodename"))
        })
    };
    let find = |pairs: &[(&str, &str)], sure| {
        let columns =
            |&(from, to)| Some(EndColumns { from: position(from)?, to: position(to)?, sure });
        pairs.iter().find_map(columns)
    };
    let ends = find(&SURE_ENDS, true).or_else(|| find(&LIKELY_ENDS, false))?;
    (!row.fields.iter().any(|field| is_number(field))).then_some(ends)
}

/// How surely `name`, such as `Delay (ms)`, names the delay: the lower the surer.
pub(super) fn delay_rank(name: &str) -> Option<usize> {
    let name = name.to_lowercase();
    if name == "delay" {
        return Some(0);
    }
    let has = |known: &&str| {
        name.split(|character: char| !character.is_alphabetic())
            .any(|word| matches!(word.strip_prefix(known), Some("" | "s" | "ms")))
    };
    DELAYS.iter().position(|words| words.iter().any(has)).map(|tier| tier + 1)
}

/// Whether a column of this name only numbers the rows.
pub(super) fn is_row_number(name: &str) -> bool {
    matches!(squeeze(name).as_str(), "" | "id" | "index" | "no" | "row")
}

fn squeeze(name: &str) -> String {
    name.chars()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
