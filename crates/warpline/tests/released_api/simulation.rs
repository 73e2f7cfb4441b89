//! Setting up a run.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::num::NonZeroU32;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use warpline::memory::Policy;
use warpline::output::Forwarder;
use warpline::{
    Checkpoints, Cluster, Engine, Error, Identity, Model, Portable, Progress, Replications, Report,
    Simulation, StopHandle,
};

mod checkpoints {
    use super::*;

    fn variants(this: Checkpoints) {
        match this {
            Checkpoints::Adaptive => {}
            Checkpoints::Every(value) => {
                let _: NonZeroU32 = value;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Checkpoints) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Checkpoints) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + Hash {
        this
    }
}

mod cluster {
    use super::*;

    fn simulate<T: Send>(ranks: usize, seed: u64, job: impl Fn(&Cluster) -> T + Sync) -> Vec<T> {
        Cluster::simulate::<T>(ranks, seed, job)
    }

    fn rank(this: &Cluster) -> usize {
        Cluster::rank(this)
    }

    fn ranks(this: &Cluster) -> usize {
        Cluster::ranks(this)
    }

    fn is_unpin(this: Cluster) -> impl Unpin {
        this
    }

    fn traits(this: Cluster) -> impl Clone + Debug {
        this
    }
}

mod engine {
    use super::*;

    fn variants(this: Engine) {
        match this {
            Engine::Sequential => {}
            Engine::Optimistic => {}
            Engine::Conservative => {}
            Engine::Shared => {}
            _ => {}
        }
    }

    #[cfg(feature = "cli")]
    fn traits_with_cli(this: Engine) -> impl clap::ValueEnum {
        this
    }

    fn auto_traits(this: Engine) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Engine) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + Hash {
        this
    }
}

mod identity {
    use super::*;

    fn new(name: &str) -> Identity {
        Identity::new(name)
    }

    fn with(this: Identity, name: &str, value: impl Display) -> Identity {
        Identity::with(this, name, value)
    }

    fn with_checksum(
        this: Identity,
        name: &str,
        items: impl IntoIterator<Item: Serialize>,
    ) -> Identity {
        Identity::with_checksum(this, name, items)
    }

    fn auto_traits(this: Identity) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Identity) -> impl Clone + Debug + PartialEq + Eq {
        this
    }
}

mod simulation {
    use super::*;

    fn run<M: Model>(this: Simulation<'_, M>) -> Result<Report<M>, Error> {
        Simulation::run(this)
    }

    fn with_save<M: Portable>(
        this: Simulation<'_, M>,
        path: impl Into<PathBuf>,
    ) -> Simulation<'_, M> {
        Simulation::with_save(this, path)
    }

    fn with_save_every<M: Portable>(
        this: Simulation<'_, M>,
        period: Duration,
    ) -> Simulation<'_, M> {
        Simulation::with_save_every(this, period)
    }

    fn with_resume<M: Portable>(
        this: Simulation<'_, M>,
        path: impl Into<PathBuf>,
    ) -> Simulation<'_, M> {
        Simulation::with_resume(this, path)
    }

    fn with_cluster<'a, M: Portable>(
        this: Simulation<'a, M>,
        cluster: &Cluster,
    ) -> Simulation<'a, M> {
        Simulation::with_cluster(this, cluster)
    }

    fn with_stdout_file<M: Model>(
        this: Simulation<'_, M>,
        path: impl Into<PathBuf>,
    ) -> Simulation<'_, M> {
        Simulation::with_stdout_file(this, path)
    }

    fn replicate<M: Model>(this: Simulation<'_, M>, count: usize) -> Result<Replications, Error> {
        Simulation::replicate(this, count)
    }

    fn new<'a, M: Model>(model: M) -> Simulation<'a, M> {
        Simulation::new(model)
    }

    fn until<'a, M: Model>(this: Simulation<'a, M>, time: M::Time) -> Simulation<'a, M> {
        Simulation::until(this, time)
    }

    fn with_seed<'a, M: Model>(this: Simulation<'a, M>, seed: u64) -> Simulation<'a, M> {
        Simulation::with_seed(this, seed)
    }

    fn with_engine<'a, M: Model>(this: Simulation<'a, M>, engine: Engine) -> Simulation<'a, M> {
        Simulation::with_engine(this, engine)
    }

    fn with_threads<'a, M: Model>(this: Simulation<'a, M>, threads: usize) -> Simulation<'a, M> {
        Simulation::with_threads(this, threads)
    }

    fn with_checkpoints<'a, M: Model>(
        this: Simulation<'a, M>,
        policy: Checkpoints,
    ) -> Simulation<'a, M> {
        Simulation::with_checkpoints(this, policy)
    }

    fn with_groups<'a, M: Model>(this: Simulation<'a, M>, groups: bool) -> Simulation<'a, M> {
        Simulation::with_groups(this, groups)
    }

    fn with_rebalancing<'a, M: Model>(
        this: Simulation<'a, M>,
        rebalance: bool,
    ) -> Simulation<'a, M> {
        Simulation::with_rebalancing(this, rebalance)
    }

    fn with_digest<'a, M: Model>(this: Simulation<'a, M>, digest: bool) -> Simulation<'a, M> {
        Simulation::with_digest(this, digest)
    }

    fn with_critical_path<'a, M: Model>(
        this: Simulation<'a, M>,
        critical_path: bool,
    ) -> Simulation<'a, M> {
        Simulation::with_critical_path(this, critical_path)
    }

    fn with_memory_limit<'a, M: Model>(this: Simulation<'a, M>, bytes: u64) -> Simulation<'a, M> {
        Simulation::with_memory_limit(this, bytes)
    }

    fn with_allocator<'a, M: Model>(this: Simulation<'a, M>, policy: Policy) -> Simulation<'a, M> {
        Simulation::with_allocator(this, policy)
    }

    fn with_check<'a, M: Model>(this: Simulation<'a, M>, check: bool) -> Simulation<'a, M>
    where
        M::State: Debug,
        M::Event: Debug,
    {
        Simulation::with_check(this, check)
    }

    fn with_stress<'a, M: Model>(this: Simulation<'a, M>, seed: u64) -> Simulation<'a, M> {
        Simulation::with_stress(this, seed)
    }

    fn with_stop_handle<'a, M: Model>(
        this: Simulation<'a, M>,
        handle: StopHandle,
    ) -> Simulation<'a, M> {
        Simulation::with_stop_handle(this, handle)
    }

    fn with_stdout<'a, M: Model>(
        this: Simulation<'a, M>,
        writer: impl io::Write + 'a,
    ) -> Simulation<'a, M> {
        Simulation::with_stdout(this, writer)
    }

    fn with_stderr<'a, M: Model>(
        this: Simulation<'a, M>,
        writer: impl io::Write + 'a,
    ) -> Simulation<'a, M> {
        Simulation::with_stderr(this, writer)
    }

    fn with_stream<'a, M: Model>(
        this: Simulation<'a, M>,
        name: &str,
        writer: impl io::Write + 'a,
    ) -> Simulation<'a, M> {
        Simulation::with_stream(this, name, writer)
    }

    fn with_forwarder<'a, M: Model>(
        this: Simulation<'a, M>,
        forwarder: Forwarder,
    ) -> Simulation<'a, M> {
        Simulation::with_forwarder(this, forwarder)
    }

    fn with_progress<'a, M: Model>(
        this: Simulation<'a, M>,
        callback: impl FnMut(&Progress) + 'a,
    ) -> Simulation<'a, M> {
        Simulation::with_progress(this, callback)
    }

    fn is_unpin<'a, M: Model + Unpin>(this: Simulation<'a, M>) -> impl Unpin
    where
        M::Time: Unpin,
    {
        this
    }

    fn is_debug<M: Model>(this: Simulation<'_, M>) -> impl Debug {
        this
    }
}

mod stop_handle {
    use super::*;

    fn new() -> StopHandle {
        StopHandle::new()
    }

    fn stop(this: &StopHandle) {
        StopHandle::stop(this)
    }

    fn is_stopped(this: &StopHandle) -> bool {
        StopHandle::is_stopped(this)
    }

    fn auto_traits(this: StopHandle) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: StopHandle) -> impl Clone + Debug + Default {
        this
    }
}
