//! Every path, also the second path of an item that has two.

mod root {
    use warpline_models::{
        Access, ParameterError, datagrid, flood, network, packets, pcs, phold, phold_memory, robots,
    };
}

mod datagrid {
    use warpline_models::datagrid::{Datagrid, Event, Outcome, Parameters, State};
}

mod flood {
    use warpline_models::flood::{Flood, Message, Node, Parameters};
}

mod network {
    use warpline_models::network::{Network, Shape};
}

mod packets {
    use warpline_models::packets::{Event, Packet, Packets, Parameters, Router};
}

mod pcs {
    use warpline_models::pcs::{Call, Cell, Event, Parameters, Pcs};
}

mod phold {
    use warpline_models::phold::{Parameters, Phold};
}

mod phold_memory {
    use warpline_models::phold_memory::{Case, Layout, Parameters, PholdMemory, State};
}

mod robots {
    use warpline_models::robots::{Event, Parameters, Robots, State};
}
