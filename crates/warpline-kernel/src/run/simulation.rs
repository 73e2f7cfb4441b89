//! Setting up a run.

use std::fmt;
use std::io::Write;

use super::Progress;
use super::launch::Options;
use super::typed_world::{StartCheck, start_check};
use crate::model::portable::Codec;
use crate::model::{Model, Watcher};
use crate::runtime::StopHandle;
use crate::runtime::output::Forwarder;
use crate::scheduler::Engine;
use crate::state::{Checkpoints, memory};

/// One run of a model. Only [`until`](Self::until) and the [seed](Self::with_seed) change its result.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation<'a, M: Model> {
    pub(super) model: M,
    pub(super) until: Option<M::Time>,
    pub(super) check: Option<StartCheck<M>>,
    pub(super) codec: Option<fn(&M) -> Codec<M>>,
    pub(super) watcher: Watcher<'a, M>,
    pub(super) options: Options<'a>,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A run on the optimistic engine, on every core, with seed 0.
    pub fn new(model: M) -> Self {
        let (watcher, options) = (Watcher::new(None), Options::new());
        Self { model, until: None, check: None, codec: None, watcher, options }
    }

    /// Runs only the events before `time`, in place of the [model's own end](Model::default_until).
    pub fn until(mut self, time: M::Time) -> Self {
        self.until = Some(time);
        self
    }

    /// Sets the seed from which every LP's random stream is derived.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.options.settings.seed = seed;
        self
    }

    /// Chooses the engine.
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.options.settings.engine = engine;
        self
    }

    /// Sets the number of threads that run events. At most one is used for each LP, and at most 256
    /// or as many as there are cores. On a cluster this is
    /// the number for this rank, and by default the ranks of a machine share its cores.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.options.threads = Some(threads);
        self
    }

    /// Sets how often states are copied.
    pub fn with_checkpoints(mut self, policy: Checkpoints) -> Self {
        self.options.settings.checkpoints = policy;
        self
    }

    /// Whether the optimistic engine brings LPs that often [visit](crate::Context::visit) each other
    /// together on one thread. It does by default.
    pub fn with_groups(mut self, groups: bool) -> Self {
        self.options.settings.groups = groups;
        self
    }

    /// Whether the engine learns a placement of the LPs from their costs and traffic, and uses fewer
    /// threads for as long as that is faster. It does by default.
    pub fn with_rebalancing(mut self, rebalance: bool) -> Self {
        self.options.settings.rebalance = rebalance;
        self
    }

    /// Whether to put a [`Digest`](crate::Digest) of the committed events in the report.
    pub fn with_digest(mut self, digest: bool) -> Self {
        self.options.settings.digest = digest;
        self
    }

    /// Whether to put the [`CriticalPath`](crate::CriticalPath) in the report, which says how much
    /// speed-up the model allows. The run is then sequential.
    pub fn with_critical_path(mut self, critical_path: bool) -> Self {
        self.options.settings.critical_path = critical_path;
        self
    }

    /// Keeps the process's resident memory below `bytes` by speculating less as it nears them, and
    /// then by going on with one thread.
    /// The default is the limit of the process's container, if there is one.
    /// If the model itself outgrows them, the run fails with [`Error::MemoryLimit`](crate::Error::MemoryLimit).
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.options.settings.memory_limit = Some(bytes);
        self
    }

    /// Chooses between the [cache-aware manager](memory), which is the default, and the system's
    /// allocator.
    pub fn with_allocator(mut self, policy: memory::Policy) -> Self {
        self.options.settings.allocator = policy;
        self
    }

    /// Whether to check that the model is deterministic. Each event is then first run twice from
    /// copies of its state, sequentially and slowly, and the first that differs fails the run with
    /// [`Error::Nondeterministic`](crate::Error::Nondeterministic). States and events are compared by their `Debug` text.
    /// The run is also compared with one in another legal order, and [`Model::finish`] is called again
    /// after a replay, with its output discarded, to find counters outside the states.
    pub fn with_check(mut self, check: bool) -> Self
    where
        M::State: fmt::Debug,
        M::Event: fmt::Debug,
    {
        self.check = check.then_some(start_check::<M> as StartCheck<M>);
        self
    }

    /// For tests: disturbs the engine's threads and its choices, as `seed` dictates, so that
    /// even a short run rolls back often. It is slow, and the result must not change.
    pub fn with_stress(mut self, seed: u64) -> Self {
        self.options.settings.stress = Some(seed);
        self
    }

    /// Lets another thread end the run early.
    pub fn with_stop_handle(mut self, handle: StopHandle) -> Self {
        self.options.stop = handle;
        self
    }

    /// Sends the model's standard output to `writer`.
    pub fn with_stdout(mut self, writer: impl Write + 'a) -> Self {
        self.options.streams.set_stdout(writer);
        self.options.save.stdout = None;
        self
    }

    /// Sends the model's standard error to `writer`.
    pub fn with_stderr(mut self, writer: impl Write + 'a) -> Self {
        self.options.streams.set_stderr(writer);
        self
    }

    /// Sends what the model writes to [`Stream::named(name)`](crate::output::Stream::named) to `writer`.
    pub fn with_stream(mut self, name: &str, writer: impl Write + 'a) -> Self {
        self.options.streams.set_named(name, writer);
        self
    }

    /// Sends all of the model's output to a collector, except for the streams that were given a
    /// writer by [`with_stream`](Self::with_stream).
    pub fn with_forwarder(mut self, forwarder: Forwarder) -> Self {
        self.options.forwarder = Some(forwarder);
        self
    }

    /// Calls `callback` about ten times a second, on the thread that calls [`run`](Self::run).
    pub fn with_progress(mut self, callback: impl FnMut(&Progress) + 'a) -> Self {
        self.options.progress = Some(Box::new(callback));
        self
    }
}

impl<M: Model> fmt::Debug for Simulation<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields
            .field("until", &self.until)
            .field("settings", &self.options.settings)
            .finish_non_exhaustive()
    }
}
