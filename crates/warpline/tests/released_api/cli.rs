//! `warpline::cli`.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;

use warpline::cli::{CollectFlags, Flags};
use warpline::{Model, Portable, cli};

mod collect_flags {
    use super::*;

    fn run(this: &CollectFlags) -> ExitCode {
        CollectFlags::run(this)
    }

    fn auto_traits(this: CollectFlags) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: CollectFlags) -> impl Clone + Debug + clap::FromArgMatches + clap::Args {
        this
    }
}

mod flags {
    use super::*;

    fn run<M: Model<State: Debug, Event: Debug>>(this: &Flags, model: M) -> ExitCode {
        Flags::run::<M>(this, model)
    }

    fn run_portable<M: Portable<State: Debug, Event: Debug>>(this: &Flags, model: M) -> ExitCode {
        Flags::run_portable::<M>(this, model)
    }

    fn auto_traits(this: Flags) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Flags) -> impl Clone + Debug + clap::FromArgMatches + clap::Args {
        this
    }
}

fn refuse(problem: impl Display) -> ExitCode {
    cli::refuse(problem)
}

fn warn(problem: impl Display) {
    cli::warn(problem)
}
