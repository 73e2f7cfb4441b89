//! The words that headers use for their columns.

use crate::files::delay::is_number;

/// Pairs of column names for the two ends that are hardly ever the names of two nodes.
const SURE_ENDS: &[(&str, &str)] = &[
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("origin", "destination"),
];

/// Pairs of column names for the two ends that could also be the names of two nodes.
const LIKELY_ENDS: &[(&str, &str)] = &[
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

/// Pairs that are so common as nodes' names that they count only beside a third column name.
const WEAK_ENDS: &[(&str, &str)] = &[("u", "v"), ("vertex1", "vertex2"), ("id1", "id2")];

/// Names for the delay column, the surer ones first.
const DELAYS: [&[&str]; 2] =
    [&["delay", "latency"], &["weight", "cost", "time", "distance", "length"]];

/// Where a header puts the ends of a link.
#[derive(Clone, Copy)]
pub(super) struct EndColumns {
    pub from: usize,
    pub to: usize,
    /// Whether the names are hardly ever those of nodes.
    pub sure: bool,
}

/// The columns of the two ends, if the row is worded like a header.
pub(super) fn end_columns(fields: &[impl AsRef<str>]) -> Option<EndColumns> {
    let names: Vec<String> = fields.iter().map(|field| squeeze(field.as_ref())).collect();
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
    let ends = find(SURE_ENDS, true)
        .or_else(|| find(LIKELY_ENDS, false))
        .or_else(|| find(WEAK_ENDS, false).filter(|_| names.len() > 2))
        .or_else(|| qualified_ends(&names))?;
    (!fields.iter().any(|field| is_number(field.as_ref()))).then_some(ends)
}

/// Two columns such as `from_station` and `to_station`: a known pair with the same word added.
fn qualified_ends(names: &[String]) -> Option<EndColumns> {
    let is_qualifier = |word: &&str| {
        word.len() >= 2
            && word.chars().all(char::is_alphabetic)
            && !["time", "date"].iter().any(|time| word.contains(time))
    };
    names.iter().enumerate().find_map(|(from, name)| {
        SURE_ENDS.iter().find_map(|(first, second)| {
            let after =
                name.strip_prefix(first).filter(is_qualifier).map(|word| format!("{second}{word}"));
            let before = || {
                name.strip_suffix(first).filter(is_qualifier).map(|word| format!("{word}{second}"))
            };
            let partner = after.or_else(before)?;
            Some(EndColumns {
                from,
                to: names.iter().position(|name| *name == partner)?,
                sure: false,
            })
        })
    })
}

/// Whether `name`, such as `Delay (ms)`, names the delay. Of several columns, the lowest wins.
pub(super) fn delay_preference(name: &str) -> Option<usize> {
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

/// Whether a column of this name only identifies the rows.
pub(super) fn is_row_number(name: &str) -> bool {
    const NAMES: [&str; 13] = [
        "id",
        "index",
        "idx",
        "no",
        "nr",
        "row",
        "rowid",
        "rownumber",
        "edgeid",
        "linkid",
        "fid",
        "gid",
        "objectid",
    ];
    is_unnamed(name) || NAMES.contains(&squeeze(name).as_str())
}

/// Whether `name` is blank, `#`, or what pandas or R put in place of a blank name.
pub(super) fn is_unnamed(name: &str) -> bool {
    squeeze(name).is_empty() || name.starts_with("Unnamed: ") || name == "...1"
}

/// Whether a column of this name says when something happened, and not how long it takes.
pub(super) fn is_time_stamp(name: &str) -> bool {
    let name = squeeze(name);
    ["timestamp", "datetime", "unixtime"].iter().any(|word| name.contains(word))
        || matches!(name.as_str(), "date" | "created" | "createdat" | "updatedat" | "timeset")
}

/// Whether `cell` is how R or a database writes a missing value.
pub(super) fn is_null(cell: &str) -> bool {
    matches!(cell, "NA" | "NULL" | "\\N")
}

/// The name in lower case, without spaces or punctuation.
fn squeeze(name: &str) -> String {
    name.chars()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
