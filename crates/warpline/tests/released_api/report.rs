//! What a run returns.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{
    CriticalPath, Digest, Estimate, Model, Progress, Replication, Replications, Report, Results,
    Statistics, StopReason, Timestamp, Value,
};

mod critical_path {
    use super::*;

    fn length(this: &CriticalPath) -> u64 {
        CriticalPath::length(this)
    }

    fn parallelism(this: &CriticalPath) -> f64 {
        CriticalPath::parallelism(this)
    }

    fn speedup(this: &CriticalPath, cores: usize) -> f64 {
        CriticalPath::speedup(this, cores)
    }

    fn auto_traits(this: CriticalPath) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: CriticalPath) -> impl Clone + Debug + Default + PartialEq + Eq {
        this
    }
}

mod digest {
    use super::*;

    fn auto_traits(this: Digest) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Digest,
    ) -> impl Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize + DeserializeOwned + Display
    {
        this
    }
}

mod estimate {
    use super::*;

    fn fields(this: Estimate) {
        let _: usize = this.count;
        let _: f64 = this.mean;
        let _: f64 = this.half_width;
    }

    fn auto_traits(this: Estimate) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Estimate) -> impl Clone + Copy + Debug + PartialEq {
        this
    }
}

mod progress {
    use super::*;

    fn fields(this: Progress) {
        let _: Timestamp = this.time;
        let _: Option<Timestamp> = this.until;
        let _: u64 = this.committed_events;
    }

    fn auto_traits(this: Progress) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Progress) -> impl Clone + Copy + Debug {
        this
    }
}

mod replication {
    use super::*;

    fn fields(this: Replication) {
        let _: u64 = this.seed;
        let _: Results = this.results;
        let _: StopReason = this.stop_reason;
        let _: Timestamp = this.end_time;
        let _: u64 = this.committed_events;
        let _: Option<Digest> = this.digest;
    }

    fn auto_traits(this: Replication) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Replication) -> impl Clone + Debug + PartialEq {
        this
    }
}

mod replications {
    use super::*;

    fn fields(this: Replications) {
        let _: Vec<Replication> = this.runs;
    }

    fn estimates(this: &Replications) -> Vec<(&str, Estimate)> {
        Replications::estimates(this)
    }

    fn auto_traits(this: Replications) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Replications) -> impl Clone + Debug + PartialEq {
        this
    }
}

mod report {
    use super::*;

    fn fields<M: Model>(this: Report<M>) {
        let _: Vec<M::State> = this.states;
        let _: Vec<(u32, M::State)> = this.own_states;
        let _: Results = this.results;
        let _: StopReason = this.stop_reason;
        let _: M::Time = this.end_time;
        let _: u64 = this.committed_events;
        let _: Option<Digest> = this.digest;
        let _: Option<CriticalPath> = this.critical_path;
        let _: Statistics = this.statistics;
    }

    fn is_send<M: Model>(this: Report<M>) -> impl Send {
        this
    }

    fn is_sync<M: Model>(this: Report<M>) -> impl Sync
    where
        M::State: Sync,
    {
        this
    }

    fn is_unpin<M: Model>(this: Report<M>) -> impl Unpin
    where
        M::Time: Unpin,
        M::State: Unpin,
    {
        this
    }

    fn is_unwind_safe<M: Model>(this: Report<M>) -> impl UnwindSafe
    where
        M::Time: UnwindSafe,
        M::State: UnwindSafe,
    {
        this
    }

    fn is_ref_unwind_safe<M: Model>(this: Report<M>) -> impl RefUnwindSafe
    where
        M::Time: RefUnwindSafe,
        M::State: RefUnwindSafe,
    {
        this
    }

    fn is_debug<M: Model>(this: Report<M>) -> impl Debug {
        this
    }
}

mod results {
    use super::*;

    fn record(this: &mut Results, name: impl Into<String>, value: impl Into<Value>) {
        Results::record(this, name, value)
    }

    fn get<'s>(this: &'s Results, name: &str) -> Option<&'s Value> {
        Results::get(this, name)
    }

    fn number(this: &Results, name: &str) -> Option<f64> {
        Results::number(this, name)
    }

    fn iter(this: &Results) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        Results::iter(this)
    }

    fn auto_traits(this: Results) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Results,
    ) -> impl Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned {
        this
    }
}

mod statistics {
    use super::*;

    fn fields(this: Statistics) {
        let _: usize = this.threads;
        let _: usize = this.ranks;
        let _: u64 = this.resumed_events;
        let _: u64 = this.processed_events;
        let _: u64 = this.rolled_back_events;
        let _: u64 = this.rollbacks;
        let _: u64 = this.anti_messages;
        let _: u64 = this.safe_events;
        let _: u64 = this.checkpoints;
        let _: u64 = this.coasted_events;
        let _: u64 = this.visits;
        let _: u64 = this.rendezvous;
        let _: u64 = this.groups;
        let _: f64 = this.mean_group_lifetime;
        let _: u64 = this.migrations;
        let _: u64 = this.solo_events;
        let _: u64 = this.gvt_rounds;
        let _: Duration = this.wall_time;
        let _: u64 = this.peak_memory_bytes;
    }

    fn efficiency(this: &Statistics) -> f64 {
        Statistics::efficiency(this)
    }

    #[cfg(feature = "cli")]
    fn traits_with_cli(this: Statistics) -> impl Serialize {
        this
    }

    fn auto_traits(this: Statistics) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Statistics) -> impl Clone + Debug + Default + PartialEq {
        this
    }
}

mod stop_reason {
    use super::*;

    fn variants(this: StopReason) {
        match this {
            StopReason::Until => {}
            StopReason::Exhausted => {}
            StopReason::Stopped => {}
            StopReason::AllDone => {}
            StopReason::Interrupted => {}
            _ => {}
        }
    }

    fn auto_traits(this: StopReason) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: StopReason) -> impl Clone + Copy + Debug + PartialEq + Eq + Hash + Display {
        this
    }
}

mod value {
    use super::*;

    fn variants(this: Value) {
        match this {
            Value::Integer(value) => {
                let _: i128 = value;
            }
            Value::Real(value) => {
                let _: f64 = value;
            }
            Value::Bool(value) => {
                let _: bool = value;
            }
            Value::Text(value) => {
                let _: String = value;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Value) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits<'a>(
        this: Value,
    ) -> impl Clone
    + Debug
    + PartialEq
    + Serialize
    + DeserializeOwned
    + From<u8>
    + From<u16>
    + From<u32>
    + From<u64>
    + From<usize>
    + From<i8>
    + From<i16>
    + From<i32>
    + From<i64>
    + From<isize>
    + From<f32>
    + From<f64>
    + From<bool>
    + From<&'a str>
    + From<String>
    + Display {
        this
    }
}
