//! What the feature `topology-files` adds to `warpline::topology`.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use warpline::topology::{FileProblem, ReadOptions};

mod file_problem {
    use super::*;

    fn variants(this: FileProblem) {
        match this {
            FileProblem::Unreadable(value) => {
                let _: std::io::Error = value;
            }
            FileProblem::Directory => {}
            FileProblem::TooLarge => {}
            FileProblem::LineTooLong => {}
            FileProblem::TooWide => {}
            FileProblem::TooDeep => {}
            FileProblem::Empty => {}
            FileProblem::OtherFormat(value) => {
                let _: &'static str = value;
            }
            FileProblem::UnknownEncoding(value) => {
                let _: String = value;
            }
            FileProblem::InvalidText(value) => {
                let _: &'static str = value;
            }
            FileProblem::NotANumber(value) => {
                let _: String = value;
            }
            FileProblem::NegativeDelay(value) => {
                let _: String = value;
            }
            FileProblem::NonFiniteDelay(value) => {
                let _: String = value;
            }
            FileProblem::AmbiguousNumber(value) => {
                let _: String = value;
            }
            FileProblem::UnknownWeight { name, available } => {
                let _: String = name;
                let _: Vec<String> = available;
            }
            FileProblem::NoHeader(value) => {
                let _: String = value;
            }
            FileProblem::AmbiguousWeight(value) => {
                let _: Vec<String> = value;
            }
            FileProblem::AmbiguousSeparator { row, separator } => {
                let _: String = row;
                let _: &'static str = separator;
            }
            FileProblem::BadQuote => {}
            FileProblem::MissingNode { row, separator } => {
                let _: String = row;
                let _: &'static str = separator;
            }
            FileProblem::TooManyFields { expected, found, separator } => {
                let _: usize = expected;
                let _: usize = found;
                let _: &'static str = separator;
            }
            FileProblem::InvalidName(value) => {
                let _: String = value;
            }
            FileProblem::MalformedXml(value) => {
                let _: String = value;
            }
            FileProblem::NotGraphml(value) => {
                let _: String = value;
            }
            FileProblem::Unsupported(value) => {
                let _: &'static str = value;
            }
            FileProblem::MissingAttribute { element, attribute } => {
                let _: &'static str = element;
                let _: &'static str = attribute;
            }
            FileProblem::DuplicateNode(value) => {
                let _: String = value;
            }
            FileProblem::UndeclaredNode(value) => {
                let _: String = value;
            }
            FileProblem::DuplicateWeight => {}
            _ => {}
        }
    }

    fn auto_traits(this: FileProblem) -> impl Send + Sync + Unpin {
        this
    }

    fn traits(this: FileProblem) -> impl Debug + std::error::Error + Display {
        this
    }
}

mod read_options {
    use super::*;

    fn new() -> ReadOptions {
        ReadOptions::new()
    }

    fn with_directed(this: ReadOptions, directed: bool) -> ReadOptions {
        ReadOptions::with_directed(this, directed)
    }

    fn with_weight(this: ReadOptions, name: impl Into<String>) -> ReadOptions {
        ReadOptions::with_weight(this, name)
    }

    fn with_encoding(this: ReadOptions, label: impl Into<String>) -> ReadOptions {
        ReadOptions::with_encoding(this, label)
    }

    fn auto_traits(this: ReadOptions) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: ReadOptions) -> impl Clone + Debug + Default {
        this
    }
}
