//! `warpline_models::phold`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use warpline::{Model, Portable};
use warpline_models::ParameterError;
use warpline_models::phold::{Parameters, Phold};

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: u32 = this.lps;
        let _: u32 = this.events_per_lp;
        let _: f64 = this.remote;
        let _: f64 = this.lookahead;
        let _: f64 = this.mean;
        let _: u32 = this.work;
        let _: u32 = this.hot_spots;
        let _: f64 = this.hot_probability;
        let _: u32 = this.hot_work;
        let _: u32 = this.hot_stride;
        let _: f64 = this.hot_period;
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

mod phold {
    use super::*;

    fn new(parameters: Parameters) -> Result<Phold, ParameterError> {
        Phold::new(parameters)
    }

    fn auto_traits(this: Phold) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Phold,
    ) -> impl Clone + Debug + Model<Time = f64, State = f64, Event = ()> + Portable {
        this
    }
}
