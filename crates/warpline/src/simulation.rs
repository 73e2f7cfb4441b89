//! Setting up and starting a run.

mod replicate;

use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::check::Lens;
use crate::engine::{self, Outlet, Plan, ProgressCallback, Schedule, Settings};
use crate::output::{Forwarder, LocalStreams, Sink};
use crate::time::Clock;
use crate::{Checkpoints, Engine, Error, Model, Progress, Report, memory};

/// One run of a model. Only [`until`](Self::until) and the [seed](Self::with_seed) change its result.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation<'a, M: Model> {
    model: M,
    until: Option<M::Time>,
    pub(crate) settings: Settings,
    lens: Option<Lens<M>>,
    pub(crate) stop: StopHandle,
    streams: LocalStreams<'a>,
    forwarder: Option<Forwarder>,
    progress: Option<ProgressCallback<'a>>,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A run on the optimistic engine, on every core, with seed 0.
    pub fn new(model: M) -> Self {
        let settings = Settings {
            engine: Engine::default(),
            threads: engine::cores(),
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
    /// or as many as there are cores. One thread runs the model sequentially.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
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

    /// Runs the model to its end. All output has been written and flushed when this returns.
    pub fn run(self) -> Result<Report<M>, Error> {
        let Self { model, until, settings, lens, stop, streams, forwarder, progress } = self;
        execute(
            &model,
            until,
            settings,
            lens,
            Outlet::new(sink(streams, forwarder), stop, progress),
        )
    }
}

fn sink<'a>(streams: LocalStreams<'a>, forwarder: Option<Forwarder>) -> Box<dyn Sink + 'a> {
    match forwarder {
        Some(forwarder) => Box::new(forwarder.beside(streams)),
        None => Box::new(streams),
    }
}

/// One run. It borrows the model, so that replications can share it.
fn execute<M: Model>(
    model: &M,
    until: Option<M::Time>,
    settings: Settings,
    lens: Option<Lens<M>>,
    mut outlet: Outlet<'_>,
) -> Result<Report<M>, Error> {
    let start = Instant::now();
    if settings.threads == 0 {
        return Err(Error::invalid("the number of threads", "must be at least 1"));
    }
    if !model.lookahead().is_valid() {
        let problem = format!("must be finite and not negative, not {}", model.lookahead());
        return Err(Error::invalid("the model's lookahead", problem));
    }
    if settings.engine == Engine::Conservative && model.lookahead() == M::Time::default() {
        let problem = "is 0, but the conservative engine needs one above 0; declare it, \
                 or use another engine";
        return Err(Error::invalid("the model's lookahead", problem));
    }
    let schedule = Schedule::new(model, until)?;
    let (threads, cores) = (settings.threads.min(model.lps() as usize), engine::cores());
    let terms = memory::Terms::new(settings.allocator, threads, cores, settings.memory_limit);
    let _tenancy = memory::Tenancy::enter(terms.map(memory::Terms::for_this_caller));
    outlet.recorder = settings.recorder.clone();
    outlet.path_finder = settings.critical_path.then(Default::default);
    let plan = Plan { lps: model.lps(), model, settings, lens };

    let report = engine::contained(|| engine::run(&plan, schedule, &mut outlet));
    let mut report = outlet.close(report)?;
    report.statistics.wall_time = start.elapsed();
    report.statistics.peak_memory_bytes = memory::peak_bytes();
    Ok(report)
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
