//! The items in the crate's root.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use warpline::topology::TopologyError;
use warpline_models::{Access, ParameterError};

mod access {
    use super::*;

    fn variants(this: Access) {
        match this {
            Access::Direct => {}
            Access::Messages => {}
            _ => {}
        }
    }

    fn auto_traits(this: Access) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Access) -> impl Clone + Copy + Debug + PartialEq + Eq + clap::ValueEnum {
        this
    }
}

mod parameter_error {
    use super::*;

    fn variants(this: ParameterError) {
        match this {
            ParameterError::OutOfRange { flag, rule, value, .. } => {
                let _: &'static str = flag;
                let _: String = rule;
                let _: String = value;
            }
            ParameterError::Topology { flag, error, .. } => {
                let _: &'static str = flag;
                let _: TopologyError = error;
            }
            ParameterError::Unusable { flag, problem, .. } => {
                let _: &'static str = flag;
                let _: String = problem;
            }
            _ => {}
        }
    }

    fn auto_traits(this: ParameterError) -> impl Send + Sync + Unpin {
        this
    }

    fn traits(this: ParameterError) -> impl Debug + std::error::Error + Display {
        this
    }
}
