//! Choosing the edge attribute that holds the delay, in GML and DOT.
//!
//! These formats do not declare their attributes, so the choice is made once all edges are read.
//! Until then each edge keeps only the attribute that is the best candidate among its own.

use std::collections::BTreeSet;

use super::delay::is_number;
use super::diagnostics::{ReadError, Warnings};
use super::links::{Direction, LinkCollector, Parsed};
use super::options::ReadOptions;
use crate::message::{list, quote};
use crate::problem::FileProblem;

/// The attributes that hold the delay when `--weight` is not given, best first.
const USUAL_NAMES: [&str; 4] = ["delay", "latency", "weight", "value"];
/// Attribute names are remembered only to be listed in a message.
const NAMES_REMEMBERED: usize = 100;

/// An attribute value that may be an edge's delay.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// How good the attribute's name is: the lower the better.
    preference: u8,
    /// An index into [`EdgeAttributes::values`].
    value: u32,
}

pub(super) struct Edge {
    pub ends: [u32; 2],
    pub delay: Option<Candidate>,
    pub direction: Direction,
    pub line: usize,
}

struct Value {
    preference: u8,
    text: String,
    line: usize,
}

pub(super) struct EdgeAttributes<'a> {
    options: &'a ReadOptions,
    /// Each is stored once, however many edges share it.
    values: Vec<Value>,
    names: BTreeSet<String>,
    numeric_names: BTreeSet<String>,
}

impl<'a> EdgeAttributes<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self { options, values: Vec::new(), names: BTreeSet::new(), numeric_names: BTreeSet::new() }
    }

    /// Records one attribute of an edge, and makes it the edge's `best` unless that has a better name.
    pub fn offer(&mut self, best: &mut Option<Candidate>, name: &str, text: &str, line: usize) {
        if self.names.len() < NAMES_REMEMBERED && !self.names.contains(name) {
            self.names.insert(name.to_owned());
            if is_number(text) && name != "id" && name != "key" {
                self.numeric_names.insert(name.to_owned());
            }
        }
        let preference = match &self.options.weight {
            Some(weight) => weight.eq_ignore_ascii_case(name).then(|| usize::from(weight != name)),
            None => USUAL_NAMES.iter().position(|usual| usual.eq_ignore_ascii_case(name)),
        };
        if let Some(preference) = preference.map(|preference| preference as u8) {
            let candidate = Candidate { preference, value: self.values.len() as u32 };
            self.values.push(Value { preference, text: text.to_owned(), line });
            *best = better(*best, Some(candidate));
        }
    }

    /// Chooses the attribute, adds `edges` with their delays to `links`, and makes the graph.
    pub fn finish(
        self,
        edges: &[Edge],
        mut links: LinkCollector,
        warnings: &mut Warnings,
    ) -> Result<Parsed, ReadError> {
        let chosen = edges.iter().filter_map(|edge| Some(edge.delay?.preference)).min();
        let mut delays = Vec::with_capacity(self.values.len());
        for value in &self.values {
            let text = if Some(value.preference) == chosen { &value.text } else { "" };
            delays.push(links.delay(text, value.line)?);
        }
        for edge in edges {
            let delay = edge.delay.and_then(|candidate| delays[candidate.value as usize]);
            links.add(edge.ends, delay, edge.direction, edge.line);
        }
        let name = match (&self.options.weight, chosen) {
            (Some(name), None) => {
                let available = self.names.into_iter().collect();
                return Err(FileProblem::UnknownWeight { name: name.clone(), available }.into());
            }
            (Some(name), Some(_)) => quote(name),
            (None, Some(preference)) => quote(USUAL_NAMES[usize::from(preference)]),
            (None, None) => String::new(),
        };
        if chosen.is_some() {
            links.warn_of_missing_delays(&name, warnings);
        } else if !self.numeric_names.is_empty() && !self.options.unweighted {
            let names = list(&Vec::from_iter(self.numeric_names));
            warnings.add(None, format!("every delay is 1; --weight can name {names}"));
        }
        links.finish(&format!("the attribute {name}"), warnings)
    }
}

/// The candidate with the better name. Of two values for one name, the later one counts.
pub(super) fn better(earlier: Option<Candidate>, later: Option<Candidate>) -> Option<Candidate> {
    later.into_iter().chain(earlier).min_by_key(|candidate| candidate.preference)
}
