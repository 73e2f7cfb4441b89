//! Limits that bound the time and memory that reading a file can take.

/// The largest file, in bytes, both before and after decompression.
pub(crate) const SIZE_LIMIT: u64 = 128 << 20;
/// The longest line of a table, in bytes.
pub(crate) const LINE_LIMIT: usize = 64 << 10;
/// The most fields in a row of a table.
pub(crate) const COLUMN_LIMIT: usize = 1024;
/// The deepest nesting of XML elements and GML lists.
pub(crate) const NESTING_LIMIT: usize = 256;
/// The deepest nesting of braces in DOT. It is lower because that parser recurses.
pub(crate) const SUBGRAPH_LIMIT: usize = 32;

/// The most nodes that a text of this length may declare by stating their number. It grows with
/// the text, so that a header of a few bytes cannot make the reader allocate gigabytes.
pub(crate) fn declared_node_limit(text_bytes: usize) -> usize {
    (1 << 20) + text_bytes / 8
}

/// The most edges that a DOT text of this length may expand to. `{a b} -> {c d}` stands for every
/// pair, so without a limit the edges could grow with the square of the text.
pub(crate) fn expanded_edge_limit(text_bytes: usize) -> usize {
    (1 << 20) + text_bytes / 4
}
