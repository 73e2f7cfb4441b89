//! `warpline_models::robots`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::robots::{Event, Parameters, Robots, State};
use warpline_models::{Access, ParameterError};

mod event {
    use super::*;

    fn auto_traits(this: Event) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Event) -> impl Clone + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: Access = this.access;
        let _: u32 = this.cells;
        let _: u32 = this.robots;
        let _: f64 = this.obstacles;
        let _: f64 = this.shift_period;
        let _: u32 = this.cluster_size;
        let _: f64 = this.tenure;
        let _: bool = this.solitary;
        let _: bool = this.trace;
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

mod robots {
    use super::*;

    fn new(parameters: Parameters) -> Result<Robots, ParameterError> {
        Robots::new(parameters)
    }

    fn auto_traits(this: Robots) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Robots,
    ) -> impl Clone + Debug + Model<Time = f64, State = State, Event = Event> + Portable {
        this
    }
}

mod state {
    use super::*;

    fn auto_traits(this: State) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: State) -> impl Clone + Debug + Serialize + DeserializeOwned {
        this
    }
}
