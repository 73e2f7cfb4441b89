//! Starting threads, and waiting for other threads without taking their core.

use std::num::NonZero;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crate::Error;
use crate::fault::{self, Containment};
use crate::memory::{AllocatorConfig, ThreadCacheGuard};

/// More than a main thread has, so that a model which runs sequentially also runs on workers.
const STACK_BYTES: usize = 64 << 20;

pub(crate) fn cores() -> usize {
    // Asking reads files, which is too slow for every wait.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

/// Each pair of workers has its own mailboxes, so their number must stay within reason.
pub(super) fn most() -> usize {
    cores().max(256)
}

pub(super) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    worker: usize,
    job: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, Error> {
    let builder = thread::Builder::new().name(format!("warpline-{worker}")).stack_size(STACK_BYTES);
    let refused = |source| Error::Resource { resource: format!("thread {}", worker + 1), source };
    let config = AllocatorConfig::current().map(|config| config.for_worker(worker));
    let job = move || {
        let _thread_cache = ThreadCacheGuard::enter(config);
        job()
    };
    builder.spawn_scoped(scope, job).map_err(refused)
}

/// Joins a thread whose job was [`contained`].
pub(crate) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Runs engine code that calls into the model. A panic that no handler answers for is an error.
pub(crate) fn contained<T>(job: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let _containment = Containment::enter();
    fault::catch(job)
        .unwrap_or_else(|unwound| Err(unwound.into_error("code outside a handler".into())))
}

/// A panic under a lock fails the run anyway, so poisoning has nothing to add.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waiting for another worker: it spins at first, then yields, and sleeps if the wait goes on.
pub(crate) struct Backoff {
    steps: u32,
    spins: u32,
}

impl Backoff {
    const SPINS: (u32, u32) = (64, 2048);
    const YIELDS: u32 = 4096;
    /// A yield that takes this long gave a whole time slice to another program.
    const TIME_SLICE: Duration = Duration::from_micros(500);

    pub(crate) fn new(workers: usize) -> Self {
        // With more threads than cores, the thread that we wait for needs this core.
        Self { steps: 0, spins: if workers > cores() { 0 } else { Self::SPINS.0 } }
    }

    /// Ends a spell of waiting.
    pub(super) fn reset(&mut self) {
        self.steps = 0;
    }

    pub(crate) fn wait(&mut self) {
        self.steps = self.steps.saturating_add(1);
        match self.steps.saturating_sub(self.spins) {
            0 => std::hint::spin_loop(),
            1 if self.spins > 0 => self.yield_and_learn(),
            1..Self::YIELDS => thread::yield_now(),
            _ => thread::sleep(Duration::from_micros(100)),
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
