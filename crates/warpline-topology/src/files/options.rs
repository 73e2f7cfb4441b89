//! What a file cannot say about itself.

/// How [`Topology::read`](crate::Topology::read) reads a file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) directed: bool,
    pub(super) weight: Option<String>,
    pub(super) encoding: Option<String>,
}

impl ReadOptions {
    /// Two-way links, no chosen weight, and a detected encoding.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes links one-way, from their first node to their second (`--directed`).
    /// A GraphML edge marked `directed="false"` stays two-way.
    pub fn with_directed(mut self, directed: bool) -> Self {
        self.directed = directed;
        self
    }

    /// Takes delays from this GraphML edge attribute, or this edge-list column, given by its
    /// header or its number from 1 (`--weight`).
    pub fn with_weight(mut self, name: impl Into<String>) -> Self {
        self.weight = Some(name.into());
        self
    }

    /// Decodes the file as `windows-1251`, `shift_jis` or any other label of the WHATWG Encoding
    /// Standard (`--encoding`). A byte-order mark in the file takes precedence.
    pub fn with_encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }
}
