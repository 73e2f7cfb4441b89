//! Every reason for which a file is refused, with its message.

use crate::format::Format;
use crate::limits::{COLUMN_LIMIT, LINE_LIMIT, NESTING_LIMIT, SIZE_LIMIT};
use crate::message::{list, quote};

/// The cause of a [`TopologyError::File`](crate::TopologyError::File).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileProblem {
    /// The operating system could not open or read the file.
    #[error("cannot read the file: {0}")]
    Unreadable(std::io::Error),
    /// The path is a directory.
    #[error("this is a directory; name a graph file")]
    Directory,
    /// The file is over the size limit, before or after decompression.
    #[error("the file is larger than the limit of {} MiB", SIZE_LIMIT >> 20)]
    TooLarge,
    /// A line of an edge list is over the length limit.
    #[error("the line is longer than the limit of {} KiB", LINE_LIMIT >> 10)]
    LineTooLong,
    /// A row of an edge list has more fields than the limit.
    #[error("the row has more than the limit of {COLUMN_LIMIT} fields")]
    TooWide,
    /// XML elements or GML lists nest beyond the limit.
    #[error("elements are nested deeper than the limit of {NESTING_LIMIT}")]
    TooDeep,
    /// The file holds no nodes.
    #[error(
        "the file is empty of links and nodes; expected a graph, such as rows of `from to [delay]`"
    )]
    Empty,
    /// The file is in another format, described here.
    #[error(
        "this looks like {0}, which cannot be read as a graph; save it as an edge list (`from to [delay]`) or GraphML"
    )]
    OtherFormat(&'static str),

    /// This encoding label is not known.
    #[error("unknown encoding {}; give --encoding a label such as utf-8, utf-16le, windows-1252 or shift_jis", quote(.0))]
    UnknownEncoding(String),
    /// The bytes are not valid in this encoding.
    #[error("the text is not valid {0}; name its encoding with --encoding, or save it as UTF-8")]
    InvalidText(&'static str),

    /// This delay is not a number.
    #[error("the delay {} is not a number", quote(.0))]
    NotANumber(String),
    /// This delay is below zero.
    #[error("the delay {} is negative; a delay must be zero or more (--unweighted makes every delay 1)", quote(.0))]
    NegativeDelay(String),
    /// This delay is infinite or NaN.
    #[error("the delay {} is not a finite number", quote(.0))]
    NonFiniteDelay(String),
    /// The mark in this delay may be a decimal mark or may group thousands.
    #[error(
        "the delay {} is ambiguous: write {} for thousands, or {}0 for a fraction",
        quote(.0), .0.replace([',', '.'], ""), .0
    )]
    AmbiguousNumber(String),
    /// No column or attribute has the name given as the weight.
    #[error(
        "--weight {} is not among the file's edge attributes or columns: {}",
        quote(name),
        list(available)
    )]
    UnknownWeight {
        /// The name that was asked for.
        name: String,
        /// The names that the file has.
        available: Vec<String>,
    },
    /// This weight was asked for by name, but the edge list has no header.
    #[error("--weight {} needs a header row that names the columns; add one, give a column number, or leave --weight out to use the third column", quote(.0))]
    NoHeader(String),
    /// Any of these columns may be the delay.
    #[error("the delay may be in any of the columns {}; choose one with --weight", list(.0))]
    AmbiguousWeight(Vec<String>),

    /// The rows make sense with either of two separators.
    #[error(
        "{} is ambiguous: fields may be separated by {separator} or by spaces; quote the names, or start the file with a line such as `sep=,`, `sep=tab` or `sep=space`",
        quote(row)
    )]
    AmbiguousSeparator {
        /// A row that reads both ways.
        row: String,
        /// The separator other than spaces.
        separator: &'static str,
    },
    /// A quoted field is not closed, or goes on after its closing quote.
    #[error(
        "a quoted field must end with a quote, on the same line and just before a separator; write a quote inside it as \"\""
    )]
    BadQuote,
    /// A row does not name both ends of its link.
    #[error(
        "expected two node names separated by {separator}, but found {}; start a comment with #",
        quote(row)
    )]
    MissingNode {
        /// The row.
        row: String,
        /// The file's separator.
        separator: &'static str,
    },
    /// A row has more fields than the file has columns.
    #[error(
        "expected at most {expected} fields separated by {separator}, but found {found}; quote a name or number that holds the separator, name extra columns in a header row, choose columns with --ends and --weight, or start a comment with #"
    )]
    TooManyFields {
        /// The file's columns.
        expected: usize,
        /// The row's fields.
        found: usize,
        /// The file's separator.
        separator: &'static str,
    },
    /// This name holds a control character, or is a spreadsheet's error value.
    #[error("{} cannot be a node name: it is a spreadsheet error or holds a control character", quote(.0))]
    InvalidName(String),

    /// The XML is not well formed, for this reason.
    #[error("malformed XML: {0}")]
    MalformedXml(String),
    /// The XML document has this root element, not `<graphml>`.
    #[error("this is XML but not GraphML: its root element is {}, not `graphml`", quote(.0))]
    NotGraphml(String),
    /// The file uses this part of its format, which is not read.
    #[error("{0} are not supported")]
    Unsupported(&'static str),
    /// An element lacks an attribute that GraphML requires.
    #[error("<{element}> has no `{attribute}` attribute")]
    MissingAttribute {
        /// The element's name.
        element: &'static str,
        /// The attribute's name.
        attribute: &'static str,
    },
    /// Two nodes have this id.
    #[error("a second node has the id {}", quote(.0))]
    DuplicateNode(String),
    /// An edge ends at this id, which no node has.
    #[error("the edge refers to {}, but no node has that id", quote(.0))]
    UndeclaredNode(String),
    /// An edge gives its weight twice.
    #[error("the edge has more than one value for --weight")]
    DuplicateWeight,

    /// The file breaks a rule of its format.
    #[error("cannot be read as {format}: {cause}")]
    #[non_exhaustive]
    Malformed {
        /// The format that was detected or chosen.
        format: Format,
        /// What is wrong, as a phrase for the user.
        cause: String,
    },
    /// The file stands for far more nodes or edges than a file of its size could list.
    #[error("the graph has more than {limit} {what}, which is the limit for a file of this size")]
    #[non_exhaustive]
    TooMany {
        /// `nodes` or `edges`.
        what: &'static str,
        /// The most that this file may have.
        limit: usize,
    },
    /// No column has a name that was given for an end of the links.
    #[error(
        "--ends names {}, which is not among the columns to choose from: {}",
        quote(name),
        list(available)
    )]
    #[non_exhaustive]
    UnknownEnd {
        /// The name that was asked for.
        name: String,
        /// The names or numbers that can be chosen.
        available: Vec<String>,
    },
}
