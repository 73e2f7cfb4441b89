//! `warpline_models::pcs`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::ParameterError;
use warpline_models::pcs::{Call, Cell, Event, Parameters, Pcs};

mod call {
    use super::*;

    fn auto_traits(this: Call) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Call) -> impl Clone + Copy + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod cell {
    use super::*;

    fn auto_traits(this: Cell) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Cell) -> impl Clone + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod event {
    use super::*;

    fn variants(this: Event) {
        match this {
            Event::NewCall => {}
            Event::HangUp(value) => {
                let _: u32 = value;
            }
            Event::Departure(value) => {
                let _: u32 = value;
            }
            Event::HandOff(value) => {
                let _: Call = value;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Event) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Event) -> impl Clone + Copy + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: u32 = this.cells;
        let _: u32 = this.channels;
        let _: f64 = this.utilization;
        let _: f64 = this.call_duration;
        let _: f64 = this.residence;
        let _: f64 = this.log_fraction;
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

mod pcs {
    use super::*;

    fn new(parameters: Parameters) -> Result<Pcs, ParameterError> {
        Pcs::new(parameters)
    }

    fn auto_traits(this: Pcs) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Pcs,
    ) -> impl Clone + Debug + Model<Time = f64, State = Cell, Event = Event> + Portable {
        this
    }
}
