//! Every path, also the second path of an item that has two.

mod root {
    #[cfg(feature = "cli")]
    use warpline::cli;
    use warpline::{
        Cause, Checkpoints, Cluster, Context, CriticalPath, Digest, Engine, Error, Estimate, Fault,
        Identity, Location, Model, Portable, Progress, Random, Replication, Replications, Report,
        Results, Simulation, Snapshot, Statistics, StopHandle, StopReason, Time, Timestamp, Value,
        collections, eprint, eprintln, memory, output, prelude, print, println, rand, rand_distr,
        topology,
    };
}

mod cli {
    #[cfg(feature = "cli")]
    use warpline::cli::{CollectFlags, Flags, refuse, warn};
}

mod collections {
    use warpline::collections::{IndexMap, IndexSet};
}

mod memory {
    use warpline::memory::{CacheAware, Paged, Policy, cache_bytes, copy, intensive, mild};
}

mod output {
    use warpline::output::{Collector, Forwarder, Notice, Stream};
}

mod prelude {
    use warpline::prelude::{
        Context, Engine, Identity, Model, Portable, Report, Results, Simulation, Snapshot,
        StopReason,
    };
}

mod topology {
    #[cfg(feature = "topology-files")]
    use warpline::topology::{FileProblem, ReadOptions};
    use warpline::topology::{Link, Topology, TopologyBuilder, TopologyError};
}
