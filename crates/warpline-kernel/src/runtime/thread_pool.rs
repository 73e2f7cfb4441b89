//! The threads of a run. They start once, and do one job together at a time.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::affinity;
use super::threads::{self, Backoff, lock};
use crate::model::{Error, fault};

/// A thread waits this long for the next job before it sleeps. Waking it takes about 50 µs.
const SPINNING: Duration = Duration::from_micros(300);

type Job<'a> = &'a (dyn Fn(usize) -> Result<(), Error> + Sync);

#[derive(Default)]
struct Shared {
    /// The job, its caller's core and its start, present only while [`ThreadPool::run`] runs. A thread that
    /// is called without a job ends.
    job: Mutex<Option<(Job<'static>, Option<usize>, Instant)>>,
    unfinished: AtomicUsize,
    failure: Mutex<Option<Error>>,
    /// The longest that a thread has been kept off its core in one job, in nanoseconds. It guards no data.
    stall: AtomicU64,
}

impl Shared {
    /// Runs the part of `worker` in a job that began at `start`.
    fn run(&self, job: Job<'_>, worker: usize, start: Instant) -> Result<(), Error> {
        let own_time = || Some(affinity::time_on_core()? + threads::time_asleep());
        let before = own_time();
        let outcome = fault::contained(|| job(worker));
        if let Some((before, after)) = before.zip(own_time()) {
            let stall = start.elapsed().saturating_sub(after.saturating_sub(before));
            self.stall.fetch_max(stall.as_nanos() as u64, Ordering::Relaxed);
        }
        outcome
    }
}

struct Member {
    /// How often the thread has been called.
    calls: Arc<CachePadded<AtomicU64>>,
    thread: JoinHandle<()>,
}

impl Member {
    fn call(&self) {
        // Release pairs with the Acquire in `serve`: the count of unfinished threads has been set.
        self.calls.fetch_add(1, Ordering::Release);
        self.thread.thread().unpark();
    }
}

/// Worker 0 is the calling thread, and the pool has the others.
#[derive(Default)]
pub(crate) struct ThreadPool {
    shared: Arc<Shared>,
    members: Vec<Member>,
}

impl ThreadPool {
    /// Calls `job` on each of `workers` with its number, and waits for all. A panic in it is an error.
    pub(crate) fn run(&mut self, workers: usize, job: Job<'_>) -> Result<(), Error> {
        for worker in self.members.len() + 1..workers {
            let (calls, shared) = (Arc::<CachePadded<AtomicU64>>::default(), self.shared.clone());
            let own_calls = calls.clone();
            let thread = threads::spawn(worker, move || serve(worker, &own_calls, &shared))?;
            self.members.push(Member { calls, thread });
        }
        // SAFETY: a thread uses the job only between being called and counting itself as finished, and
        // this function waits for that below. It cannot unwind meanwhile: `contained` catches panics.
        let erased = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        let start = Instant::now();
        *lock(&self.shared.job) = Some((erased, affinity::current_core(), start));
        self.shared.stall.store(0, Ordering::Relaxed);
        // Relaxed: calling a thread publishes it.
        self.shared.unfinished.store(workers - 1, Ordering::Relaxed);
        self.members[..workers - 1].iter().for_each(Member::call);
        let own = self.shared.run(job, 0, start);
        let mut backoff = Backoff::new(workers);
        // Acquire pairs with the Release in `serve`: all that the job did is visible.
        while self.shared.unfinished.load(Ordering::Acquire) > 0 {
            backoff.wait();
        }
        *lock(&self.shared.job) = None;
        own.and(lock(&self.shared.failure).take().map_or(Ok(()), Err))
    }

    /// The longest that a thread was kept off its core in the last job, as when another program had that.
    pub(crate) fn take_stall(&mut self) -> Duration {
        Duration::from_nanos(self.shared.stall.swap(0, Ordering::Relaxed))
    }
}

fn serve(worker: usize, calls: &AtomicU64, shared: &Shared) {
    for served in 0.. {
        let start = Instant::now();
        // Acquire pairs with the Release in `Member::call`.
        while calls.load(Ordering::Acquire) == served {
            if start.elapsed() < SPINNING { thread::yield_now() } else { thread::park() }
        }
        let Some((job, core, start)) = *lock(&shared.job) else { return };
        if let Some(core) = core.filter(|&core| affinity::current_core() == Some(core)) {
            affinity::move_away(core, worker);
        }
        if let Err(error) = shared.run(job, worker, start) {
            lock(&shared.failure).get_or_insert(error);
        }
        // Release pairs with the Acquire in `ThreadPool::run`.
        shared.unfinished.fetch_sub(1, Ordering::Release);
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        self.members.iter().for_each(Member::call);
        self.members.drain(..).for_each(|member| _ = member.thread.join());
    }
}
