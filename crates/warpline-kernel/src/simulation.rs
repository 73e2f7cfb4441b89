//! Setting up a run.

mod launch;
mod portable;

mod replicate;

use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::check::Lens;
use crate::engine::{ProgressCallback, Settings};
use crate::output::{Forwarder, LocalStreams};
use crate::portable::Codec;
use crate::save::Wishes;
use crate::{Checkpoints, Cluster, Engine, Model, Progress, memory};

/// One run of a model. Only [`until`](Self::until) and the [seed](Self::with_seed) change its result.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation<'a, M: Model> {
    pub(crate) model: M,
    until: Option<M::Time>,
    pub(crate) settings: Settings,
    lens: Option<Lens<M>>,
    pub(crate) stop: StopHandle,
    streams: LocalStreams<'a>,
    forwarder: Option<Forwarder>,
    progress: Option<ProgressCallback<'a>>,
    /// Unless it is given, the number in `settings` is worked out when the run starts.
    threads: Option<usize>,
    pub(crate) wishes: Wishes,
    pub(crate) cluster: Option<Cluster>,
    pub(crate) codec: Option<fn(&M) -> Codec<M>>,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A run on the optimistic engine, on every core, with seed 0.
    pub fn new(model: M) -> Self {
        let settings = Settings {
            engine: Engine::default(),
            threads: 1,
            seed: 0,
            checkpoints: Checkpoints::default(),
            digest: false,
            critical_path: false,
            recorder: None,
            allocator: memory::Policy::default(),
            memory_limit: None,
            stress: None,
            groups: true,
            rebalance: true,
        };
        let streams = LocalStreams::new();
        Self {
            model,
            until: None,
            settings,
            lens: None,
            stop: StopHandle::new(),
            streams,
            forwarder: None,
            progress: None,
            threads: None,
            wishes: Wishes::default(),
            cluster: None,
            codec: None,
        }
    }

    /// Runs only the events before `time`, in place of the [model's own end](Model::default_until).
    pub fn until(mut self, time: M::Time) -> Self {
        self.until = Some(time);
        self
    }

    /// Sets the seed from which every LP's random stream is derived.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Chooses the engine.
    pub fn with_engine(mut self, engine: Engine) -> Self {
        self.settings.engine = engine;
        self
    }

    /// Sets the number of threads that run events. At most one is used for each LP, and at most 256
    /// or as many as there are cores. One thread runs the model sequentially. On a cluster this is
    /// the number for this rank, and by default the ranks of a machine share its cores.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Sets how often states are copied.
    pub fn with_checkpoints(mut self, policy: Checkpoints) -> Self {
        self.settings.checkpoints = policy;
        self
    }

    /// Whether the optimistic engine brings LPs that often [visit](crate::Context::visit) each other
    /// together on one thread. It does by default.
    pub fn with_groups(mut self, groups: bool) -> Self {
        self.settings.groups = groups;
        self
    }

    /// Whether the optimistic engine moves LPs between threads to even out the load, and uses fewer
    /// threads for as long as that is faster. It does by default.
    pub fn with_rebalancing(mut self, rebalance: bool) -> Self {
        self.settings.rebalance = rebalance;
        self
    }

    /// Whether to put a [`Digest`](crate::Digest) of the committed events in the report.
    pub fn with_digest(mut self, digest: bool) -> Self {
        self.settings.digest = digest;
        self
    }

    /// Whether to put the [`CriticalPath`](crate::CriticalPath) in the report, which says how much
    /// speed-up the model allows. The run is then sequential.
    pub fn with_critical_path(mut self, critical_path: bool) -> Self {
        self.settings.critical_path = critical_path;
        self
    }

    /// Keeps the process's resident memory below `bytes` by speculating less as it nears them.
    /// If the model itself outgrows them, the run fails with [`Error::MemoryLimit`].
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Chooses between the [cache-aware manager](memory), which is the default, and the system's
    /// allocator.
    pub fn with_allocator(mut self, policy: memory::Policy) -> Self {
        self.settings.allocator = policy;
        self
    }

    /// Whether to check that the model is deterministic. Each event is then first run twice from
    /// copies of its state, sequentially and slowly, and the first that differs fails the run with
    /// [`Error::Nondeterministic`]. States and events are compared by their `Debug` text.
    pub fn with_check(mut self, check: bool) -> Self
    where
        M::State: fmt::Debug,
        M::Event: fmt::Debug,
    {
        self.lens = check.then(Lens::new);
        self
    }

    /// For tests: shrinks the engine's buffers and disturbs its threads, as `seed` dictates, so that
    /// even a short run rolls back often. It is slow, and the result must not change.
    pub fn with_stress(mut self, seed: u64) -> Self {
        self.settings.stress = Some(seed);
        self
    }

    /// Lets another thread end the run early.
    pub fn with_stop_handle(mut self, handle: StopHandle) -> Self {
        self.stop = handle;
        self
    }

    /// Sends the model's standard output to `writer`.
    pub fn with_stdout(mut self, writer: impl Write + 'a) -> Self {
        self.streams.set_stdout(writer);
        self.wishes.stdout = None;
        self
    }

    /// Sends the model's standard error to `writer`.
    pub fn with_stderr(mut self, writer: impl Write + 'a) -> Self {
        self.streams.set_stderr(writer);
        self
    }

    /// Sends what the model writes to [`Stream::named(name)`](crate::output::Stream::named) to `writer`.
    pub fn with_stream(mut self, name: &str, writer: impl Write + 'a) -> Self {
        self.streams.set_named(name, writer);
        self
    }

    /// Sends all of the model's output to a collector, except for the streams that were given a
    /// writer by [`with_stream`](Self::with_stream).
    pub fn with_forwarder(mut self, forwarder: Forwarder) -> Self {
        self.forwarder = Some(forwarder);
        self
    }

    /// Calls `callback` about ten times a second, on the thread that calls [`run`](Self::run).
    pub fn with_progress(mut self, callback: impl FnMut(&Progress) + 'a) -> Self {
        self.progress = Some(Box::new(callback));
        self
    }
}

impl<M: Model> fmt::Debug for Simulation<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("until", &self.until).field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// Ends a run from outside, at a committed point: the report and the output are those of the
/// sequential run up to some event. Clones control the same runs.
#[derive(Clone, Debug, Default)]
pub struct StopHandle(Arc<AtomicBool>);

impl StopHandle {
    /// A handle for [`Simulation::with_stop_handle`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the run to end with [`StopReason::Interrupted`](crate::StopReason::Interrupted). It does
    /// not wait, and a signal handler may call it.
    pub fn stop(&self) {
        // Relaxed: the flag guards no data.
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
