//! Errors and faults.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Cause, Error, Fault, Location, Timestamp};

mod cause {
    use super::*;

    fn variants(this: Cause) {
        match this {
            Cause::Panic { message, .. } => {
                let _: String = message;
            }
            Cause::Foreign { message, .. } => {
                let _: String = message;
            }
            Cause::UnknownLp { to, lps, .. } => {
                let _: u32 = to;
                let _: u32 = lps;
            }
            Cause::InvalidDelay { to, delay, .. } => {
                let _: u32 = to;
                let _: Timestamp = delay;
            }
            Cause::BelowLookahead { to, delay, lookahead, .. } => {
                let _: u32 = to;
                let _: Timestamp = delay;
                let _: Timestamp = lookahead;
            }
            Cause::InvalidTime { to, time, earliest, .. } => {
                let _: u32 = to;
                let _: Timestamp = time;
                let _: Timestamp = earliest;
            }
            Cause::InvalidDraw { request, .. } => {
                let _: String = request;
            }
            Cause::VisitedUnknownLp { lp, lps, .. } => {
                let _: u32 = lp;
                let _: u32 = lps;
            }
            Cause::VisitedItself => {}
            Cause::VisitedTwice { lp, .. } => {
                let _: u32 = lp;
            }
            Cause::VisitedInInit => {}
            Cause::VisitedConservatively => {}
            Cause::PointerToAnotherRank { lp, .. } => {
                let _: u32 = lp;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Cause) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Cause) -> impl Clone + Debug + PartialEq + Serialize + DeserializeOwned {
        this
    }
}

mod error {
    use super::*;

    fn variants(this: Error) {
        match this {
            Error::Fault(value) => {
                let _: Box<Fault> = value;
            }
            Error::InvalidSetting { setting, problem, .. } => {
                let _: &'static str = setting;
                let _: String = problem;
            }
            Error::Panic { during, message, location, .. } => {
                let _: String = during;
                let _: String = message;
                let _: Option<Location> = location;
            }
            Error::Nondeterministic { lp, time, difference, .. } => {
                let _: u32 = lp;
                let _: Timestamp = time;
                let _: String = difference;
            }
            Error::Output { stream, source, .. } => {
                let _: String = stream;
                let _: std::io::Error = source;
            }
            Error::MemoryLimit { limit, needed, .. } => {
                let _: u64 = limit;
                let _: u64 = needed;
            }
            Error::Replication { seed, source, .. } => {
                let _: u64 = seed;
                let _: Box<Error> = source;
            }
            Error::Resource { resource, source, .. } => {
                let _: String = resource;
                let _: std::io::Error = source;
            }
            Error::Save { path, source, .. } => {
                let _: PathBuf = path;
                let _: std::io::Error = source;
            }
            Error::Resume { path, problem, .. } => {
                let _: PathBuf = path;
                let _: String = problem;
            }
            Error::Encoding { problem, .. } => {
                let _: String = problem;
            }
            Error::Rank { rank, message, .. } => {
                let _: usize = rank;
                let _: String = message;
            }
            _ => {}
        }
    }

    fn is_refusal(this: &Error) -> bool {
        Error::is_refusal(this)
    }

    fn auto_traits(this: Error) -> impl Send + Sync + Unpin {
        this
    }

    fn traits(this: Error) -> impl Debug + std::error::Error + Display {
        this
    }
}

mod fault {
    use super::*;

    fn fields(this: Fault) {
        let _: u32 = this.lp;
        let _: Timestamp = this.time;
        let _: Cause = this.cause;
        let _: Option<Location> = this.location;
    }

    fn auto_traits(this: Fault) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Fault,
    ) -> impl Clone + Debug + PartialEq + Serialize + DeserializeOwned + Display + std::error::Error
    {
        this
    }
}

mod location {
    use super::*;

    fn fields(this: Location) {
        let _: String = this.file;
        let _: u32 = this.line;
        let _: u32 = this.column;
    }

    fn auto_traits(this: Location) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits<'a>(
        this: Location,
    ) -> impl Clone
    + Debug
    + PartialEq
    + Eq
    + Serialize
    + DeserializeOwned
    + From<&'a std::panic::Location<'a>>
    + Display {
        this
    }
}
