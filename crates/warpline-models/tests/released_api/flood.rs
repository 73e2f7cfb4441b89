//! `warpline_models::flood`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Portable};
use warpline_models::ParameterError;
use warpline_models::flood::{Flood, Message, Node, Parameters};
use warpline_models::network::Network;

mod flood {
    use super::*;

    fn new(parameters: Parameters) -> Result<Flood, ParameterError> {
        Flood::new(parameters)
    }

    fn warnings(this: &Flood) -> &[String] {
        Flood::warnings(this)
    }

    fn auto_traits(this: Flood) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Flood,
    ) -> impl Clone + Debug + Model<Time = f64, State = Node, Event = Message> + Portable {
        this
    }
}

mod message {
    use super::*;

    fn auto_traits(this: Message) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Message) -> impl Clone + Copy + Debug + Serialize + DeserializeOwned {
        this
    }
}

mod node {
    use super::*;

    fn auto_traits(this: Node) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Node) -> impl Clone + Copy + Debug + Default + Serialize + DeserializeOwned {
        this
    }
}

mod parameters {
    use super::*;

    fn fields(this: Parameters) {
        let _: Network = this.network;
        let _: Option<String> = this.from;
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
