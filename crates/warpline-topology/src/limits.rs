//! Limits that bound the time and memory that reading a file can take.

/// The largest file, in bytes.
pub(crate) const SIZE_LIMIT: u64 = 128 << 20;
/// The longest line of an edge list, in bytes.
pub(crate) const LINE_LIMIT: usize = 64 << 10;
/// The most fields in a row of an edge list.
pub(crate) const COLUMN_LIMIT: usize = 1024;
/// The deepest nesting of XML elements.
pub(crate) const NESTING_LIMIT: usize = 256;
