//! The options for reading a file. Each overrides something that is otherwise detected or assumed.

use crate::format::Format;

/// How [`Topology::read`](crate::Topology::read) reads a file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) directed: bool,
    pub(super) weight: Option<String>,
    pub(super) unweighted: bool,
    pub(super) encoding: Option<String>,
    pub(super) format: Option<Format>,
    pub(super) ends: Option<[String; 2]>,
    pub(super) separator: Option<char>,
    pub(super) header_line: Option<usize>,
    pub(super) no_comments: bool,
}

impl ReadOptions {
    /// Links are two-way, and everything else is detected.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes links one-way, from their first node to their second (`--directed`).
    /// A link that the file gives for both directions, such as a GraphML edge marked
    /// `directed="false"` or an entry of a symmetric matrix, stays two-way.
    pub fn with_directed(mut self, directed: bool) -> Self {
        self.directed = directed;
        self
    }

    /// Takes delays from this edge attribute, or this edge-list column, given by its
    /// header or its number from 1 (`--weight`).
    pub fn with_weight(mut self, name: impl Into<String>) -> Self {
        (self.weight, self.unweighted) = (Some(name.into()), false);
        self
    }

    /// Makes every delay 1, whatever the file says (`--unweighted`). This undoes an earlier
    /// [`with_weight`](Self::with_weight), and a later one undoes this.
    pub fn with_unweighted(mut self, unweighted: bool) -> Self {
        self.unweighted = unweighted;
        self.weight.take_if(|_| unweighted);
        self
    }

    /// Decodes the file as `windows-1251`, `shift_jis` or any other label of the WHATWG Encoding
    /// Standard (`--encoding`). A byte-order mark in the file takes precedence.
    pub fn with_encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Reads the file in this format, whatever it looks like (`--topology-format`).
    pub fn with_format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Takes the ends of each link from these edge-list columns, each given by its header or its
    /// number from 1 (`--ends`).
    pub fn with_ends(mut self, from: impl Into<String>, to: impl Into<String>) -> Self {
        self.ends = Some([from.into(), to.into()]);
        self
    }

    /// Splits a table's rows at this character (`--separator`). A space stands for any run of
    /// white space.
    pub fn with_separator(mut self, separator: char) -> Self {
        self.separator = Some(separator);
        self
    }

    /// Takes this line of a table, counted from 1, as its header, and ignores the lines above it
    /// (`--header-line`). With 0, an edge list has no header and no titles: every row is a link.
    pub fn with_header_line(mut self, line: usize) -> Self {
        self.header_line = Some(line);
        self
    }

    /// Sets whether `#` and `%` start comments in a table, as they do by default. If not, they
    /// are ordinary characters of names (`--no-comments`).
    pub fn with_comments(mut self, comments: bool) -> Self {
        self.no_comments = !comments;
        self
    }

    /// Whether an option is set that only a table can use.
    pub(super) fn describes_table(&self) -> bool {
        self.ends.is_some()
            || self.separator.is_some()
            || self.header_line.is_some()
            || self.no_comments
    }

    /// The flags of the options that are set, but mean nothing for `format`.
    pub(super) fn flags_without_effect(
        &self,
        format: Format,
    ) -> impl Iterator<Item = &'static str> {
        let is_table = matches!(format, Format::EdgeList | Format::AdjacencyMatrix);
        let has_attributes =
            matches!(format, Format::EdgeList | Format::Graphml | Format::Gml | Format::Dot);
        let flags = [
            ("--weight", self.weight.is_some() && !has_attributes),
            ("--ends", self.ends.is_some() && format != Format::EdgeList),
            ("--separator", self.separator.is_some() && !is_table),
            ("--header-line", self.header_line.is_some() && !is_table),
            ("--no-comments", self.no_comments && !is_table),
        ];
        flags.into_iter().filter_map(|(flag, without_effect)| without_effect.then_some(flag))
    }
}
