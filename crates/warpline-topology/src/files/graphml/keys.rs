//! `<key>` declarations, which give names and defaults to the `<data>` of nodes and edges.

use std::collections::HashMap;

use super::xml::Element;
use crate::files::diagnostics::ReadError;
use crate::problem::FileProblem;

/// The text of a `<data>` or `<default>` element.
pub(super) struct Value {
    pub text: String,
    pub line: usize,
}

/// Where a node's label comes from, best first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum LabelSource {
    LabelAttribute,
    Drawing,
    NameAttribute,
}

struct EdgeKey {
    id: String,
    name: String,
    default: Option<Value>,
}

/// How closely a key matches the chosen weight, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Name,
    Id,
    NameInOtherCase,
}

#[derive(Default)]
pub(super) struct Keys<'a> {
    weight: Option<&'a str>,
    edge_keys: Vec<EdgeKey>,
    labels: HashMap<String, LabelSource>,
    /// The keys that match the chosen weight, by id. There can be several:
    /// NetworkX declares a key for each type that a value has.
    matches: HashMap<String, Match>,
    best_match: Option<Match>,
}

impl<'a> Keys<'a> {
    pub fn new(weight: Option<&'a str>) -> Self {
        Self { weight, ..Self::default() }
    }

    /// Records a `<key>`, and says whether it applies to edges.
    pub fn declare(&mut self, key: &Element) -> Result<bool, ReadError> {
        let id = key.required("key", "id")?;
        let domain = key.attribute("for")?;
        let applies_to =
            |kind| domain.as_deref().is_none_or(|domain| domain == kind || domain == "all");
        if key.attribute("yfiles.type")?.is_some() {
            return Ok(false);
        }
        let name = key.attribute("attr.name")?.unwrap_or_else(|| id.clone());
        if applies_to("node") {
            match name.to_lowercase().as_str() {
                "label" => self.labels.insert(id.clone(), LabelSource::LabelAttribute),
                "name" => self.labels.insert(id.clone(), LabelSource::NameAttribute),
                _ => None,
            };
        }
        if !applies_to("edge") {
            return Ok(false);
        }
        let closeness = match self.weight {
            Some(weight) if name == weight => Some(Match::Name),
            Some(weight) if id == weight => Some(Match::Id),
            Some(weight) if name.eq_ignore_ascii_case(weight) => Some(Match::NameInOtherCase),
            _ => None,
        };
        if let Some(closeness) = closeness {
            self.matches.insert(id.clone(), closeness);
            self.best_match = Some(self.best_match.map_or(closeness, |best| best.min(closeness)));
        }
        self.edge_keys.push(EdgeKey { id, name, default: None });
        Ok(true)
    }

    /// Gives the latest edge key its default.
    pub fn set_default(&mut self, value: Value) {
        if let Some(key) = self.edge_keys.last_mut() {
            key.default = Some(value);
        }
    }

    pub fn label_source(&self, id: &str) -> Option<LabelSource> {
        self.labels.get(id).copied()
    }

    pub fn is_weight(&self, id: &str) -> bool {
        self.matches.get(id).is_some_and(|&closeness| Some(closeness) == self.best_match)
    }

    /// The default of the chosen weight. Fails if edges have no such attribute.
    pub fn weight_default(&self) -> Result<Option<&Value>, FileProblem> {
        if let (Some(name), None) = (self.weight, self.best_match) {
            let mut available: Vec<_> = self.edge_keys.iter().map(|key| key.name.clone()).collect();
            available.sort();
            available.dedup();
            return Err(FileProblem::UnknownWeight { name: name.to_owned(), available });
        }
        let keys = self.edge_keys.iter().filter(|key| self.is_weight(&key.id));
        Ok(keys.filter_map(|key| key.default.as_ref()).next())
    }

    /// An edge attribute that the user may have meant to choose.
    pub fn likely_weight(&self) -> Option<&str> {
        ["delay", "latency", "weight"].iter().find_map(|word| {
            let mut names = self.edge_keys.iter().map(|key| key.name.as_str());
            names.find(|name| name.to_lowercase().contains(word))
        })
    }
}
