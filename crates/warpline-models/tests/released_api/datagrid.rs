//! `warpline_models::datagrid`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::datagrid::{Datagrid, Event, Outcome, Parameters, State};
use warpline_models::{Access, ParameterError};

mod datagrid {
    use super::*;

    fn new(parameters: Parameters) -> Result<Datagrid, ParameterError> {
        Datagrid::new(parameters)
    }

    fn auto_traits(this: Datagrid) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Datagrid,
    ) -> impl Clone + Debug + Model<Time = f64, State = State, Event = Event> + Portable {
        this
    }
}

mod event {
    use super::*;

    fn variants(this: Event) {
        match this {
            Event::Executed => {}
            Event::Prepare { coordinator, write_set } => {
                let _: u32 = coordinator;
                let _: Option<Arc<[u32]>> = write_set;
            }
            Event::Vote { participant, is_yes } => {
                let _: u32 = participant;
                let _: bool = is_yes;
            }
            Event::Decision { coordinator, stamp } => {
                let _: u32 = coordinator;
                let _: Option<u32> = stamp;
            }
            Event::Acknowledgement => {}
            Event::Reply(value) => {
                let _: Outcome = value;
            }
            Event::Report(value) => {
                let _: Outcome = value;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Event) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Event) -> impl Clone + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod outcome {
    use super::*;

    fn auto_traits(this: Outcome) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Outcome) -> impl Clone + Copy + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: Access = this.access;
        let _: u32 = this.nodes;
        let _: u32 = this.replication;
        let _: u32 = this.keys_per_node;
        let _: u32 = this.min_writes;
        let _: u32 = this.max_writes;
        let _: f64 = this.latency;
        let _: f64 = this.write_time;
        let _: Option<u32> = this.transactions;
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

mod state {
    use super::*;

    fn auto_traits(this: State) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: State) -> impl Clone + Debug + Serialize + DeserializeOwned {
        this
    }
}
