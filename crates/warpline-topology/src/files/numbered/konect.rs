//! KONECT networks: a line such as `% sym unweighted`, then lines of `FROM TO [WEIGHT [TIME]]`.
//!
//! In a bipartite network (`% bip`) each column numbers its own nodes from 1, so the same number
//! means a different node in each column.

use super::record::records;
use crate::files::diagnostics::{ReadError, Warnings, malformed};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::options::ReadOptions;
use crate::format::Format;

pub(in crate::files) fn matches(text: &str) -> bool {
    structure(text).is_some()
}

pub(in crate::files) fn is_bipartite(text: &str) -> bool {
    structure(text) == Some("bip")
}

pub(in crate::files) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let (prefixes, direction) = match structure(text) {
        Some("bip") => (["left ", "right "], Direction::Unstated),
        Some("sym") => (["", ""], Direction::UndirectedGraph),
        Some(_) => (["", ""], Direction::Directed),
        None => {
            let cause = "expected a first line that starts with `% sym`, `% asym` or `% bip`";
            return Err(malformed(Format::Konect, 1, cause));
        }
    };
    let mut links = LinkCollector::new(Format::Konect, options);
    for mut record in records(text, Format::Konect) {
        let mut ends = [0; 2];
        for (end, prefix) in ends.iter_mut().zip(prefixes) {
            *end = links.names().intern(&format!("{prefix}{}", record.required("a node")?));
        }
        let (weight, _time) = (record.word(), record.word());
        record.end()?;
        let delay = links.delay(weight, record.line)?;
        links.add(ends, delay, direction, record.line);
    }
    let mut parsed = links.finish("column 3", warnings)?;
    if is_bipartite(text) {
        parsed.choices.insert(0, "bipartite, with nodes `left N` and `right N`".to_owned());
    }
    Ok(parsed)
}

/// The first line's `sym`, `asym` or `bip`. At most one word, the kind of weights, follows it.
fn structure(text: &str) -> Option<&str> {
    let mut words = text.trim_start().lines().next()?.strip_prefix('%')?.split_whitespace();
    words.next().filter(|word| matches!(*word, "sym" | "asym" | "bip") && words.count() <= 1)
}
