//! What can go wrong in making a topology or finding a node in it.

use std::path::{Path, PathBuf};

use crate::message::{list, quote};

/// Why a topology could not be made, or a node could not be found.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TopologyError {
    /// A size of zero, or a builder that was given nothing.
    #[error("a topology needs at least one node")]
    Empty,

    /// A grid with more cells than there are node numbers.
    #[error("a {width} by {height} grid has more than the limit of {} nodes", u32::MAX)]
    GridTooLarge {
        /// The cells in a row.
        width: u32,
        /// The number of rows.
        height: u32,
    },

    /// A builder was given a negative, infinite or NaN delay.
    #[error(
        "the link from {} to {} has delay {delay}, but a delay must be finite and not negative",
        quote(from),
        quote(to)
    )]
    InvalidDelay {
        /// Where the link starts.
        from: String,
        /// Where the link ends.
        to: String,
        /// The delay that was given.
        delay: f64,
    },

    /// A generated shape has no node with this name.
    #[error("no node is named {}: the nodes are numbered 0 to {}", quote(name), nodes.saturating_sub(1))]
    UnknownNumber {
        /// The name that was looked for.
        name: String,
        /// The number of nodes.
        nodes: u32,
    },

    /// A graph has no node with this name.
    #[error("no node{} is named {}; {}", within(path), quote(name), advice(suggestions, examples))]
    #[non_exhaustive]
    UnknownNode {
        /// The name that was looked for.
        name: String,
        /// The file that the graph came from.
        path: Option<PathBuf>,
        /// Close names, best first.
        suggestions: Vec<String>,
        /// The first few names, to show what they look like.
        examples: Vec<String>,
    },

    /// Several nodes of a file have this label.
    #[error(
        "{} nodes{} are labelled {}; choose one of {}",
        candidates.len(), within(path), quote(name), list(candidates)
    )]
    #[non_exhaustive]
    AmbiguousNode {
        /// The label that was looked for.
        name: String,
        /// The file that the graph came from.
        path: Option<PathBuf>,
        /// The unique names of the nodes with that label.
        candidates: Vec<String>,
    },

    /// A file could not be read, or is wrong or ambiguous.
    #[cfg(feature = "files")]
    #[error("{}: {problem}", crate::message::place(path, *line))]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// The line at fault, counted from 1, unless it is the file as a whole.
        line: Option<usize>,
        /// The cause.
        problem: crate::problem::FileProblem,
    },
}

fn within(path: &Option<impl AsRef<Path>>) -> String {
    path.as_ref().map(|path| format!(" in {}", path.as_ref().display())).unwrap_or_default()
}

fn advice(suggestions: &[String], examples: &[String]) -> String {
    if suggestions.is_empty() {
        format!("its names include {}", list(examples))
    } else {
        format!("did you mean {}?", list(suggestions))
    }
}
