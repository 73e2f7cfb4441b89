//! Starting threads, and waiting for other threads without taking their core.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle, Scope};
use std::time::{Duration, Instant};

use crate::model::Error;
use crate::state::memory::{AllocatorConfig, ThreadCacheGuard};

/// More than a main thread has, so that a model which runs sequentially also runs on workers.
const STACK_BYTES: usize = 64 << 20;

pub(crate) fn cores() -> usize {
    // Asking reads files, which is too slow for every wait.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

/// The most threads that a run uses. More would only take memory.
pub(crate) fn most() -> usize {
    cores().max(256)
}

/// The thread of `worker`, and its job, which allocates as the calling thread's run does.
fn prepare(worker: usize, job: impl FnOnce() + Send) -> (thread::Builder, impl FnOnce() + Send) {
    let builder = thread::Builder::new().name(format!("warpline-{worker}")).stack_size(STACK_BYTES);
    let config = AllocatorConfig::current().map(|config| config.for_worker(worker));
    (builder, move || {
        let _thread_cache = ThreadCacheGuard::enter(config);
        job();
    })
}

fn refusal(worker: usize) -> impl FnOnce(std::io::Error) -> Error {
    move |source| Error::Resource { resource: format!("thread {}", worker + 1), source }
}

pub(super) fn spawn(
    worker: usize,
    job: impl FnOnce() + Send + 'static,
) -> Result<JoinHandle<()>, Error> {
    let (builder, job) = prepare(worker, job);
    builder.spawn(job).map_err(refusal(worker))
}

pub(crate) fn spawn_scoped<'scope>(
    scope: &'scope Scope<'scope, '_>,
    worker: usize,
    job: impl FnOnce() + Send + 'scope,
) -> Result<(), Error> {
    let (builder, job) = prepare(worker, job);
    builder.spawn_scoped(scope, job).map(drop).map_err(refusal(worker))
}

/// A panic under a lock fails the run anyway, so poisoning has nothing to add.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

thread_local! {
    static SLEPT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// How long the calling thread has chosen to sleep in a [`Backoff`].
pub(super) fn time_asleep() -> Duration {
    SLEPT.get()
}

#[cold]
fn sleep() {
    let start = Instant::now();
    thread::sleep(Duration::from_micros(100));
    SLEPT.set(SLEPT.get() + start.elapsed());
}

/// Waiting for another worker: it spins at first, then yields, and sleeps if the wait goes on.
pub(crate) struct Backoff {
    steps: u32,
    spins: u32,
}

impl Backoff {
    const SPINS: (u32, u32) = (256, 2048);
    const YIELDS: u32 = 4096;
    /// A yield that takes this long gave a whole time slice to another program.
    const TIME_SLICE: Duration = Duration::from_micros(500);

    pub(crate) fn new(workers: usize) -> Self {
        // With more threads than cores, the thread that we wait for needs this core.
        Self { steps: 0, spins: if workers > cores() { 0 } else { Self::SPINS.0 } }
    }

    /// Ends a wait.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.steps = 0;
    }

    pub(crate) fn wait(&mut self) {
        self.steps = self.steps.saturating_add(1);
        match self.steps.saturating_sub(self.spins) {
            0 => std::hint::spin_loop(),
            1 if self.spins > 0 => self.yield_and_learn(),
            1..Self::YIELDS => thread::yield_now(),
            _ => sleep(),
        }
    }

    /// On a busy machine a yield is dear, so it is put off for longer.
    fn yield_and_learn(&mut self) {
        let start = Instant::now();
        thread::yield_now();
        let spins = if start.elapsed() > Self::TIME_SLICE {
            self.spins * 4
        } else {
            self.spins - self.spins / 8
        };
        self.spins = spins.clamp(Self::SPINS.0, Self::SPINS.1);
        self.steps = self.spins + 1;
    }
}
