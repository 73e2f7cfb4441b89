//! Telling one model and its parameters from another.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

/// A model's name and parameters, from [`Portable::identity`](super::Portable::identity).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity(pub(crate) Facts);

impl Identity {
    /// Give the model a new name, such as `"mesh 2"`, when its state or event type changes.
    pub fn new(name: &str) -> Self {
        Self(Facts(Vec::new()).with("the model", name))
    }

    /// Adds a parameter. Values are compared by their text. If a later version of the model gains a
    /// parameter, leave it out at its default, and older save files still match.
    #[must_use]
    pub fn with(self, name: &str, value: impl Display) -> Self {
        Self(self.0.with(name, value))
    }

    /// Adds a checksum of a parameter that is too large to show, such as a topology's links.
    #[must_use]
    pub fn with_checksum(self, name: &str, items: impl IntoIterator<Item: Serialize>) -> Self {
        let (mut checksum, mut bytes) = (crc32fast::Hasher::new(), Vec::new());
        for item in items {
            // If serialisation fails, the bytes written so far still go into the checksum.
            _ = super::put(&item, &mut bytes);
            checksum.update(&bytes);
            bytes.clear();
        }
        self.with(name, format_args!("checksum {:08x}", checksum.finalize()))
    }
}

/// Name-value pairs that must match between a run and its save file, or between ranks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Facts(Vec<(String, String)>);

impl Facts {
    pub(crate) fn with(mut self, name: &str, value: impl Display) -> Self {
        self.0.push((name.to_owned(), value.to_string()));
        self
    }

    /// The first fact that differs: its name, its value here and its value in `other`.
    pub(crate) fn difference<'a>(&'a self, other: &'a Self) -> Option<[String; 3]> {
        let names = self.0.iter().chain(&other.0).map(|fact| &fact.0);
        let both = |name: &String| [name.clone(), self.values(name), other.values(name)];
        names.map(both).find(|[_, here, there]| here != there)
    }

    fn values(&self, name: &str) -> String {
        let values = self.0.iter().filter(|fact| fact.0 == name).map(|fact| &*fact.1);
        Some(values.collect::<Vec<_>>())
            .filter(|values| !values.is_empty())
            .map_or("not set".to_owned(), |values| values.join(", "))
    }
}
