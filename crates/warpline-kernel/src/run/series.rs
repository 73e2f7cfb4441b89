//! Running replications in parallel, with the same output and results as running them in order.
//!
//! Each *runner* is a thread that takes the next seed and runs it. The calling thread takes the runs'
//! output and outcomes in the order of their seeds. A run whose turn has not come waits once its
//! channel is full, and only a few runs are handed out ahead, so memory stays bounded.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::{Outlet, Progress, Replication, Settings, StopReason};
use crate::model::fault::contained;
use crate::model::{Error, Timestamp};
use crate::runtime::output::Relay;
use crate::runtime::{StopHandle, threads};
use crate::scheduler::Engine;

/// A run may be this many chunks of output ahead of its turn.
const CHUNKS_AHEAD: usize = 64;
/// How many runs for each runner may be queued, running, or finished but not yet collected.
const RUNS_AHEAD: usize = 8;
/// How often the calling thread looks at the stop handle.
const POLL_PERIOD: Duration = Duration::from_millis(10);

type Run<'a> = &'a (dyn Fn(u64, Outlet<'_>) -> Result<Replication, Error> + Sync);
/// A run's number in the series, and where its messages go.
type Job = (usize, SyncSender<Message>);

enum Message {
    Output(Vec<u8>),
    Over(Result<Replication, Error>),
}

pub(crate) struct Series {
    count: usize,
    first_seed: u64,
    runners: usize,
    pub(crate) threads_each: usize,
    /// The run whose output is being written. It guards no data, so accesses are `Relaxed`.
    turn: AtomicUsize,
    /// Ends the runs that are no longer wanted.
    halt: StopHandle,
}

impl Series {
    pub(crate) fn new(count: NonZeroUsize, settings: &Settings) -> Self {
        let runners = settings.threads.clamp(1, count.get()).min(threads::most());
        let share = settings.threads.min(threads::most()) / runners;
        let threads_each = if settings.engine == Engine::Sequential { share.min(1) } else { share };
        Self {
            count: count.get(),
            first_seed: settings.seed,
            runners,
            threads_each,
            turn: AtomicUsize::new(0),
            halt: StopHandle::new(),
        }
    }

    /// The most threads that run events at one time, if the model has enough LPs.
    pub(crate) fn threads(&self) -> usize {
        self.runners * self.threads_each
    }

    fn seed(&self, number: usize) -> u64 {
        self.first_seed.wrapping_add(number as u64)
    }

    pub(crate) fn run(&self, run: Run, mut outlet: Outlet<'_>) -> Result<Vec<Replication>, Error> {
        let (jobs, queue) = mpsc::channel();
        let queue = Mutex::new(queue);
        let runs = thread::scope(|scope| {
            let runs = contained(|| {
                for runner in 0..self.runners {
                    threads::spawn_scoped(scope, runner, || self.work(run, &queue))?;
                }
                self.gather(&jobs, &mut outlet)
            });
            self.halt.stop();
            drop(jobs);
            runs
        });
        outlet.close(runs)
    }

    /// One runner's loop. A send fails only if the run is no longer wanted.
    fn work(&self, run: Run, queue: &Mutex<Receiver<Job>>) {
        let next = || threads::lock(queue).recv().ok();
        while let Some((number, messages)) = next() {
            if self.halt.is_stopped() {
                // Dropping the job tells the calling thread that it will never start.
                continue;
            }
            let send = |frames| drop(messages.send(Message::Output(frames)));
            let is_awaited = || self.turn.load(Ordering::Relaxed) == number;
            let relay = Box::new(Relay::new(&send, &is_awaited));
            let outlet = Outlet::new(relay, self.halt.clone(), None);
            let outcome = contained(|| run(self.seed(number), outlet));
            drop(messages.send(Message::Over(outcome)));
        }
    }

    fn gather(&self, jobs: &Sender<Job>, outlet: &mut Outlet) -> Result<Vec<Replication>, Error> {
        let (mut runs, mut ahead, mut committed_events) = (Vec::new(), VecDeque::new(), 0);
        for number in 0..self.count {
            for later in number + ahead.len()..self.count.min(number + self.runners * RUNS_AHEAD) {
                let (messages, receiver) = mpsc::sync_channel(CHUNKS_AHEAD);
                jobs.send((later, messages)).expect("the queue outlives the series");
                ahead.push_back(receiver);
            }
            self.turn.store(number, Ordering::Relaxed);
            let [time, until] = [number, self.count].map(|runs| Timestamp::Ticks(runs as u64));
            let progress = Progress { time, until: Some(until), committed_events };
            let messages = ahead.pop_front().expect("this run has been handed out");
            match self.follow(&messages, progress, outlet)? {
                Some(Ok(run)) if run.stop_reason != StopReason::Interrupted => {
                    committed_events += run.committed_events;
                    runs.push(run);
                }

                Some(Err(error)) => {
                    return Err(Error::Replication {
                        seed: self.seed(number),
                        source: error.into(),
                    });
                }
                _ => break,
            }
        }
        Ok(runs)
    }

    /// Writes one run's output, and returns its outcome unless it never started.
    fn follow(
        &self,
        messages: &Receiver<Message>,
        progress: Progress,
        outlet: &mut Outlet<'_>,
    ) -> Result<Option<Result<Replication, Error>>, Error> {
        loop {
            if outlet.stop.is_stopped() {
                self.halt.stop();
            }
            outlet.pass_on(Instant::now(), Some(progress))?;
            match messages.recv_timeout(POLL_PERIOD) {
                Ok(Message::Output(frames)) => outlet.sink.write(&frames)?,
                Ok(Message::Over(outcome)) => return Ok(Some(outcome)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
    }
}
