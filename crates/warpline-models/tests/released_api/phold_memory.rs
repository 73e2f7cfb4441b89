//! `warpline_models::phold_memory`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::ParameterError;
use warpline_models::phold_memory::{Case, Layout, Parameters, PholdMemory, State};

mod case {
    use super::*;

    fn variants(this: Case) {
        match this {
            Case::Small => {}
            Case::Large => {}
            Case::Sparse => {}
            _ => {}
        }
    }

    fn auto_traits(this: Case) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Case) -> impl Clone + Copy + Debug + PartialEq + Eq + clap::ValueEnum {
        this
    }
}

mod layout {
    use super::*;

    fn variants(this: Layout) {
        match this {
            Layout::Lists => {}
            Layout::Flat => {}
            Layout::Paged => {}
            _ => {}
        }
    }

    fn auto_traits(this: Layout) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Layout) -> impl Clone + Copy + Debug + PartialEq + Eq + clap::ValueEnum {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: u32 = this.lps;
        let _: Option<u64> = this.state_bytes;
        let _: Option<u64> = this.touch_bytes;
        let _: Option<Case> = this.case;
        let _: f64 = this.remote;
        let _: Layout = this.state;
    }

    fn auto_traits(this: Parameters) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Parameters,
    ) -> impl Clone + Debug + clap::FromArgMatches + clap::Args + Default {
        this
    }
}

mod phold_memory {
    use super::*;

    fn new(parameters: Parameters) -> Result<PholdMemory, ParameterError> {
        PholdMemory::new(parameters)
    }

    fn auto_traits(this: PholdMemory) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: PholdMemory,
    ) -> impl Clone + Debug + Model<Time = f64, State = State, Event = ()> + Portable {
        this
    }
}

mod state {
    use super::*;

    fn auto_traits(this: State) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: State) -> impl Debug + PartialEq + Serialize + DeserializeOwned + Clone {
        this
    }
}
