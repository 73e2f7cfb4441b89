//! `warpline_models::packets`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::ParameterError;
use warpline_models::network::Network;
use warpline_models::packets::{Event, Packet, Packets, Parameters, Router};

mod event {
    use super::*;

    fn variants(this: Event) {
        match this {
            Event::Creation => {}
            Event::Arrival(value) => {
                let _: Packet = value;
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

mod packet {
    use super::*;

    fn auto_traits(this: Packet) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Packet) -> impl Clone + Copy + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod packets {
    use super::*;

    fn new(parameters: Parameters) -> Result<Packets, ParameterError> {
        Packets::new(parameters)
    }

    fn warnings(this: &Packets) -> &[String] {
        Packets::warnings(this)
    }

    fn auto_traits(this: Packets) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Packets,
    ) -> impl Clone + Debug + Model<Time = f64, State = Router, Event = Event> + Portable {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: Network = this.network;
        let _: Option<f64> = this.load;
        let _: Option<f64> = this.rate;
        let _: Option<f64> = this.transmission;
        let _: u32 = this.buffer;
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

mod router {
    use super::*;

    fn auto_traits(this: Router) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Router) -> impl Clone + Debug + Default + Serialize + DeserializeOwned {
        this
    }
}
